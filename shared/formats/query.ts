/**
 * A query (§III-A of the paper) is a matrix with a column for each file. This file says how client
 * and server hold one, and what follows from it, such as the length of its answer.
 *
 * Only the columns of a range of files are held; all other entries are `form.outside`. With M = 4,
 * outside = 5, first = 1, count = 3, rows = [[0, 2], [1, 0]] and picks = [1, 0, 1], the matrix has
 * the rows [5, 2, 0, 2] and [5, 0, 1, 0].
 */

import type { Matrix } from "../field/field.ts";
import { times } from "../numbers.ts";
import type { Layout } from "./layout.ts";

/** How to read a query's entries. */
export interface Form<Kind = "sums" | "linear" | "whole"> {
  /**
   * - `sums`: an entry below `stripes` is *real*, and names a stripe of its file. Any other is a
   *   *dummy*, worth zero. A row is answered with the sum of the stripes that it names.
   * - `linear`: a file has a coefficient for each of its stripes.
   * - `whole`: the files in the range are sent as they are stored, and `stripes` is 0.
   */
  readonly kind: Kind;
  /** Into how many stripes each file is cut. */
  readonly stripes: number;
  /** The entry that fills the columns outside the range. Those inside are smaller. */
  readonly outside: number;
}

/** Sums, or with no stripes to sum, whole files. */
export const formFor = (stripes: number, outside: number): Form<"sums" | "whole"> => ({
  kind: stripes === 0 ? "whole" : "sums",
  stripes,
  outside,
});

/** The entries that a file has in each row. */
export const widthOf = ({ kind, stripes }: Form): number => (kind === "linear" ? stripes : 1);

/** The `count` consecutive files that start at file `first`, numbered from 0. */
export interface Range {
  readonly first: number;
  readonly count: number;
}

/**
 * Most queries have few different columns, so those are listed once, and each file picks one. A
 * linear query lists every file's column, in order.
 */
export interface Query extends Range {
  readonly form: Form;
  /** The listed columns, row by row. Some of them may be picked by no file. */
  readonly rows: readonly ArrayLike<number>[];
  /** For each file of the range, its place among the listed columns. */
  readonly picks: Uint32Array;
}

/** One file's entries, top to bottom. */
export type Column = readonly number[];

let counting = new Uint32Array(0);

/** 0, 1, 2, …: the picks of a query that lists a column for every file. Callers do not change it. */
export function inOrder(count: number): Uint32Array {
  if (counting.length < count) counting = new Uint32Array(2 * count).map((_, at) => at);
  return counting.subarray(0, count);
}

/** The query whose rows hold the entries of every file of the range. */
export const queryOf = (form: Form, { first, count }: Range, rows: Query["rows"]): Query => ({
  form,
  first,
  count,
  rows,
  picks: inOrder(count),
});

/** What a server gets when nothing is wanted of it: one row, and no column. */
export const emptyQuery = (form: Form): Query => queryOf(form, { first: 0, count: 0 }, [[]]);

/**
 * Whether the query asks for every file as stored, which `GET /v1/shard` answers. With only K
 * servers, no smaller download hides the wanted file completely.
 */
export const isWholeShard = ({ form, count }: Query, M: number): boolean =>
  form.kind === "whole" && count === M;

/** How many columns the query lists in `rows`. */
export const listedIn = ({ form, rows }: Query): number => (rows[0]?.length ?? 0) / widthOf(form);

/** How many files pick each listed column. */
export function usesOf(query: Query): Uint32Array {
  const { picks } = query;
  const uses = new Uint32Array(listedIn(query));
  for (let at = 0; at < picks.length; at++) uses[picks[at]!]!++;
  return uses;
}

/** The entry of a file in a row. In a linear query it has one for each `stripe`. */
export function entryOf(query: Query, row: number, file: number, stripe: number = 0): number {
  const { form, first, count, rows, picks } = query;
  if (file < first || file >= first + count) return form.outside;
  return rows[row]![picks[file - first]! * widthOf(form) + stripe]!;
}

