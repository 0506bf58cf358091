/**
 * Builds the two linear programmes, single.ts and joint.ts, that bound the rate of every scheme.
 * docs/bound.md gives the argument.
 *
 * Without loss, a query is equally likely under b files, its *suspects*, and impossible under the
 * rest. The variables (the solver's columns) are probabilities of kinds of query, and entropies of
 * an answer, in file lengths, when some files are unknown and all others are given. By symmetry,
 * such an entropy depends only on how many files of each kind are unknown, so the entropies form a
 * grid.
 */

import { logChoose, range, times } from "../../../shared/numbers.ts";
import type { Dimensions } from "../../../shared/shape.ts";
import type { Constraint, LinearProgramme, Terms } from "../highs.ts";

/**
 * The variable for these counts of unknown files. Undefined if all are 0, where the entropy is
 * zero.
 */
export type Grid = (...counts: number[]) => number | undefined;

/**
 * A linear expression that may repeat a variable, or have an undefined one, which counts as zero.
 */
export type LooseTerms = readonly (readonly [column: number | undefined, coefficient: number])[];

/**
 * The probability that exactly i of s files, drawn from the M − 1 unwanted ones, are among the b −
 * 1 unwanted suspects. With M = 3, b = 2 and s = 1, it is 1/2 for i = 0 and for i = 1.
 */
const hypergeometric = (M: number, b: number, s: number, i: number): number =>
  Math.exp(logChoose(b - 1, i) + logChoose(M - b, s - i) - logChoose(M - 1, s));

/** The mean over sets of s unwanted files, of `at(suspects, others)`, times `factor`. */
export const meanOverSets = (
  M: number,
  b: number,
  s: number,
  factor: number,
  at: (i: number, j: number) => number | undefined,
): LooseTerms =>
  range(Math.min(s, b - 1) + 1)
    .filter((i) => s - i <= M - b)
    .map((i) => [at(i, s - i), factor * hypergeometric(M, b, s, i)]);

function merged(terms: LooseTerms): Terms {
  const totals = new Map<number, number>();
  for (const [column, value] of terms)
    if (column !== undefined) totals.set(column, (totals.get(column) ?? 0) + value);
  return [...totals].filter(([, value]) => value !== 0);
}

export class Builder {
  private columns = 0;
  private readonly rows: Constraint[] = [];

  constructor(private readonly shape: Dimensions) {}

  column(): number {
    return this.columns++;
  }

  atMost(upper: number, terms: LooseTerms): void {
    this.rows.push({ terms: merged(terms), upper });
  }

  equal(upper: number, terms: LooseTerms): void {
    this.rows.push({ terms: merged(terms), upper, isEquality: true });
  }

  /** Makes these columns probabilities that add up to 1. */
  distribution(columns: readonly number[]): void {
    this.rows.push({ terms: columns.map((column) => [column, 1]), upper: 1, isEquality: true });
  }

  /**
   * The entropy of an answer by how many files of each kind are unknown, from 0 to `sizes`, times
   * the probability in the column `p`. It is monotone, submodular, and at most 1/K for one file.
   */
  entropyGrid(sizes: readonly number[], p: number): Grid {
    const cells = sizes.reduce<number[][]>(
      (all, size) => all.flatMap((cell) => times(size + 1, (at) => [...cell, at])),
      [[]],
    );
    const columns = new Map(cells.slice(1).map((cell) => [cell.join(), this.column()]));
    // The constraints for each axis follow, in this order: one file gives at most p / K, since a
    // shard holds 1/K of it; the last step does not fall; and second differences are at most 0
    // (submodularity). The last two together make every step non-negative.
    const grid: Grid = (...counts) => columns.get(counts.join());
    const step = (cell: readonly number[], axis: number, by: number = 1): number[] =>
      cell.with(axis, cell[axis]! + by);
    for (const axis of range(sizes.length).filter((at) => sizes[at]! > 0)) {
      this.atMost(0, [
        [grid(...step(cells[0]!, axis)), 1],
        [p, -1 / this.shape.K],
      ]);
      this.atMost(0, [
        [grid(...step(sizes, axis, -1)), 1],
        [grid(...sizes), -1],
      ]);
      for (const other of range(axis + 1)) {
        for (const cell of cells) {
          const far = grid(...step(step(cell, axis), other));
          if (far === undefined) continue;
          this.atMost(0, [
            [far, 1],
            [grid(...cell), 1],
            [grid(...step(cell, axis)), -1],
            [grid(...step(cell, other)), -1],
          ]);
        }
      }
    }
    return grid;
  }

  finish(cost: LooseTerms, L: LooseTerms): LinearProgramme {
    const { columns, rows, shape } = this;
    // A probability is at most 1, and no answer has more entropy than a whole shard, M / K.
    const most = Math.max(1, shape.M / shape.K);
    return { columns, rows, most, cost: merged(cost), L: merged(L) };
  }
}
