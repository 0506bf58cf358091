/** Intervals and tests. Each takes the chance α that it is allowed of a false alarm. */
import betainc from "@stdlib/math-base-special-betainc";
import gammainc from "@stdlib/math-base-special-gammainc";
import { lastPassing, sum } from "../../shared/numbers.ts";

export type Interval = readonly [low: number, high: number];

/** The exact (Clopper–Pearson) interval for a probability, with α/2 in each tail. */
export function binomialInterval(hits: number, trials: number, alpha: number): Interval {
  const atLeast = (count: number, p: number): number => betainc(p, count, trials - count + 1);
  const lowEdge = (count: number): number =>
    count === 0 ? 0 : lastPassing(0, count / trials, (p) => atLeast(count, p) < alpha / 2);
  return [lowEdge(hits), 1 - lowEdge(trials - hits)];
}

const weightedLog = (a: number, b: number): number => (a === 0 ? 0 : a * Math.log(a / b));

/**
 * An interval for the mean of independent values in [0, 1], from Hoeffding's bound in its relative
 * entropy form, which is at least as tight as Bernstein's with the variance unknown. It uses no
 * sample variance, so it holds when a rare outcome has not yet appeared.
 */
export function meanInterval(mean: number, trials: number, alpha: number): Interval {
  const isIncluded = (truth: number): boolean =>
    trials * (weightedLog(mean, truth) + weightedLog(1 - mean, 1 - truth)) <= Math.log(2 / alpha);
  return [lastPassing(mean, 0, isIncluded), lastPassing(mean, 1, isIncluded)];
}

export interface Cell {
  readonly observed: number;
  readonly expected: number;
}

/** The p-value of a G-test with Williams's correction, for two or more cells that cover all outcomes. */
export function goodnessOfFit(cells: readonly Cell[]): number {
  const total = sum(cells.map(({ observed }) => observed));
  const freedom = cells.length - 1;
  const g = 2 * sum(cells.map(({ observed, expected }) => weightedLog(observed, expected)));
  const correction =
    1 + (sum(cells.map(({ expected }) => 1 / expected)) - 1 / total) / (6 * freedom);
  return gammainc(Math.max(0, g) / correction / 2, freedom / 2, true, true);
}