/** The entries of these files, written out. */
export function entriesOver(query: Query, { first, count }: Range): number[][] {
  const { form, picks } = query;
  const width = widthOf(form);
  const [start, end] = [
    Math.max(first, query.first),
    Math.min(first + count, query.first + query.count),
  ];
  return query.rows.map((row) => {
    const entries = new Array<number>(count * width).fill(form.outside);
    for (let file = start; file < end; file++)
      for (let at = 0; at < width; at++)
        entries[(file - first) * width + at] = row[picks[file - query.first]! * width + at]!;
    return entries;
  });
}

/** The paper's matrix, with all M columns. A whole shard's has no rows. */
export const matrixOf = (query: Query, M: number): Matrix =>
  isWholeShard(query, M) ? [] : entriesOver(query, { first: 0, count: M });

/** The inverse of `matrixOf`. It leaves out the columns at either end that hold only `outside`. */
export function fromMatrix(matrix: Matrix, form: Form, M: number): Query {
  if (matrix.length === 0)
    return queryOf(form, { first: 0, count: M }, form.kind === "whole" ? [times(M, () => 0)] : []);
  const width = widthOf(form);
  const isInside = (_: number, at: number): boolean =>
    matrix.some((row) => row[at] !== form.outside);
  const first = Math.max(0, Math.floor(matrix[0]!.findIndex(isInside) / width));
  const count = Math.ceil((matrix[0]!.findLastIndex(isInside) + 1) / width) - first;
  const rows = matrix.map((row) => row.slice(first * width, (first + count) * width));
  return queryOf(form, { first, count }, rows);
}

/** Rows to columns, or columns to rows. */
export function transpose(matrix: Query["rows"]): number[][] {
  return times(matrix[0]?.length ?? 0, (at) => matrix.map((line) => line[at]!));
}

/** The least range that holds the columns of all these. */
function spanOf(ranges: readonly Range[]): Range {
  let [first, end] = [Infinity, 0];
  for (const range of ranges)
    if (range.count > 0)
      [first, end] = [Math.min(first, range.first), Math.max(end, range.first + range.count)];
  return end === 0 ? { first: 0, count: 0 } : { first, count: end - first };
}

/** The files whose entries differ between two queries, in the rows that both have. */
export function differences(a: Query, b: Query): number[] {
  const [height, width] = [Math.min(a.rows.length, b.rows.length), widthOf(a.form)];
  const { first, count } = spanOf([a, b]);
  const isAligned = a.rows === b.rows && a.first === b.first && a.count === b.count;
  const found: number[] = [];
  const [ours, theirs] = [a.picks, b.picks];
  for (let at = 0; at < count && a !== b; at++) {
    if (isAligned) while (at < count - 1 && ours[at] === theirs[at]) at++;
    const file = first + at;
    let isSame = true;
    for (let row = 0; isSame && row < height; row++)
      for (let stripe = 0; isSame && stripe < width; stripe++)
        isSame = entryOf(a, row, file, stripe) === entryOf(b, row, file, stripe);
    if (!isSame) found.push(file);
  }
  return found;
}

/**
 * For each row, its "leader": the first file of which it names a stripe. No later file is longer,
 * so the sum is as long as the stripe of the leader. A row of dummies is not answered, and has −1.
 * A linear row counts as naming its whole range, whatever its coefficients.
 */
export function leadersOf({ form, first, count, rows, picks }: Query): number[] {
  return rows.map((row) => {
    if (form.kind === "linear" && count > 0) return first;
    for (let at = 0; at < count; at++) if (row[picks[at]!]! < form.stripes) return first + at;
    return -1;
  });
}

export const answeredRows = (query: Query): number =>
  leadersOf(query).filter((file) => file >= 0).length;

/** An answer's length follows from its query alone. */
export function answerBytesOf(layout: Layout, query: Query): number {
  const { form, first, count } = query;
  if (form.kind === "whole") return layout.offsetOf(first + count) - layout.offsetOf(first);
  return leadersOf(query).reduce(
    (total, file) => (file < 0 ? total : total + layout.rowBytes(file, form.stripes)),
    0,
  );
}

/** The files among which a round's queries hide the wanted one. */
export interface Crowd extends Range {
  /** One file, for which only some of the servers are asked. */
  readonly isAlone: boolean;
}

/** The crowd of one fetch, from its queries: the least range that holds all their columns. */
export function crowdOf(queries: readonly Range[]): Crowd {
  const { first, count } = spanOf(queries);
  return { first, count, isAlone: count === 1 && queries.some((query) => query.count === 0) };
}
