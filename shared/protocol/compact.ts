/** The body of `POST /v1/compact`: a range of columns, with its entries packed into bits. */

import { InputError, requireInteger } from "../errors.ts";
import { LIMITS } from "../limits.ts";
import { times } from "../numbers.ts";
import { HEADER_BYTES, readHeader, requireLength, writeHeader } from "./header.ts";
import { formFor, type Query, queryOf } from "./query.ts";

/** The entries start after the header, and two bytes for `outside`. */
const START = HEADER_BYTES + 2;

/** Three entries make one number in base `outside`, which wastes less than a bit for each three. */
const bitsOfThree = (outside: number): number => 32 - Math.clz32(outside ** 3 - 1);

export const compactBytes = (entries: number, outside: number): number =>
  START + Math.ceil((Math.ceil(entries / 3) * bitsOfThree(outside)) / 8);

/** Undefined if an entry is too large, as in a sampler that has dummies of its own. */
export function writeCompact(query: Query): Buffer | undefined {
  const { count, rows, picks } = query;
  const { kind, outside } = query.form;
  if (kind === "linear") return undefined;
  const entries = rows.length * count;
  const body = writeHeader(query, compactBytes(entries, outside));
  body.writeUInt16LE(outside, HEADER_BYTES);
  const span = 2 ** bitsOfThree(outside);
  // Up to 37 bits wait in `bits`, so it is a double, and `scale` is 2 to their number.
  let [bits, scale, to] = [0, 1, START];
  for (let done = 0, row = 0, column = 0; done < entries; scale *= span) {
    for (let digit = 0, place = scale; digit < 3 && done < entries; digit++, done++) {
      const entry = rows[row]![picks[column]!]!;
      if (!(entry < outside && entry === entry >>> 0)) return undefined;
      bits += entry * place;
      place *= outside;
      if (++row === rows.length) [row, column] = [0, column + 1];
    }
    for (; scale * span >= 256; scale /= 256, bits = Math.floor(bits / 256))
      body[to++] = bits % 256;
  }
  if (to < body.length) body[to] = bits;
  return body;
}

/** An error gives the place of a fault and never an entry, like those of a JSON query. */
export function readCompact(body: Buffer, M: number): Query {
  const { first, count, height, stripes } = readHeader(body, M, START, 0);
  const outside = body.readUInt16LE(HEADER_BYTES);
  requireInteger("outside", outside, Math.max(1, stripes), LIMITS.servers);
  const entries = height * count;
  requireLength(body, compactBytes(entries, outside));
  const rows = times(height, () => new Array<number>(count));
  const span = 2 ** bitsOfThree(outside);
  let [bits, scale, from] = [0, 1, START];
  for (let done = 0, row = 0, column = 0; done < entries; scale /= span) {
    for (; scale < span; scale *= 256) bits += body[from++]! * scale;
    const rest = Math.floor(bits / span);
    let three = (bits - rest * span) | 0;
    bits = rest;
    for (let digit = 0; digit < 3 && done < entries; digit++, done++) {
      rows[row]![column] = three % outside;
      three = (three / outside) | 0;
      if (++row === height) [row, column] = [0, column + 1];
    }
    if (three !== 0) throw new InputError(`the number that ends at entry ${done} is too large`);
  }
  if (bits !== 0) throw new InputError("the bits after the last entry are not zero");
  return queryOf(formFor(stripes, outside), { first, count }, rows);
}
