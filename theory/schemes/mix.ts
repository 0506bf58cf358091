/**
 * `mix`: download directly with probability p, and otherwise run uniform ZYQT. With C the capacity,
 *
 *     L = 1 + p (M − 1) K / N        1 / rate = p + (1 − p) / C
 *
 * so it needs no solver at any M. The idea is from Qian, Zhou, Tian and Liu (ISIT 2022) for K = 1,
 * and from arXiv 2501.11505 for MDS codes.
 */

import { clamp } from "../../shared/numbers.ts";
import { capacity, type Shape } from "../../shared/shape.ts";
import { allowedL, type Budget, largestWithin, partsOf } from "../strategy/budget.ts";
import { directDownload } from "../strategy/direct.ts";
import type { Point } from "../strategy/programme.ts";
import { blend } from "../strategy/strategy.ts";
import type { Mixture, Scheme } from "./scheme.ts";
import { zyqt } from "./zyqt.ts";

function best(shape: Shape, budget: Budget): Mixture {
  if ("mutualInformationBits" in budget) {
    // It is p (K/N) log2 M, but less at N = 2K, where ZYQT can send a direct query too.
    const parts = [zyqt.perfect(shape), directDownload(shape)];
    const bitsAt = (p: number): number =>
      blend(
        "mix",
        shape,
        parts.map((value, at) => ({ probability: at === 0 ? 1 - p : p, value })),
      ).mutualInformationBits;
    const direct = largestWithin(1, (p) => bitsAt(p) <= budget.mutualInformationBits);
    return { direct, perfect: 1 - direct };
  }
  const perfectCost = 1 / capacity(shape);
  const wanted =
    "rate" in budget
      ? (perfectCost - 1 / budget.rate) / (perfectCost - 1)
      : (allowedL(shape, partsOf(budget)[1]) - 1) / (directDownload(shape).L - 1);
  const direct = clamp(wanted, 0, 1);
  return { direct, perfect: 1 - direct };
}

export const mix: Scheme = {
  name: "mix",
  perfect: zyqt.perfect,
  hasDirect: (): boolean => true,
  closedForm: {
    measures: ["mutualInformationBits"],
    best,
    corners: (shape: Shape): Point[] => [zyqt.perfect(shape), directDownload(shape)],
  },
};
