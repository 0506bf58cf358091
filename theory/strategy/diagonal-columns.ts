/**
 * Diagonal columns: a family of query columns in which one number x, from 0 to n − 1, gives a
 * file's whole column. That keeps queries short. ZTSL (arXiv 1903.08229) also draws one number for
 * each file.
 *
 * As in the paper, N / K = n / k in lowest terms. A file has r = n − k stripes, numbered from 0,
 * and the entry r is a dummy. With w = max(k, r), row i of the column x < w holds min((i + x) mod
 * w, r), and any larger x gives only dummies. At (N, K) = (5, 3), where r = 2, the columns for x =
 * 0 to 4 are [0, 1, 2], [1, 2, 0], [2, 0, 1], [2, 2, 2] and [2, 2, 2].
 *
 * Server j gets the column of (x + j) mod n for the wanted file. So each row is a dummy at K
 * servers and each stripe is asked of K servers, which is what decoding needs.
 */

import { compactBytes } from "../../shared/formats/compact.ts";
import { diagonalBytes, diagonalRows, digitOf } from "../../shared/formats/diagonal.ts";
import { type Column, transpose } from "../../shared/formats/query.ts";
import { sum, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { capacity, type Shape } from "../../shared/shape.ts";
import { type Part, privatePart } from "./blend.ts";
import type { ColumnCounts } from "./measures.ts";
import type { Draw } from "./sampler.ts";

/** The column of each x. */
export function diagonalColumns({ n, k, r }: Shape): Column[] {
  const columns = transpose(diagonalRows(k, r));
  return times(n, (x) => columns[x] ?? columns.at(-1)!);
}

/**
 * The wanted file's column at each server. The starting x is uniform and must stay secret: that
 * makes each server's column uniform, like a column of the cover.
 */
export function shifted({ N, n }: Shape, columns: readonly Column[], random: Random): Column[] {
  const x = random.int(n);
  return times(N, (server) => columns[(x + server) % n]!);
}

/**
 * ln of the probability that a uniform x gives this column. It is 1/n for each x < w, and the
 * column of dummies has the other n − w = min(k, r) values of x.
 */
export function logDiagonal({ n, k, r }: Shape, column: Column): number {
  const rows = column.map((entry) => [entry]);
  const digit = column.length === k ? digitOf(rows, 0, r) : undefined;
  if (digit === undefined) return -Infinity;
  return Math.log((digit === Math.max(k, r) ? Math.min(k, r) : 1) / n);
}

/**
 * The bytes of a query of `height` rows about `count` files, whose columns are all diagonal. A
 * query that has fewer files than M and also a height other than k goes in the compact encoding.
 */
export const queryBytes = ({ M, n, k, r }: Shape, count: number, height: number): number =>
  count === M || height === k ? diagonalBytes(count, height, r) : compactBytes(count * height, n);

/**
 * The part in which every file's x is uniform and independent, so that it leaks nothing. Each entry
 * names a stripe with probability r / n, as in ZYQT, so it too reaches the capacity.
 */
export function uniformDiagonal(shape: Shape): Part {
  const { M, N, n, k, r } = shape;
  const columns = diagonalColumns(shape);
  return privatePart({
    cost: 1 / capacity(shape),
    distribution: {
      kind: "columns",
      columnClasses: [columns],
      draw: (random: Random): Draw => ({ cover: [], wanted: shifted(shape, columns, random) }),
      isShuffled: false,
      isRelabelled: false,
    },
    uploadBytes: N * queryBytes(shape, M, k),
    logChanceOf: (counted: ColumnCounts): number =>
      sum(counted.map(([column, files]) => files * logDiagonal(shape, column))),
    logQuerySets: (): number => (M - 1) * Math.log(Math.max(k, r) + 1) + Math.log(n),
  });
}
