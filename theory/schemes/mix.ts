/**
 * The scheme `mix`. With probability p the client downloads directly: it openly asks K of the N
 * servers for the file, at rate 1. Otherwise it sends uniform diagonal columns, which leak nothing
 * and reach the capacity C. With L = 2^(maximal leakage),
 *
 *     L = 1 + p (M − 1) K / N        1 / rate = p + (1 − p) / C
 *
 * Both are means over the two parts. A direct download has L = M K/N + (1 − K/N): a server gets one
 * of M queries that name a file with the chance K/N, and otherwise the empty query. For example,
 * (M, N, K) = (2, 3, 2) has C = 3/5, and p = 1/4 gives L = 7/6 and the rate 2/3.
 *
 * So it needs no solver at any M. It takes no budget in ε, which any p > 0 makes unbounded. The
 * idea is from Qian, Zhou, Tian and Liu (ISIT 2022) for K = 1, and from arXiv 2501.11505 for MDS
 * codes.
 */

import { clamp, lastPassing } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { blend } from "../strategy/blend.ts";
import { allowedL, type Budget } from "../strategy/budget.ts";
import { uniformDiagonal } from "../strategy/diagonal-columns.ts";
import { directDownload } from "../strategy/direct.ts";
import { MEASURES, type Measure } from "../strategy/measures.ts";
import type { Point } from "../strategy/programme.ts";
import type { Setting } from "../strategy/setting.ts";
import type { FormulaScheme, RecipeParts } from "./scheme.ts";

/**
 * The p that meets the budget. The caller clamps it to the range from 0 to 1. A part's `cost` is 1
 * / rate.
 */
function directFor(setting: Setting, { kind, amount }: Budget): number {
  const [perfect, direct] = [mix.perfect(setting), directDownload(setting)];
  if (kind === "rate") return (perfect.cost - 1 / amount) / (perfect.cost - 1);
  if (kind === "leakageBits") return (allowedL(setting, amount) - 1) / (direct.L - 1);
  // Other measures are met by bisection. Mutual information is usually p (K/N) log2 M, but it is
  // less at N = 2K, where a query of a direct download can also come from the private part.
  return lastPassing(0, 1, (p) => {
    const parts = [
      { probability: 1 - p, value: perfect },
      { probability: p, value: direct },
    ];
    return blend(setting, parts).figures[kind] <= amount;
  });
}

export const mix: FormulaScheme = {
  name: "mix",
  solvedBy: "formula",
  keeps: [],
  perfect: uniformDiagonal,
  hasDirect: (): boolean => true,
  takes: (measure: Measure): boolean => !MEASURES[measure].isWorstCase,
  parameters: {},
  best(setting: Setting, budget: Budget): RecipeParts {
    const direct = clamp(directFor(setting, budget), 0, 1);
    return { direct, perfect: 1 - direct };
  },
  corners: (shape: Shape): Point[] => [mix.perfect(shape), directDownload(shape)],
};
