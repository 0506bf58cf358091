/** A confidence interval that needs no special function, and so is small enough for the exported page. */

import { lastPassing } from "../../shared/numbers.ts";

export type Interval = readonly [low: number, high: number];

/** a ln(a/b), which tends to 0 as a does. */
export const weightedLog = (a: number, b: number): number => (a === 0 ? 0 : a * Math.log(a / b));

/**
 * An interval for the mean of independent values in [0, 1], from Hoeffding's bound in its relative
 * entropy form: it holds every true mean μ with trials × D(mean ‖ μ) ≤ ln(2/α). It uses no sample
 * variance, so it is valid even when a rare outcome has not yet appeared. At α = 0.05, a hundred
 * zeros give 0 to 0.036.
 */
export function meanInterval(mean: number, trials: number, alpha: number): Interval {
  const isIncluded = (truth: number): boolean =>
    trials * (weightedLog(mean, truth) + weightedLog(1 - mean, 1 - truth)) <= Math.log(2 / alpha);
  return [lastPassing(mean, 0, isIncluded), lastPassing(mean, 1, isIncluded)];
}
