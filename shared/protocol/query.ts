import { times } from "../numbers.ts";
/**
 * A query matrix, as rows with one entry per file (§III-A of the paper). An entry below the number
 * of stripes is *real* and names a stripe of that file; any other is a *dummy*, worth zero.
 */
export type Query = readonly (readonly number[])[];

/** One file's entries, top to bottom. */
export type Column = readonly number[];

/** A server answers only the rows that have a real entry. */
export const isAnswered = (row: readonly number[], stripes: number): boolean =>
  row.some((entry) => entry < stripes);

export function answeredRows(query: Query, stripes: number): number {
  return query.reduce((count, row) => count + Number(isAnswered(row, stripes)), 0);
}

/** Rows to columns, or columns to rows. */
export function transpose(matrix: Query): number[][] {
  return times(matrix[0]?.length ?? 0, (at) => {
    const line = new Array<number>(matrix.length);
    for (let from = 0; from < matrix.length; from++) line[from] = matrix[from]![at]!;
    return line;
  });
}

/** The queries that share `cover`, a query's rows, but for each having its own column `wanted`. */
export function withColumns(cover: Query, wanted: number, columns: readonly Column[]): Query[] {
  return columns.map((column) => cover.map((row, at) => row.with(wanted, column[at]!)));
}

/** Stands for `GET /v1/shard`, the only private request when there are just K servers. */
export const WHOLE_SHARD: Query = [];
