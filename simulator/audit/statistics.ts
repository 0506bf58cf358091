/**
 * The confidence intervals and the test that a simulation's checks use. An interval takes `alpha`,
 * the chance that it may miss the true value: 0.05 gives a 95% interval.
 */
import betainc from "@stdlib/math-base-special-betainc";
import gammainc from "@stdlib/math-base-special-gammainc";
import { lastPassing, sum } from "../../shared/numbers.ts";
import { type Interval, weightedLog } from "./hoeffding.ts";

/**
 * The exact (Clopper–Pearson) interval for a probability, with α/2 in each tail. At α = 0.05, 5
 * hits in 10 trials give 0.187 to 0.813.
 */
export function binomialInterval(hits: number, trials: number, alpha: number): Interval {
  // The chance of `count` or more hits is the regularised incomplete beta function.
  const atLeast = (count: number, p: number): number => betainc(p, count, trials - count + 1);
  const lowEdge = (count: number): number =>
    count === 0 ? 0 : lastPassing(0, count / trials, (p) => atLeast(count, p) < alpha / 2);
  // The upper end for the hits is 1 minus the lower end for the misses.
  return [lowEdge(hits), 1 - lowEdge(trials - hits)];
}

/** How often an outcome, or a pool of outcomes, was seen, and how often theory expects it. */
export interface Cell {
  readonly observed: number;
  readonly expected: number;
}

/**
 * The p-value of a G-test, for two or more cells that together cover all outcomes. G is 2 Σ
 * observed × ln(observed / expected), and follows nearly a chi-square distribution. Williams's
 * correction brings it nearer for small counts. Counts of 60 and 40, where 50 of each are expected,
 * give G = 4.03 and p = 0.045.
 */
export function goodnessOfFit(cells: readonly Cell[]): number {
  const total = sum(cells.map(({ observed }) => observed));
  const freedom = cells.length - 1;
  const g = 2 * sum(cells.map(({ observed, expected }) => weightedLog(observed, expected)));
  const correction =
    1 + (sum(cells.map(({ expected }) => 1 / expected)) - 1 / total) / (6 * freedom);
  // The upper tail of the chi-square distribution is the regularised upper incomplete gamma
  // function.
  return gammainc(Math.max(0, g) / correction / 2, freedom / 2, true, true);
}
