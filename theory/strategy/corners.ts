/**
 * Finds the corners of a trade-off curve with few calls of a solver.
 *
 * With cost = 1 / rate and L = 2^(maximal leakage), mixing two strategies mixes both figures
 * linearly. So the least cost is a convex, piecewise linear function of L, and its corners describe
 * it completely. Given two points on it, minimising cost + price · L, where price is the fall in
 * cost per unit of L between them, gives the point farthest below their chord. If that point is on
 * the chord, the chord is an edge. Otherwise both halves are searched in the same way.
 *
 * For example, between (L, cost) = (1, 3) and (3, 1) the price is 1, and the chord has cost + L =
 * 4. A point (2, 1.5) has 3.5, so it lies 0.5 below the chord.
 */

import type { Point } from "./programme.ts";

export interface Search<P extends Point> {
  /** The point with the least cost + price · L. */
  best(price: number): P;
  /** A corner that lowers the cost by less than this, beside one that costs `cost`, is left out. */
  tolerance(cost: number): number;
  /**
   * Whether to look for corners between two points; by default, always. `isLast` says that `right`
   * is the end of the whole curve.
   */
  isWanted?(left: P, right: P, isLast: boolean): boolean;
}

/** Costs whose relative difference is below this differ only by floating-point rounding. */
const ROUNDING = 1e-11;

/** The fall in cost per unit of L, which is positive along a trade-off. */
const slopeOf = (left: Point, right: Point): number =>
  (left.cost - right.cost) / (right.L - left.L);

/** How far `point` lies below the chord from `left` to `right`. */
const dip = (left: Point, point: Point, right: Point): number =>
  left.cost - point.cost - slopeOf(left, right) * (point.L - left.L);

/** The points found strictly between two others, in order. Two within 1e-8 in L count as one. */
function between<P extends Point>(left: P, right: P, isLast: boolean, search: Search<P>): P[] {
  if (right.L - left.L <= 1e-8 || search.isWanted?.(left, right, isLast) === false) return [];
  const point = search.best(slopeOf(left, right));
  const isInside = left.L < point.L && point.L < right.L;
  if (!isInside || dip(left, point, right) <= search.tolerance(right.cost)) return [];
  return [...between(left, point, false, search), point, ...between(point, right, isLast, search)];
}

/**
 * The corners in order of rising L. `first` is the point that leaks least, and `last` is any point
 * of the lowest cost. The list ends at the first corner that has that cost.
 */
export function findCorners<P extends Point>(first: P, last: P, search: Search<P>): P[] {
  if (last.cost >= first.cost - search.tolerance(last.cost)) return [first];
  const corners: P[] = [];
  for (const point of [first, ...between(first, last, true, search), last]) {
    const rounding = ROUNDING * point.cost;
    if (point.cost >= (corners.at(-1)?.cost ?? Infinity) - rounding) continue;
    // A chord parallel to an edge can find a point in the middle of that edge.
    while (corners.length > 1 && dip(corners.at(-2)!, corners.at(-1)!, point) <= rounding)
      corners.pop();
    corners.push(point);
  }
  return corners;
}
