/** A query as a server works on it: only the range of columns that it is about. */
import { times } from "../numbers.ts";
import type { Layout } from "./layout.ts";
import { type Query, WHOLE_SHARD } from "./query.ts";

/** How to read a query's entries. */
export interface Form {
  /** Into how many stripes each file is cut. At 0, the files in the range are sent whole. */
  readonly stripes: number;
  /** The entry that fills the columns outside the range. Those inside are smaller. */
  readonly outside: number;
  /** A file has a coefficient for each stripe, and not one entry that names a stripe. */
  readonly isLinear?: boolean;
}

/** The entries that a file has in each row. */
export const widthOf = ({ isLinear, stripes }: Form): number => (isLinear ? stripes : 1);

export interface Range {
  readonly first: number;
  readonly count: number;
}

export interface Question extends Form, Range {
  /** The entries of the range alone. */
  readonly rows: readonly ArrayLike<number>[];
}

/** Two bytes an entry, since fresh memory is most of what a query for many files costs. */
function cut(row: readonly number[], first: number, end: number): Uint16Array {
  const part = new Uint16Array(end - first);
  for (let at = first; at < end; at++) part[at - first] = Math.min(row[at]!, 0xffff);
  return part;
}

/** Leaves out the columns at either end that hold nothing but `outside`. */
export function narrow(query: Query, form: Form, M: number): Question {
  // Named one by one, since spreading `form` is a measurable part of a small retrieval.
  const { stripes, outside, isLinear } = form;
  if (query.length === 0) return { stripes, outside, isLinear, first: 0, count: M, rows: [] };
  const isOutside = (at: number): boolean => {
    for (let row = 0; row < query.length; row++) if (query[row]![at] !== outside) return false;
    return true;
  };
  let [first, end] = [0, query[0]!.length];
  while (end > 0 && isOutside(end - 1)) end--;
  while (first < end && isOutside(first)) first++;
  const width = widthOf(form);
  [first, end] = [first - (first % width), width * Math.ceil(end / width)];
  const rows = end - first === query[0]!.length ? query : query.map((row) => cut(row, first, end));
  return { stripes, outside, isLinear, first: first / width, count: (end - first) / width, rows };
}

/** The inverse of `narrow`. */
export function widen(question: Omit<Question, "count">, M: number): Query {
  const { first, rows, outside } = question;
  const width = widthOf(question);
  if (rows.length === 0) return WHOLE_SHARD;
  return rows.map((row) => {
    const full = new Array<number>(M * width).fill(outside);
    for (let at = 0; at < row.length; at++) full[first * width + at] = row[at]!;
    return full;
  });
}

/**
 * For each row, the longest file that it names, whose stripe is as long as the row's sum. That is
 * the first file, by the order of the columns. A row that names none, and is not answered, has −1.
 * A linear row names its whole range, whatever its coefficients.
 */
export function leadersOf({ first, count, stripes, rows, isLinear }: Question): number[] {
  return times(rows.length, (row) => {
    for (let at = 0; at < count; at++) if (isLinear || rows[row]![at]! < stripes) return first + at;
    return -1;
  });
}

/** An answer's length follows from its question alone. */
export function answerBytesOf(layout: Layout, question: Question): number {
  const { first, count, stripes } = question;
  if (stripes === 0) return layout.offsetOf(first + count) - layout.offsetOf(first);
  return leadersOf(question).reduce(
    (total, file) => (file < 0 ? total : total + layout.rowBytes(file, stripes)),
    0,
  );
}

/** The files among which a round's queries hide the wanted one. */
export interface Crowd extends Range {
  /** One file, for which only some of the servers are asked. */
  readonly isAlone: boolean;
}

/** The least range that holds all of these. */
export function crowdOf(ranges: readonly Range[]): Crowd {
  let [first, end, isAlone] = [Infinity, 0, false];
  for (const range of ranges) {
    if (range.count === 0) isAlone = true;
    else [first, end] = [Math.min(first, range.first), Math.max(end, range.first + range.count)];
  }
  return { first, count: end - first, isAlone: isAlone && end - first === 1 };
}

export const COMPACT_ROUTE = "/v1/compact";
export const LINEAR_ROUTE = "/v1/linear";

/** The routes for binary queries that a server of this release lists. */
export const ROUTES: readonly string[] = [COMPACT_ROUTE, LINEAR_ROUTE];
