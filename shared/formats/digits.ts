/**
 * Packs the entries of a binary query, which are digits in a small base, into bits. Each three
 * digits a, b, c make the number a + b · base + c · base², which is written least significant bit
 * first, and wastes less than one bit. In base 5, the digits 1, 2, 3 make 86, and take 7 bits where
 * separate digits would take 9.
 */

import { InputError } from "../errors.ts";

const bitsPerTriple = (base: number): number => 32 - Math.clz32(base ** 3 - 1);

export const packedBytes = (digits: number, base: number): number =>
  Math.ceil((Math.ceil(digits / 3) * bitsPerTriple(base)) / 8);

/** Writes the digits into `body`, which must have `packedBytes` bytes. */
export function packDigits(digits: Uint16Array, base: number, body: Uint8Array): void {
  const bits = bitsPerTriple(base);
  const { length } = digits;
  let pending = 0;
  let used = 0;
  let to = 0;
  for (let at = 0; at < length; at += 3) {
    let three = digits[at]!;
    if (at + 1 < length) three += base * digits[at + 1]!;
    if (at + 2 < length) three += base * base * digits[at + 2]!;
    // With the pending bits, a number can exceed 32 bits, so its first byte is written separately.
    if (used + bits < 8) {
      pending |= three << used;
      used += bits;
      continue;
    }
    body[to++] = pending | (three << used);
    pending = three >>> (8 - used);
    for (used += bits - 8; used >= 8; used -= 8, pending >>>= 8) body[to++] = pending;
  }
  if (used > 0) body[to] = pending;
}

/**
 * Reads `count` digits, and refuses bits that `packDigits` would not have written. An error gives
 * only the place of the fault, since a digit would reveal part of the query.
 */
export function unpackDigits(body: Uint8Array, count: number, base: number): Uint32Array {
  const bits = bitsPerTriple(base);
  const digits = new Uint32Array(count + 2);
  let pending = 0;
  let held = 0;
  let from = 0;
  for (let at = 0; at < count; at += 3) {
    let three = 0;
    let filled = 0;
    for (; filled + held < bits; filled += held, pending = body[from++]!, held = 8)
      three |= pending << filled;
    three |= (pending & ((1 << (bits - filled)) - 1)) << filled;
    pending >>>= bits - filled;
    held -= bits - filled;
    const two = (three / base) | 0;
    const last = (two / base) | 0;
    digits[at] = three - two * base;
    digits[at + 1] = two - last * base;
    digits[at + 2] = last;
    if (last >= base || (at + 3 > count && digits[count]! + digits[count + 1]! > 0))
      throw new InputError(
        `the number that ends at entry ${Math.min(count, at + 3)} is too large: a digit is out of range`,
      );
  }
  if (pending !== 0) throw new InputError("the bits after the last entry are not zero");
  return digits.subarray(0, count);
}
