/**
 * `mix`: download directly with probability p, and otherwise send uniform diagonal columns. With C the capacity,
 *
 *     L = 1 + p (M − 1) K / N        1 / rate = p + (1 − p) / C
 *
 * so it needs no solver at any M. The idea is from Qian, Zhou, Tian and Liu (ISIT 2022) for K = 1,
 * and from arXiv 2501.11505 for MDS codes.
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

function directFor(setting: Setting, { kind, amount }: Budget): number {
  const [perfect, direct] = [mix.perfect(setting), directDownload(setting)];
  if (kind === "rate") return (perfect.cost - 1 / amount) / (perfect.cost - 1);
  if (kind === "leakageBits") return (allowedL(setting, amount) - 1) / (direct.L - 1);
  // Mutual information is p (K/N) log2 M, but less at N = 2K, where both parts can send one query.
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
