/**
 * Writes and reads the body of `POST /v1/compact`, a binary query for sums or for whole files.
 * After the header come two bytes for `outside`, the entry that fills the columns outside the range
 * of files. The entries inside are smaller, so they follow as digits in base `outside`, column by
 * column. The rows [0, 1] and [2, 3] are sent as the digits 0, 2, 1, 3.
 */

import { readNumber, writeNumber } from "../bytes.ts";
import { requireInteger } from "../errors.ts";
import { LIMITS } from "../limits.ts";
import { times } from "../numbers.ts";
import { packDigits, packedBytes, unpackDigits } from "./digits.ts";
import { HEADER_BYTES, readHeader, requireLength, writeHeader } from "./header.ts";
import { formFor, type Query, queryOf } from "./query.ts";

/** The entries start after the header, and two bytes for `outside`. */
const START = HEADER_BYTES + 2;

export const compactBytes = (entries: number, outside: number): number =>
  START + packedBytes(entries, outside);

/**
 * Undefined if this format cannot carry the query: it is linear, or has an entry that is no digit,
 * as when a custom sampler uses larger numbers for its dummies.
 */
export function writeCompact(query: Query): Uint8Array | undefined {
  const { count, rows, picks } = query;
  const { kind, outside } = query.form;
  if (kind === "linear") return undefined;
  const digits = new Uint16Array(rows.length * count);
  for (const [at, row] of rows.entries()) {
    for (let column = 0; column < count; column++) {
      const entry = row[picks[column]!]!;
      if (!(entry < outside && entry === entry >>> 0)) return undefined;
      digits[column * rows.length + at] = entry;
    }
  }
  const body = writeHeader(query, compactBytes(digits.length, outside));
  writeNumber(body, HEADER_BYTES, 2, outside);
  packDigits(digits, outside, body.subarray(START));
  return body;
}

export function readCompact(body: Uint8Array, M: number): Query {
  const { first, count, height, stripes } = readHeader(body, M, START, 0);
  const outside = readNumber(body, HEADER_BYTES, 2);
  requireInteger("outside", outside, Math.max(1, stripes), LIMITS.servers);
  requireLength(body, compactBytes(height * count, outside));
  const digits = unpackDigits(body.subarray(START), height * count, outside);
  const rows = times(height, (row) => {
    const entries = new Array<number>(count);
    for (let column = 0; column < count; column++) entries[column] = digits[column * height + row]!;
    return entries;
  });
  return queryOf(formFor(stripes, outside), { first, count }, rows);
}
