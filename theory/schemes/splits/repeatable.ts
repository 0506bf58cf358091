/**
 * Finds the split for `--repeatable`, where the budget must hold over any number of retrievals of
 * one file. The strategy then has a single split, so that every retrieval shows the same crowd.
 * Repeats reveal that crowd for certain, even for a file that stands alone, so c crowds leak log2 c
 * bits, and such a file counts as a crowd. A budget of 2 bits thus asks for the cheapest split with
 * at most 4 crowds.
 *
 * Two different splits of one store would leak through their overlap: a file seen once in the crowd
 * {0, 1, 2} and once in {2, 3} is file 2. So the result must be the same on every machine and in
 * every release. The search uses only arithmetic that IEEE 754 fixes exactly, and a test pins its
 * results. Changing a constant or a tie-break here can change a split.
 */

import { range, times } from "../../../shared/numbers.ts";
import { type Budget, requireReachable } from "../../strategy/budget.ts";
import type { Point } from "../../strategy/programme.ts";
import { placed, type Split, type Stretch } from "../../strategy/split.ts";
import type { SplitCosts } from "./costs.ts";
import { pathFinder } from "./path.ts";

/**
 * The most steps to spend on the exact search, which takes about crowds · M² / 2. This is a
 * fraction of a second.
 */
const MOST_WORK = 2e7;

/**
 * A split as the first file of each crowd, and then M. [0, 2, 5] is the crowds {0, 1} and {2, 3,
 * 4}.
 */
type Cuts = readonly number[];

const cutsOf = (split: Split, M: number): Cuts => [
  ...[...placed(split)].flatMap(({ first, size, count }) =>
    times(count, (at) => first + at * size),
  ),
  M,
];

/**
 * Gives a function that finds the cheapest split with at most `most` crowds, or a cheap one where
 * the exact search would take too long.
 */
function splitFinder(costs: SplitCosts): (most: number) => Split {
  const { M, smallestCrowd } = costs.setting;
  const { decay, crowd, alone } = costs.rules;
  const lengthOf = (file: number): number => costs.lengths?.[file] ?? 1;
  // Fetching from a crowd downloads Σ ℓᵢ · decay^(i − 1) over its lengths ℓ, times a factor.
  // tails[a] is that sum from file a to the last file, and powers[g] is decay^g.
  const [tails, powers] = [new Float64Array(M + 1), new Float64Array(M + 1).fill(1)];
  for (let a = M - 1; a >= 0; a--) tails[a] = lengthOf(a) + decay * tails[a + 1]!;
  for (let g = 1; g <= M; g++) powers[g] = powers[g - 1]! < 1e-30 ? 0 : decay * powers[g - 1]!;
  /** Whether a crowd of one file is downloaded directly. */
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

  /**
   * The cheapest split with at most `most` crowds that cuts only at `allowed`, by dynamic
   * programming. After pass p, best[b] is the least cost of the files before allowed[b] in at most
   * p crowds. `from` has where the last crowd starts, or −1 if that pass found nothing better.
   */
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

  /**
   * The cheapest split with at most `most` crowds that starts with cuts of `head` and ends with
   * cuts of `tail`, with one crowd joining the two.
   */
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
    // Too large for the exact search. Charging a price for each crowd (path.ts) gives the best
    // split for some numbers of crowds, but skips others. Close in on `most` from both sides, each
    // time with the price at which `few` and `many` cost the same.
    let [few, many] = [[0, M] as Cuts, atPrice(0)];
    while (many.length - 1 > most && few.length - 1 < most) {
      const next = atPrice((totalOf(few) - totalOf(many)) / (many.length - few.length));
      if (next.length <= few.length || next.length >= many.length) break;
      if (next.length - 1 > most) many = next;
      else few = next;
    }
    if (many.length - 1 <= most) return many;
    // No price gave `most` crowds. So run the exact search on the cuts of both splits, and as many
    // more as the work allows: half among the first and longest files, and half spread evenly. Take
    // the cheapest of that, `few`, and the two ways to splice the splits.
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

/**
 * The cheapest split within a leakage budget, or the one with the fewest crowds that reaches a
 * rate.
 */
export function repeatableSplit(
  scheme: string,
  costs: SplitCosts,
  { kind, amount }: Budget,
): Split {
  const within = splitFinder(costs);
  // The 1e-9 lets a budget of log2 3 bits allow 3 crowds, even if the power rounds to just below 3.
  if (kind !== "rate") return within(Math.min(mostCrowds(costs), Math.floor(2 ** amount + 1e-9)));
  const rateAt = (most: number): number => costs.trueTotal / costs.pointOf(within(most)).cost;
  let [low, high] = [0, mostCrowds(costs)];
  requireReachable(scheme, costs.setting, amount, rateAt(high));
  while (high - low > 1) {
    // Double before bisecting, since a search for few crowds is much quicker than one for many.
    const middle = Math.min(2 * low + 1, (low + high) >> 1);
    if (rateAt(middle) >= amount) high = middle;
    else low = middle;
  }
  return within(high);
}

/**
 * Points of the trade-off curve, with `cost` as 1 / rate. Splits cannot be mixed, so the curve is a
 * staircase. These are its steps at 1, 2, 4, … crowds, and at the most that the store allows.
 */
export function repeatableCorners(costs: SplitCosts): Point[] {
  const [within, most] = [splitFinder(costs), mostCrowds(costs)];
  return times(1 + Math.ceil(Math.log2(most)), (bits) => {
    const L = Math.min(most, 2 ** bits);
    return { L, cost: costs.pointOf(within(L)).cost / costs.trueTotal };
  });
}
