/** The start of every binary query: `first` and `count` in four bytes each, `rows` and `stripes` in two. */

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

/** `least` is the length of the route's whole header. Only a route for whole files takes 0 stripes. */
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
  requireEntries(height * M);
  return { first, count, height, stripes };
}

export function requireLength(body: Uint8Array, expected: number): void {
  if (body.length === expected) return;
  throw new InputError(
    `the body has ${plural(body.length, "byte")}; its header calls for ${expected}`,
  );
}

export function requireEntries(entries: number): void {
  requireInteger("the entries of the full matrix", entries, 1, LIMITS.queryEntries);
}
