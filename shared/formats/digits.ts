/**
 * Small numbers, packed into bits. Three digits make one number, which wastes less than a bit for
 * each three. Digits and bits both come least significant first.
 */
import { InputError } from "../errors.ts";

const bitsOfThree = (base: number): number => 32 - Math.clz32(base ** 3 - 1);

export const packedBytes = (digits: number, base: number): number =>
  Math.ceil((Math.ceil(digits / 3) * bitsOfThree(base)) / 8);

/** Fills `body`. */
export function packDigits(digits: Uint16Array, base: number, body: Uint8Array): void {
  const bits = bitsOfThree(base);
  const { length } = digits;
  let waiting = 0;
  let used = 0;
  let to = 0;
  for (let at = 0; at < length; at += 3) {
    let three = digits[at]!;
    if (at + 1 < length) three += base * digits[at + 1]!;
    if (at + 2 < length) three += base * base * digits[at + 2]!;
    // With what waits, a number can pass 32 bits, so the first byte is dealt with apart.
    if (used + bits < 8) {
      waiting |= three << used;
      used += bits;
      continue;
    }
    body[to++] = waiting | (three << used);
    waiting = three >>> (8 - used);
    for (used += bits - 8; used >= 8; used -= 8, waiting >>>= 8) body[to++] = waiting;
  }
  if (used > 0) body[to] = waiting;
}

/** An error gives the place of a fault and never a digit, which would say something of the query. */
export function unpackDigits(body: Uint8Array, count: number, base: number): Uint32Array {
  const bits = bitsOfThree(base);
  const digits = new Uint32Array(count + 2);
  let waiting = 0;
  let held = 0;
  let from = 0;
  for (let at = 0; at < count; at += 3) {
    let three = 0;
    let filled = 0;
    for (; filled + held < bits; filled += held, waiting = body[from++]!, held = 8)
      three |= waiting << filled;
    three |= (waiting & ((1 << (bits - filled)) - 1)) << filled;
    waiting >>>= bits - filled;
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
  if (waiting !== 0) throw new InputError("the bits after the last entry are not zero");
  return digits.subarray(0, count);
}
