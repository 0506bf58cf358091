/**
 * Chooses the splits of a scheme with crowds, for a budget or for a whole curve.
 *
 * Each split is a point (L, cost), where L is 2^(maximal leakage) and the cost is the download to
 * fetch every file once. Drawing one of two splits at random gives the points between them, so the
 * best strategies lie on the lower convex hull of all the points. Each corner of that hull has the
 * least cost + price · L for some price, and path.ts finds the split for a price.
 *
 * For example, with corners at L = 2 and L = 4, a budget of L = 3 draws each of their splits half
 * of the time. `--repeatable` allows only one split, which repeatable.ts finds.
 */

import { range } from "../../../shared/numbers.ts";
import { type Budget, requireReachable } from "../../strategy/budget.ts";
import { findCorners, type Search } from "../../strategy/corners.ts";
import type { Point } from "../../strategy/programme.ts";
import type { Weighted } from "../../strategy/sampler.ts";
import type { Setting } from "../../strategy/setting.ts";
import { oneCrowd, type Split } from "../../strategy/split.ts";
import type { SplitCosts } from "./costs.ts";
import { EXACT_FILES, pathFinder } from "./path.ts";
import { repeatableCorners, repeatableSplit } from "./repeatable.ts";

interface Candidate extends Point {
  readonly split: Split;
}

const ROUNDING = 1e-12;

/**
 * The candidate with the least cost + price · L. The earlier wins if they differ only by rounding.
 */
const cheapestAt = (candidates: readonly Candidate[], price: number): Candidate =>
  candidates.reduce((a, b) =>
    b.cost + price * b.L < (1 - ROUNDING) * (a.cost + price * a.L) ? b : a,
  );

/**
 * The candidates for many equal files, which need no shortest path: crowds whose sizes differ by at
 * most 1, or every file alone. A split that mixes other sizes does no better than a random choice
 * between two of these. Either the number of crowds or their size is at most about √M, so the list
 * tries each small number, and the numbers that give each small size.
 */
function evenSplits({ M, smallestCrowd }: Setting, mayStandAlone: boolean): Split[] {
  const counts = new Set(
    range(Math.ceil(Math.sqrt(M)) + 1).flatMap((at) => [
      at,
      Math.floor(M / (at + smallestCrowd)),
      Math.ceil(M / (at + smallestCrowd)),
    ]),
  );
  const splits = [...counts]
    .filter((count) => count >= 1 && count * smallestCrowd <= M)
    .map((count) => {
      const size = Math.floor(M / count);
      return [
        { size: size + 1, count: M % count, isAlone: false },
        { size, count: count - (M % count), isAlone: false },
      ].filter((stretch) => stretch.count > 0);
    });
  return mayStandAlone ? [...splits, [{ size: 1, count: M, isAlone: true }]] : splits;
}

/** Gives a function that finds the split with the least cost + price · L. */
function splitFinder(costs: SplitCosts): (price: number) => Candidate {
  const { setting, rules } = costs;
  const alone = setting.smallestCrowd === 1 ? rules.alone : undefined;
  const candidate = (split: Split): Candidate => ({ split, ...costs.pointOf(split) });
  if (!costs.lengths && setting.M > EXACT_FILES) {
    const all = evenSplits(setting, alone !== undefined).map(candidate);
    return (price: number): Candidate => cheapestAt(all, price);
  }
  const find = pathFinder(costs);
  return (price: number): Candidate => {
    // If leakage is free, nothing is cheaper than downloading every file directly.
    if (price === 0 && alone && alone.factor <= rules.crowd.factor)
      return candidate([{ size: 1, count: setting.M, isAlone: true }]);
    const found = candidate(find(price, alone ? price * alone.seen : Infinity));
    // If any file stands alone, the empty query of the servers that are not asked adds to L, but
    // only once. The path cannot charge for that, so compare with the best split that has no such
    // file.
    if (!found.split.some(({ isAlone }) => isAlone)) return found;
    return cheapestAt([found, candidate(find(price, Infinity))], price);
  };
}

/**
 * The corners of the hull, from the one crowd that leaks nothing. `isWanted` limits the search to
 * the edges that the caller needs.
 */
function hull(
  costs: SplitCosts,
  tolerance: number,
  isWanted?: Search<Candidate>["isWanted"],
): Candidate[] {
  const split = oneCrowd(costs.setting.M);
  const first = { split, ...costs.pointOf(split) };
  if (isWanted?.(first, first, true) === false) return [first];
  const best = splitFinder(costs);
  // With many files the path is itself approximate, so finer corners would mean nothing.
  const relative = Math.max(tolerance, costs.setting.M > EXACT_FILES ? 3e-4 : 1e-10);
  return findCorners(first, best(0), {
    best,
    isWanted,
    tolerance: (cost: number): number => relative * cost,
  });
}

/**
 * The corners of the trade-off curve, with `cost` as 1 / rate. A corner that lowers the cost by
 * less than the fraction `tolerance` is left out.
 */
export const splitCorners = (costs: SplitCosts, tolerance: number = 0): Point[] =>
  costs.setting.repeatable
    ? repeatableCorners(costs)
    : hull(costs, tolerance).map(({ cost, L }) => ({ cost: cost / costs.trueTotal, L }));

/** The splits of the one or two corners around the budget, with the probabilities that meet it. */
export function bestSplits(scheme: string, costs: SplitCosts, budget: Budget): Weighted<Split>[] {
  if (costs.setting.repeatable)
    return [{ probability: 1, value: repeatableSplit(scheme, costs, budget) }];
  // Both kinds of budget become a limit on something that grows along the hull: L for a leakage,
  // and the negated cost for a rate.
  const [spent, limit] =
    budget.kind === "rate"
      ? [({ cost }: Point): number => -cost, -costs.trueTotal / budget.amount]
      : [({ L }: Point): number => L, 2 ** budget.amount];
  const corners = hull(
    costs,
    0,
    (left, right, isLast) => spent(left) < limit && (isLast || limit <= spent(right)),
  );
  const right = corners.find((corner) => spent(corner) >= limit) ?? corners.at(-1)!;
  if (budget.kind === "rate")
    requireReachable(scheme, costs.setting, budget.amount, costs.trueTotal / right.cost);
  const left = corners[corners.indexOf(right) - 1];
  const along = left ? (limit - spent(left)) / (spent(right) - spent(left)) : 1;
  if (!left || along > 1 - ROUNDING) return [{ probability: 1, value: right.split }];
  if (along < ROUNDING) return [{ probability: 1, value: left.split }];
  return [
    { probability: 1 - along, value: left.split },
    { probability: along, value: right.split },
  ];
}
