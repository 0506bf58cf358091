/**
 * The one split of a repeatable strategy: the cheapest with at most so many crowds, where a lone file
 * counts as one. Two different splits of a store would leak through their overlap, so this must give
 * the same on every machine and in every release. It uses only arithmetic that IEEE 754 fixes, and a
 * test pins its results.
 */

import { range, times } from "../../../shared/numbers.ts";
import { type Budget, requireReachable } from "../../strategy/budget.ts";
import type { Point } from "../../strategy/programme.ts";
import { placed, type Split, type Stretch } from "../../strategy/split.ts";
import type { SplitCosts } from "./costs.ts";
import { pathFinder } from "./path.ts";

/** Steps of the exact recursion: a fraction of a second. */
const MOST_WORK = 2e7;

/** The first file of each crowd, and then M. */
type Cuts = readonly number[];

const cutsOf = (split: Split, M: number): Cuts => [
  ...[...placed(split)].flatMap(({ first, size, count }) =>
    times(count, (at) => first + at * size),
  ),
  M,
];

/** For a count of crowds, the best split. */
function splitFinder(costs: SplitCosts): (most: number) => Split {
  const { M, smallestCrowd } = costs.setting;
  const { decay, crowd, alone } = costs.rules;
  const lengthOf = (file: number): number => costs.lengths?.[file] ?? 1;
  const [tails, powers] = [new Float64Array(M + 1), new Float64Array(M + 1).fill(1)];
  for (let a = M - 1; a >= 0; a--) tails[a] = lengthOf(a) + decay * tails[a + 1]!;
  for (let g = 1; g <= M; g++) powers[g] = powers[g - 1]! < 1e-30 ? 0 : decay * powers[g - 1]!;
  const isAlone = alone !== undefined && smallestCrowd === 1 && alone.factor <= crowd.factor;
  /** The download for all the files from a up to b, each fetched once from that crowd. */
  function costOf(a: number, b: number): number {
    if (b - a < smallestCrowd) return Infinity;
    if (b - a === 1 && isAlone) return alone.factor * lengthOf(a);
    return (b - a) * crowd.factor * (tails[a]! - powers[b - a]! * tails[b]!);
  }
  /** The cost up to each cut. */
  function sumsOf(cuts: Cuts): number[] {
    const sums = [0];
    for (let at = 1; at < cuts.length; at++)
      sums.push(sums[at - 1]! + costOf(cuts[at - 1]!, cuts[at]!));
    return sums;
  }
  const totalOf = (cuts: Cuts): number => sumsOf(cuts).at(-1)!;

  /** The plain recursion, over these cuts alone. */
  function exactly(allowed: Cuts, most: number): Cuts {
    let best = allowed.map((cut): number => (cut === 0 ? 0 : Infinity));
    const starts = times(most, () => {
      const before = best;
      const from = new Int32Array(allowed.length).fill(-1);
      best = before.map((least, b) => {
        for (let a = 0; a < b; a++) {
          const cost = before[a]! + costOf(allowed[a]!, allowed[b]!);
          if (cost < least * (1 - 1e-12)) [least, from[b]] = [cost, a];
        }
        return least;
      });
      return from;
    });
    const cuts = [M];
    for (let b = allowed.length - 1; b > 0; ) {
      const a = starts.pop()![b]!;
      if (a >= 0) cuts.push(allowed[a]!);
      if (a >= 0) b = a;
    }
    return cuts.reverse();
  }

  /** The best that starts as `head` does and ends as `tail` does, with one crowd between. */
  function spliced(head: Cuts, tail: Cuts, most: number): Cuts {
    const [before, after] = [sumsOf(head), sumsOf(tail)];
    let [least, found] = [Infinity, [0, tail.length - 1]];
    for (let i = 0, next = 1; i < Math.min(most, head.length - 1); i++) {
      while (tail[next]! <= head[i]!) next++;
      const j = Math.max(next, tail.length - most + i);
      const cost = before[i]! + costOf(head[i]!, tail[j]!) + after.at(-1)! - after[j]!;
      if (cost < least) [least, found] = [cost, [i, j]];
    }
    return [...head.slice(0, found[0]! + 1), ...tail.slice(found[1])];
  }

  const find = pathFinder(costs);
  const atPrice = (price: number): Cuts => cutsOf(find(price, isAlone ? price : Infinity), M);
  function cutsWithin(most: number): Cuts {
    if (most * M * M <= 2 * MOST_WORK) return exactly(range(M + 1), most);
    // A price on each crowd gives the best split for some counts, and skips others.
    let [few, many] = [[0, M] as Cuts, atPrice(0)];
    while (many.length - 1 > most && few.length - 1 < most) {
      const next = atPrice((totalOf(few) - totalOf(many)) / (many.length - few.length));
      if (next.length <= few.length || next.length >= many.length) break;
      if (next.length - 1 > most) many = next;
      else few = next;
    }
    if (many.length - 1 <= most) return many;
    const room = Math.floor(Math.sqrt((2 * MOST_WORK) / most)) - few.length - many.length;
    const others = times(Math.max(0, room), (at) =>
      at % 2 ? at >> 1 : Math.floor((at * M) / room),
    );
    const allowed = [...new Set([...few, ...many, ...others.filter((cut) => cut < M)])];
    const finished =
      room >= 0
        ? [
            exactly(
              allowed.sort((a, b) => a - b),
              most,
            ),
          ]
        : [];
    return [few, ...finished, spliced(many, few, most), spliced(few, many, most)].reduce((a, b) =>
      totalOf(b) < totalOf(a) * (1 - 1e-12) ? b : a,
    );
  }

  return (most: number): Split => {
    const cuts = most === 1 ? [0, M] : cutsWithin(most);
    const split: Stretch[] = [];
    for (let at = 1; at < cuts.length; at++) {
      const size = cuts[at]! - cuts[at - 1]!;
      const count = split.at(-1)?.size === size ? split.pop()!.count + 1 : 1;
      split.push({ size, count, isAlone: size === 1 && isAlone });
    }
    return split;
  };
}

const mostCrowds = ({ setting }: SplitCosts): number =>
  Math.floor(setting.M / setting.smallestCrowd);

export function repeatableSplit(
  scheme: string,
  costs: SplitCosts,
  { kind, amount }: Budget,
): Split {
  const within = splitFinder(costs);
  // With room for a budget that is log2 of a whole number, but for rounding.
  if (kind !== "rate") return within(Math.min(mostCrowds(costs), Math.floor(2 ** amount + 1e-9)));
  const rateAt = (most: number): number => costs.trueTotal / costs.pointOf(within(most)).cost;
  let [low, high] = [0, mostCrowds(costs)];
  requireReachable(scheme, costs.setting, amount, rateAt(high));
  while (high - low > 1) {
    const middle = Math.min(2 * low + 1, (low + high) >> 1);
    if (rateAt(middle) >= amount) high = middle;
    else low = middle;
  }
  return within(high);
}

/** The curve is a staircase. These are its steps at each whole number of bits, and its last. */
export function repeatableCorners(costs: SplitCosts): Point[] {
  const [within, most] = [splitFinder(costs), mostCrowds(costs)];
  return times(1 + Math.ceil(Math.log2(most)), (bits) => {
    const L = Math.min(most, 2 ** bits);
    return { L, cost: costs.pointOf(within(L)).cost / costs.trueTotal };
  });
}
