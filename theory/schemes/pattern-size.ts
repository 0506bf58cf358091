/** The size of `pattern`'s programme, worked out without building it. */
import { logChoose, logFactorial, logSum, range, sum, times } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { fromCounts, logMultisets } from "../orbits/multiset.ts";
import type { SpaceSize } from "../orbits/space.ts";
import { listPatterns, listPlans } from "./pattern-plans.ts";

/** With more rows, the k! row orders alone are past every limit, and nothing is counted. */
const MAX_ROWS = 10;
/** Past this many covers, an estimate will do. */
const MAX_COVERS = 1e5;

/** The ways to write `total` as a sum of parts of at most `most`. */
function partitions(total: number, most: number = total): number[][] {
  if (total === 0) return [[]];
  return range(Math.min(total, most)).flatMap((at) =>
    partitions(total - at - 1, at + 1).map((rest) => [at + 1, ...rest]),
  );
}

/** The covers that a row order with these cycles leaves as they are. */
function fixedCovers(shape: Shape, cycles: readonly number[]): number {
  const next = cycles.flatMap((length, at) =>
    times(length, (step) => sum(cycles.slice(0, at)) + ((step + 1) % length)),
  );
  const bitsOf = (rows: readonly number[]): number => sum(rows.map((row) => 2 ** row));
  const seen = new Set<number>();
  // Such a cover holds all the patterns of a cycle equally often. ways[m] counts those of m files.
  const ways = times(shape.M, (files) => Number(files === 0));
  for (let rows of listPatterns(shape)) {
    const before = seen.size;
    for (; !seen.has(bitsOf(rows)); rows = rows.map((row) => next[row]!)) seen.add(bitsOf(rows));
    const length = seen.size - before;
    for (let m = length; length > 0 && m < shape.M; m++) ways[m]! += ways[m - length]!;
  }
  return ways.at(-1)!;
}

/** Covers up to row order, by Burnside's lemma. With few files, dividing by k! is far too low. */
function countCovers(shape: Shape): number {
  const terms = partitions(shape.k).map((cycles) => {
    const logCommuting =
      sum(cycles.map(Math.log)) +
      sum(fromCounts(cycles.map((length) => [length, 1])).counts.map(logFactorial));
    return fixedCovers(shape, cycles) / Math.exp(logCommuting);
  });
  return sum(terms);
}

export function patternSize(shape: Shape): SpaceSize {
  const { M, k, r } = shape;
  const logLetters = logSum(times(Math.min(k, r) + 1, (members) => logChoose(k, members)));
  const logSymmetries = logFactorial(k);
  const logCandidates = logMultisets(logLetters, M - 1);
  const logEstimate = Math.max(logCandidates - logSymmetries, Math.log(M));
  const isCounted = k <= MAX_ROWS && logEstimate < Math.log(MAX_COVERS);
  const logCovers = isCounted ? Math.log(countCovers(shape)) : logEstimate;
  const { plans, complete } = k <= MAX_ROWS ? listPlans(shape) : { plans: [], complete: false };
  return {
    logColumnClasses: logLetters,
    logSymmetries,
    logCandidates,
    logVariables: logCovers + Math.log(Math.max(1, plans.length)),
    logConstraints: logCovers + logLetters,
    logViews: logCovers + logLetters,
    cutShort: !complete,
  };
}
