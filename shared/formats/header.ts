/**
 * The 12 bytes that start every binary query. `first` and `count`, in four bytes each, give the
 * range of files whose columns are sent. The numbers of rows and of stripes follow, in two bytes
 * each.
 */

import { allocate } from "#runtime";
import { readNumber, writeNumber } from "../bytes.ts";
import { InputError, requireInteger } from "../errors.ts";
import { LIMITS } from "../limits.ts";
import { plural } from "../text.ts";
import type { Query, Range } from "./query.ts";

export const HEADER_BYTES = 12;

/** A body of `length` bytes, with all after the header left to fill. */
export function writeHeader({ first, count, rows, form }: Query, length: number): Uint8Array {
  const body = allocate(length);
  writeNumber(body, 0, 4, first);
  writeNumber(body, 4, 4, count);
  writeNumber(body, 8, 2, rows.length);
  writeNumber(body, 10, 2, form.stripes);
  return body;
}

/**
 * Reads and checks the header, for a store of M files. `height` is the number of rows. `least` is
 * the length of the header with any fields that the route adds. `leastStripes` is 0 if the route
 * can ask for whole files, which it does by giving 0 stripes.
 */
export function readHeader(
  body: Uint8Array,
  M: number,
  least: number,
  leastStripes: 0 | 1,
): Range & { height: number; stripes: number } {
  if (body.length < least)
    throw new InputError(`the body has ${plural(body.length, "byte")}; its header takes ${least}`);
  const [first, count] = [readNumber(body, 0, 4), readNumber(body, 4, 4)];
  const [height, stripes] = [readNumber(body, 8, 2), readNumber(body, 10, 2)];
  requireInteger("first + count", first + count, 0, M);
  requireInteger("rows", height, 1, LIMITS.servers);
  requireInteger("stripes", stripes, leastStripes, LIMITS.servers);
  requireEntries(height * count);
  return { first, count, height, stripes };
}

export function requireLength(body: Uint8Array, expected: number): void {
  if (body.length === expected) return;
  throw new InputError(
    `the body has ${plural(body.length, "byte")}; its header calls for ${expected}`,
  );
}

/** Only the columns of the range count, so a small crowd can be asked for in a store of any size. */
export function requireEntries(entries: number): void {
  requireInteger("the entries of the query", entries, 0, LIMITS.queryEntries);
}
