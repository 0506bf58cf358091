/** Queries as plain matrices, and as the fields of a body, for tests that write them by hand. */
import { readCompact, writeCompact } from "../../shared/formats/compact.ts";
import { readLinear, writeLinear } from "../../shared/formats/linear.ts";
import { entriesOver, formFor, queryOf } from "../../shared/formats/query.ts";

export const isAnswered = (row, stripes) => row.some((entry) => entry < stripes);

export const answeredRows = (matrix, stripes) =>
  matrix.filter((row) => isAnswered(row, stripes)).length;

export const fromFields = ({ first, count, rows, stripes, outside = stripes, isLinear }) =>
  queryOf(
    isLinear ? { kind: "linear", stripes, outside } : formFor(stripes, outside),
    { first, count },
    rows,
  );

export function toFields(query) {
  const { first, count, form } = query;
  const { stripes, outside, kind } = form;
  const rows = entriesOver(query, query);
  return { first, count, stripes, outside, rows, ...(kind === "linear" && { isLinear: true }) };
}

export const overAll = (rows, stripes) =>
  fromFields({ first: 0, count: rows[0].length, rows, stripes });

/** The matrix with all M columns. */
export const widen = ({ first, count, rows, outside }, M) =>
  rows.map((row) => [
    ...Array(first).fill(outside),
    ...row,
    ...Array(M - first - count).fill(outside),
  ]);

export const compact = {
  write: (fields) => writeCompact(fromFields(fields)),
  read: (body, M) => toFields(readCompact(body, M)),
};

export const linear = {
  write: (fields, field) => writeLinear(fromFields(fields), field),
  read: (body, M, field) => toFields(readLinear(body, M, field)),
};
