/** The least cost is convex and piecewise linear in L, for every scheme and bound: a list of corners. */
import type { Point } from "./programme.ts";

export interface Search<P extends Point> {
  /** The point with the least cost + price · L. */
  best(price: number): P;
  /** A corner that lowers the cost by less than this, beside one that costs `cost`, is left out. */
  tolerance(cost: number): number;
  /** Whether to look between two points. By default, everywhere. */
  isWanted?(left: P, right: P, isLast: boolean): boolean;
}

const ROUNDING = 1e-11;

const slopeOf = (left: Point, right: Point): number =>
  (left.cost - right.cost) / (right.L - left.L);

/** How far `point` lies below the chord from `left` to `right`. */
const dip = (left: Point, point: Point, right: Point): number =>
  left.cost - point.cost - slopeOf(left, right) * (point.L - left.L);

/** Solving for the slope of a chord finds the point farthest below it, if there is one. */
function between<P extends Point>(left: P, right: P, isLast: boolean, search: Search<P>): P[] {
  if (right.L - left.L <= 1e-8 || search.isWanted?.(left, right, isLast) === false) return [];
  const point = search.best(slopeOf(left, right));
  const isInside = left.L < point.L && point.L < right.L;
  if (!isInside || dip(left, point, right) <= search.tolerance(right.cost)) return [];
  return [...between(left, point, false, search), point, ...between(point, right, isLast, search)];
}

/** From `first`, which leaks least, to the least leaky of those as cheap as `last`. */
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
