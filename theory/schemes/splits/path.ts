/**
 * For a price on L, the best split is a shortest path over the cut points: `best[b]` is the least
 * cost of the first b files, over all starts a of their last crowd.
 *
 * Trying every start is quadratic. But a long crowd's download hardly depends on where it ends, so
 * its cost is a line in b, and the best long crowd is on the lower envelope of those lines. Only
 * short crowds are then tried one by one.
 */
import type { Split, Stretch } from "../../strategy/split.ts";
import type { SplitCosts } from "./costs.ts";

/** Up to so many files the path is exact. Beyond, it is within 0.1% of the best. */
export const EXACT_FILES = 2000;

export function pathFinder(costs: SplitCosts): (price: number, lonePrice: number) => Split {
  const { M, smallestCrowd } = costs.setting;
  const { decay, crowd, alone } = costs.rules;
  const lengths = costs.lengths ?? new Float64Array(M).fill(1);
  /** The download of a crowd from each file to the last. */
  const tails = new Float64Array(M + 1);
  for (let a = M - 1; a >= 0; a--) tails[a] = crowd.factor * lengths[a]! + decay * tails[a + 1]!;
  const negligible = M <= EXACT_FILES ? 1e-12 : 1e-4;
  /** decay^g, for the g up to which a crowd is short. By multiplying, which every machine does alike. */
  const listed = [1];
  while (decay > 0 && decay < 1 && listed.length <= M && listed.at(-1)! > negligible)
    listed.push(decay * listed.at(-1)!);
  const powers = Float64Array.from(listed);
  const best = new Float64Array(M + 1);
  /** Where the last crowd starts, or −1 if the last file stands alone. */
  const starts = new Int32Array(M + 1);
  /** The envelope: starts that will each be the best from some b on, and those b. */
  const queue = new Int32Array(M + 1);
  const turns = new Float64Array(M + 1);

  /** `lonePrice` is that of a file which stands alone, or Infinity if none may. */
  function find(price: number, lonePrice: number): Split {
    const loneFactor = alone?.factor ?? 1;
    let head = 0;
    let end = 0;
    for (let b = 1; b <= M; b++) {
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
      while (end - head > 1 && turns[head + 1]! <= b) head++;
      let start = queue[head]!;
      let least = end > head ? via(start, b) : Infinity;
      // With crowds of any size `best` only grows, so once it is too high, no later start can win.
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

  /** The cost of the first b files, if their last crowd starts at a, but for that crowd's price. */
  function via(a: number, b: number): number {
    const weight = b - a < powers.length ? powers[b - a]! : decay === 1 ? 1 : 0;
    return best[a]! + (b - a) * (tails[a]! - weight * tails[b]!);
  }

  /** The b, from `from` on, beyond which a long crowd does better to start at `later`. */
  function overtaking(earlier: number, later: number, from: number): number {
    if (decay < 1) {
      const lead = best[later]! - best[earlier]! - (later - earlier) * tails[earlier]!;
      if (lead <= 0) return from;
      return later + lead / Math.max(0, tails[earlier]! - tails[later]!);
    }
    // A crowd that is sent whole has a cost that is no line in b. But once the later start is the
    // better one it stays so, and a bisection finds where.
    let [low, high] = [from, M + 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (via(later, middle) <= via(earlier, middle)) high = middle;
      else low = middle + 1;
    }
    return low;
  }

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
