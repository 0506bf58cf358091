/**
 * Estimates the size of `pattern`'s linear programme without building it, so that size.ts can
 * refuse one that is too large.
 *
 * A *pattern* is the set of rows in which a column names a stripe. The programme has a variable for
 * each pair of a cover (a multiset of M − 1 patterns, up to the order of the rows) and a plan (the
 * N patterns of the wanted file, from pattern-plans.ts).
 */

import { logChoose, logFactorial, logSum, range, sum, times } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { fromCounts, logMultisets } from "../orbits/multiset.ts";
import type { SpaceSize } from "../orbits/space.ts";
import { listPatterns, listPlans } from "./pattern-plans.ts";

/** With more rows, the k! row orders alone are past every limit, and nothing is counted. */
const MAX_ROWS = 10;
/** Past this many covers the programme is refused anyway, so an estimate will do. */
const MAX_COVERS = 1e5;

/**
 * The ways to write `total` as a sum of terms of at most `most`. For 3: [1, 1, 1], [2, 1] and [3].
 */
function partitions(total: number, most: number = total): number[][] {
  if (total === 0) return [[]];
  return range(Math.min(total, most)).flatMap((at) =>
    partitions(total - at - 1, at + 1).map((rest) => [at + 1, ...rest]),
  );
}

/** How many covers a permutation of the rows leaves unchanged, given the lengths of its cycles. */
function fixedCovers(shape: Shape, cycles: readonly number[]): number {
  // One such permutation: it sends each row to `next[row]`.
  const next = cycles.flatMap((length, at) =>
    times(length, (step) => sum(cycles.slice(0, at)) + ((step + 1) % length)),
  );
  const bitsOf = (rows: readonly number[]): number => sum(rows.map((row) => 2 ** row));
  const seen = new Set<number>();
  // The permutation also moves the patterns in cycles, and an unchanged cover holds all the
  // patterns of a cycle equally often. ways[m] counts such covers of m files, from the cycles seen
  // so far.
  const ways = times(shape.M, (files) => Number(files === 0));
  for (let rows of listPatterns(shape)) {
    const before = seen.size;
    for (; !seen.has(bitsOf(rows)); rows = rows.map((row) => next[row]!)) seen.add(bitsOf(rows));
    const length = seen.size - before;
    for (let m = length; length > 0 && m < shape.M; m++) ways[m]! += ways[m - length]!;
  }
  return ways.at(-1)!;
}

/**
 * The number of covers up to the order of the rows. By Burnside's lemma it is the mean, over the k!
 * permutations of the rows, of the covers that each leaves unchanged. With k = 2, r = 1 and M = 2,
 * the covers are {0}, {1} and {}. Swapping the rows leaves one unchanged, so there are (3 + 1) / 2
 * = 2. Dividing all covers by k! would be far too low when there are few files.
 */
function countCovers(shape: Shape): number {
  const terms = partitions(shape.k).map((cycles) => {
    // The fraction of permutations with these cycle lengths is 1 over the number that commute with
    // one of them.
    const logCommuting =
      sum(cycles.map(Math.log)) +
      sum(fromCounts(cycles.map((length) => [length, 1])).counts.map(logFactorial));
    return fixedCovers(shape, cycles) / Math.exp(logCommuting);
  });
  return sum(terms);
}

export function patternSize(shape: Shape): SpaceSize {
  const { M, k, r } = shape;
  const logColumnClasses = logSum(times(Math.min(k, r) + 1, (members) => logChoose(k, members)));
  const logSymmetries = logFactorial(k);
  const logCandidates = logMultisets(logColumnClasses, M - 1);
  const logEstimate = Math.max(logCandidates - logSymmetries, Math.log(M));
  const isCounted = k <= MAX_ROWS && logEstimate < Math.log(MAX_COVERS);
  const logCovers = isCounted ? Math.log(countCovers(shape)) : logEstimate;
  const { plans, complete } = k <= MAX_ROWS ? listPlans(shape) : { plans: [], complete: false };
  return {
    logColumnClasses,
    logSymmetries,
    logCandidates,
    logVariables: logCovers + Math.log(Math.max(1, plans.length)),
    logConstraints: logCovers + logColumnClasses,
    logViews: logCovers + logColumnClasses,
    cutShort: !complete,
  };
}
