/**
 * A *pattern* is the set of rows in which a column is real; it has at most r members. A *plan* is
 * a multiset of N patterns, one for each server, in which every row occurs N − K times.
 */
import { range, sum } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { fromCounts, type Multiset } from "../orbits/multiset.ts";

export type Pattern = readonly number[];

/** Steps of the search for plans after which there are taken to be too many: about 0.1 s. */
const MAX_STEPS = 300_000;

/** Largest first, so the list ends with the k single rows, in order, and the empty pattern. */
export function listPatterns({ k, r }: Shape): Pattern[] {
  const patterns: Pattern[] = [[]];
  for (const row of range(k)) {
    patterns.push(...patterns.filter(({ length }) => length < r).map((rows) => [...rows, row]));
  }
  return patterns.sort((a, b) => b.length - a.length);
}

/** Plans as multisets of indices into `listPatterns`. `complete` is false if the search gave up. */
export function listPlans(shape: Shape): { plans: Multiset[]; complete: boolean } {
  const patterns = listPatterns(shape);
  const plans: Multiset[] = [];
  const chosen: [number, number][] = [];
  const needed = new Array<number>(shape.k).fill(shape.N - shape.K);
  let steps = 0;

  function extend(index: number, servers: number): void {
    const pattern = patterns[index]!;
    const entries = sum(needed);
    if (++steps > MAX_STEPS || entries > servers * pattern.length) return;
    if (needed.some((count) => count > servers)) return;
    if (pattern.length === 1) {
      // What is still needed fixes the single rows, and the other servers get the empty pattern.
      const singles = needed.map((count, row): [number, number] => [index + row, count]);
      plans.push(fromCounts([...chosen, ...singles, [index + shape.k, servers - entries]]));
      steps += 10;
      return;
    }
    extend(index + 1, servers);
    const most = Math.min(...pattern.map((row) => needed[row]!));
    for (let count = 1; count <= most; count++) {
      for (const row of pattern) needed[row]!--;
      chosen.push([index, count]);
      extend(index + 1, servers - count);
      chosen.pop();
    }
    for (const row of pattern) needed[row]! += most;
  }

  extend(0, shape.N);
  return { plans, complete: steps <= MAX_STEPS };
}
