/**
 * Finds the split with the least download + price · L, where L is 2^(maximal leakage). Each crowd
 * adds 1 to L, so the price is a charge for each crowd, and a higher one gives fewer crowds.
 * search.ts varies the price to trace the trade-off.
 *
 * The files are stored longest first, and a crowd is a run of neighbours. So this is a shortest
 * path over the cut points: `best[b]` is the least cost of the first b files, taken over all starts
 * a of their last crowd. That crowd has b − a files, and fetching one downloads Σ ℓᵢ · decay^(i −
 * 1) over their lengths ℓ, times the scheme's factor.
 *
 * Trying every start would take M² steps. But in a *long* crowd, one where decay^(b − a) is
 * negligible, that sum does not depend on where the crowd ends. Its cost is then a line in b, with
 * one line for each start, and the best start is on the lower envelope of those lines. Only short
 * crowds are tried one by one.
 */

import type { Split, Stretch } from "../../strategy/split.ts";
import type { SplitCosts } from "./costs.ts";

/**
 * Up to so many files the search is exact. Beyond, it takes short cuts, and is within 0.1% of the
 * best.
 */
export const EXACT_FILES = 2000;

export function pathFinder(costs: SplitCosts): (price: number, lonePrice: number) => Split {
  const { M, smallestCrowd } = costs.setting;
  const { decay, crowd, alone } = costs.rules;
  const lengths = costs.lengths ?? new Float64Array(M).fill(1);
  /**
   * tails[a] is the download from a crowd that runs from file a to the last file. For one that ends
   * before b, it is tails[a] − decay^(b − a) · tails[b].
   */
  const tails = new Float64Array(M + 1);
  for (let a = M - 1; a >= 0; a--) tails[a] = crowd.factor * lengths[a]! + decay * tails[a + 1]!;
  const negligible = M <= EXACT_FILES ? 1e-12 : 1e-4;
  /**
   * decay^g, for each size g of a short crowd. The powers come from multiplying, since `**` may
   * round differently on another machine, and a repeatable split must be the same everywhere.
   */
  const listed = [1];
  while (decay > 0 && decay < 1 && listed.length <= M && listed.at(-1)! > negligible)
    listed.push(decay * listed.at(-1)!);
  const powers = Float64Array.from(listed);
  const best = new Float64Array(M + 1);
  /**
   * For the best split of the first b files: where its last crowd starts, or −1 if its last file
   * stands alone.
   */
  const starts = new Int32Array(M + 1);
  /**
   * The lower envelope, from `head` up to `end`: the start queue[i] is the best one from b =
   * turns[i] until the next takes over.
   */
  const queue = new Int32Array(M + 1);
  const turns = new Float64Array(M + 1);

  /** `lonePrice` is the charge for a file that stands alone, or Infinity if none may. */
  function find(price: number, lonePrice: number): Split {
    const loneFactor = alone?.factor ?? 1;
    let head = 0;
    let end = 0;
    for (let b = 1; b <= M; b++) {
      // The start a has just become possible. Add its line to the envelope, after removing the
      // lines that it overtakes before they would have been the best.
      const a = b - smallestCrowd;
      if (a >= 0 && best[a]! < Infinity) {
        let turn = 0;
        for (; end > head; end--) {
          turn = overtaking(queue[end - 1]!, a, b);
          if (turn > Math.max(b, turns[end - 1]!)) break;
        }
        queue[end] = a;
        turns[end] = end === head ? 0 : turn;
        end++;
      }
      // Drop the lines that have been overtaken by now. The first that is left is the best long
      // crowd.
      while (end - head > 1 && turns[head + 1]! <= b) head++;
      let start = queue[head]!;
      let least = end > head ? via(start, b) : Infinity;
      // Now the short crowds, largest first. With many files, sizes about 3% apart are enough. If
      // crowds may have any size, `best` only grows, so once it is too high no later start can win.
      for (
        let g = Math.min(b, powers.length - 1);
        g >= smallestCrowd;
        g -= M > EXACT_FILES ? 1 + (g >> 5) : 1
      ) {
        if (smallestCrowd === 1 && best[b - g]! >= least) break;
        const cost = via(b - g, b);
        if (cost < least) {
          least = cost;
          start = b - g;
        }
      }
      const lone = best[b - 1]! + loneFactor * lengths[b - 1]! + lonePrice;
      best[b] = Math.min(lone, least + price);
      starts[b] = lone < least + price ? -1 : start;
    }
    return traceBack();
  }

  /**
   * The cost of the first b files if their last crowd starts at a, without the price of that crowd.
   */
  function via(a: number, b: number): number {
    const weight = b - a < powers.length ? powers[b - a]! : decay === 1 ? 1 : 0;
    return best[a]! + (b - a) * (tails[a]! - weight * tails[b]!);
  }

  /**
   * The b, no less than `from`, beyond which a long crowd costs less from `later` than from
   * `earlier`.
   */
  function overtaking(earlier: number, later: number, from: number): number {
    if (decay < 1) {
      // How much more the later line costs at b = later. It gains the difference of the slopes with
      // each file.
      const lead = best[later]! - best[earlier]! - (later - earlier) * tails[earlier]!;
      if (lead <= 0) return from;
      return later + lead / Math.max(0, tails[earlier]! - tails[later]!);
    }
    // With the decay 1 a crowd is downloaded whole, and its cost is not a line in b. But once the
    // later start is the better one it stays so, and a bisection finds where.
    let [low, high] = [from, M + 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (via(later, middle) <= via(earlier, middle)) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Follows `starts` back from the last file, and groups neighbouring crowds of one size. */
  function traceBack(): Split {
    const sizeAt = (b: number): number => (starts[b]! < 0 ? 1 : b - starts[b]!);
    const stretches: Stretch[] = [];
    for (let b = M; b > 0; ) {
      const [size, isAlone] = [sizeAt(b), starts[b]! < 0];
      let count = 0;
      for (; b > 0 && sizeAt(b) === size && starts[b]! < 0 === isAlone; b -= size) count++;
      stretches.push({ size, count, isAlone });
    }
    return stretches.reverse();
  }

  return find;
}
