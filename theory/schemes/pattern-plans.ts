/**
 * Lists the ways in which the scheme `pattern` can ask the servers for the wanted file.
 *
 * A column's *pattern* is the set of rows in which it names a stripe and not a dummy. It has at
 * most r = n − k members, since a file has r stripes. A *plan* is a multiset of N patterns, one for
 * the wanted file's column at each server, in which every row occurs N − K times. That leaves K
 * servers in each row that answer with the cover alone, from which the client computes the cover at
 * the others and subtracts it.
 *
 * For example, (N, K) = (5, 3) has three rows, and each must occur twice. Two of its plans are
 * {0,1} {0,2} {1,2} {} {} and {0,1} {0,1} {2} {2} {}.
 */

import { range, sum } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { fromCounts, type Multiset } from "../orbits/multiset.ts";

export type Pattern = readonly number[];

/** The search for plans gives up after so many steps, which take about 0.1 s. */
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
  /** How many more times each row must occur. */
  const needed = new Array<number>(shape.k).fill(shape.N - shape.K);
  let steps = 0;

  /**
   * Tries every number of copies of the pattern at `index`, with `servers` still to be given a
   * pattern.
   */
  function extend(index: number, servers: number): void {
    const pattern = patterns[index]!;
    const entries = sum(needed);
    // No later pattern is larger than this one, and a server holds a row at most once. So stop if
    // the servers that are left cannot hold what is still needed.
    if (++steps > MAX_STEPS || entries > servers * pattern.length) return;
    if (needed.some((count) => count > servers)) return;
    if (pattern.length === 1) {
      // What is still needed fixes the single rows, and the other servers get the empty pattern.
      const singles = needed.map((count, row): [number, number] => [index + row, count]);
      plans.push(fromCounts([...chosen, ...singles, [index + shape.k, servers - entries]]));
      // Storing a plan is more work than a step of the search.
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
