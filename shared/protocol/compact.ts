/** The body of `POST /v1/compact`: a range of columns, with its entries packed into bits. */
import { InputError, requireInteger } from "../errors.ts";
import { LIMITS } from "../limits.ts";
import { times } from "../numbers.ts";
import { plural } from "../text.ts";
import type { Question } from "./question.ts";

/** `first` and `count` in four bytes each, then `rows`, `stripes` and `outside` in two. */
const HEADER_BYTES = 14;

/** Three entries make one number in base `outside`, which wastes less than a bit for each three. */
const bitsOfThree = (outside: number): number => 32 - Math.clz32(outside ** 3 - 1);

export const compactBytes = (entries: number, outside: number): number =>
  HEADER_BYTES + Math.ceil((Math.ceil(entries / 3) * bitsOfThree(outside)) / 8);

/** Undefined if an entry is too large, as in a sampler that has dummies of its own. */
export function writeCompact({
  first,
  count,
  rows,
  stripes,
  outside,
}: Question): Buffer | undefined {
  const entries = rows.length * count;
  const body = Buffer.allocUnsafe(compactBytes(entries, outside));
  body.writeUInt32LE(first, 0);
  body.writeUInt32LE(count, 4);
  body.writeUInt16LE(rows.length, 8);
  body.writeUInt16LE(stripes, 10);
  body.writeUInt16LE(outside, 12);
  const span = 2 ** bitsOfThree(outside);
  // Up to 37 bits wait in `bits`, so it is a double, and `scale` is 2 to their number.
  let [bits, scale, to] = [0, 1, HEADER_BYTES];
  for (let done = 0, row = 0, column = 0; done < entries; scale *= span) {
    for (let digit = 0, place = scale; digit < 3 && done < entries; digit++, done++) {
      const entry = rows[row]![column]!;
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
export function readCompact(body: Buffer, M: number): Question {
  if (body.length < HEADER_BYTES) {
    throw new InputError(
      `the body has ${plural(body.length, "byte")}; its header takes ${HEADER_BYTES}`,
    );
  }
  const [first, count] = [body.readUInt32LE(0), body.readUInt32LE(4)];
  const [height, stripes, outside] = [
    body.readUInt16LE(8),
    body.readUInt16LE(10),
    body.readUInt16LE(12),
  ];
  requireInteger("first + count", first + count, 0, M);
  requireInteger("rows", height, 1, Math.min(LIMITS.servers, Math.floor(LIMITS.queryEntries / M)));
  requireInteger("stripes", stripes, 0, LIMITS.servers);
  requireInteger("outside", outside, Math.max(1, stripes), LIMITS.servers);
  const entries = height * count;
  const expected = compactBytes(entries, outside);
  if (body.length !== expected) {
    throw new InputError(
      `the body has ${plural(body.length, "byte")}; its header calls for ${expected}`,
    );
  }
  const rows = times(height, () => new Array<number>(count));
  const span = 2 ** bitsOfThree(outside);
  let [bits, scale, from] = [0, 1, HEADER_BYTES];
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
  return { first, count, stripes, outside, rows };
}
