/**
 * Diagonal columns, which take one number x in Z_n for each file. With w = max(k, r), row i of the
 * column x < w holds min((i + x) mod w, r), and any larger x is empty. Server j gets x + j for the
 * wanted file, so each row is a dummy at K servers, and each stripe reaches K. ZTSL (arXiv
 * 1903.08229) also draws one number for each file.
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

export function shifted({ N, n }: Shape, columns: readonly Column[], random: Random): Column[] {
  const x = random.int(n);
  return times(N, (server) => columns[(x + server) % n]!);
}

/** ln of the chance that a uniform x gives this column. */
export function logDiagonal({ n, k, r }: Shape, column: Column): number {
  const rows = column.map((entry) => [entry]);
  const digit = column.length === k ? digitOf(rows, 0, r) : undefined;
  if (digit === undefined) return -Infinity;
  return Math.log((digit === Math.max(k, r) ? Math.min(k, r) : 1) / n);
}

/** The bytes of a query for `count` files whose columns are all diagonal. */
export const queryBytes = ({ M, n, k, r }: Shape, count: number, height: number): number =>
  count === M || height === k ? diagonalBytes(count, height, r) : compactBytes(count * height, n);

/** It leaks nothing, and each entry is real with ZYQT's chance r / n, so it downloads the same. */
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
