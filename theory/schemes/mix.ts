/**
 * `mix`: download directly with probability p, and otherwise run uniform ZYQT. With C the capacity,
 *
 *     L = 1 + p (M − 1) K / N        1 / rate = p + (1 − p) / C
 *
 * so it needs no solver at any M. The idea is from Qian, Zhou, Tian and Liu (ISIT 2022) for K = 1,
 * and from arXiv 2501.11505 for MDS codes.
 */
import type { Scheme } from "./scheme.ts";
import { zyqt } from "./zyqt.ts";

export const mix: Scheme = {
  name: "mix",
  perfect: zyqt.perfect,
  hasDirect: (): boolean => true,
};
