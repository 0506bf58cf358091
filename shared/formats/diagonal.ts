/**
 * Writes and reads the body of `POST /v1/diagonal`, a binary query with one digit for each file.
 *
 * Let w be the larger of the numbers of rows and of stripes. A digit x < w stands for the
 * "diagonal" column x, x + 1, …, mod w, in which an entry that names no stripe is written as the
 * dummy `stripes`. The digit w stands for the column of dummies alone. With 3 rows and 2 stripes,
 * the digits 0 to 3 are the columns (0, 1, 2), (1, 2, 0), (2, 0, 1) and (2, 2, 2).
 */

import { Cache } from "../cache.ts";
import { times } from "../numbers.ts";
import { packDigits, packedBytes, unpackDigits } from "./digits.ts";
import { HEADER_BYTES, readHeader, requireLength, writeHeader } from "./header.ts";
import { formFor, listedIn, type Query } from "./query.ts";

/** Marks a listed column whose digit has not been worked out yet. No digit is this large. */
const UNKNOWN = 0xffff;

const tables = new Cache<number[][]>(4);

const entryFor = (x: number, row: number, w: number, stripes: number): number =>
  x < w ? Math.min((row + x) % w, stripes) : stripes;

/** The columns of the digits 0 … w, row by row. */
export function diagonalRows(height: number, stripes: number): number[][] {
  const w = Math.max(height, stripes);
  return tables.get(`${height} ${stripes}`, () =>
    times(height, (row) => times(w + 1, (x) => entryFor(x, row, w, stripes))),
  );
}

/**
 * The digit of column `at` of `rows`, or undefined if that column is not diagonal. Its first entry
 * that names a stripe fixes the only possible digit, which is then checked against every row.
 */
export function digitOf(rows: Query["rows"], at: number, stripes: number): number | undefined {
  const w = Math.max(rows.length, stripes);
  let real = 0;
  while (real < rows.length && !(rows[real]![at]! < stripes)) real++;
  const x = real === rows.length ? w : (rows[real]![at]! - real + w) % w;
  for (let row = 0; row < rows.length; row++)
    if (rows[row]![at] !== entryFor(x, row, w, stripes)) return undefined;
  return x;
}

export const diagonalBytes = (count: number, height: number, stripes: number): number =>
  HEADER_BYTES + packedBytes(count, Math.max(height, stripes) + 1);

/** Undefined unless the server would read the very same matrix back. */
export function writeDiagonal(query: Query, M: number): Uint8Array | undefined {
  const { form, count, rows, picks } = query;
  const { kind, stripes, outside } = form;
  if (kind !== "sums" || rows.length === 0) return undefined;
  if (count < M && outside !== rows.length + stripes) return undefined;
  const known = new Uint16Array(listedIn(query)).fill(UNKNOWN);
  const digits = new Uint16Array(count);
  for (let at = 0; at < count; at++) {
    const pick = picks[at]!;
    if (known[pick] === UNKNOWN) {
      const digit = digitOf(rows, pick, stripes);
      if (digit === undefined) return undefined;
      known[pick] = digit;
    }
    digits[at] = known[pick]!;
  }
  const body = writeHeader(query, diagonalBytes(count, rows.length, stripes));
  packDigits(digits, Math.max(rows.length, stripes) + 1, body.subarray(HEADER_BYTES));
  return body;
}

export function readDiagonal(body: Uint8Array, M: number): Query {
  const { first, count, height, stripes } = readHeader(body, M, HEADER_BYTES, 1);
  requireLength(body, diagonalBytes(count, height, stripes));
  const picks = unpackDigits(body.subarray(HEADER_BYTES), count, Math.max(height, stripes) + 1);
  const form = formFor(stripes, height + stripes);
  return { form, first, count, rows: diagonalRows(height, stripes), picks };
}
