/**
 * Turns the bytes of a file into field symbols before encoding, and back after decoding. A symbol
 * takes `symbolBits` bits, least significant first. In GF(5) that is two bits, so the byte
 * 0b11100100 becomes the symbols 0, 1, 2, 3.
 */

import type { Block, Field } from "./field.ts";

/** Fills all of `symbols`, with zeros once the bytes run out. */
export function pack(field: Field, bytes: Uint8Array, symbols: Block): void {
  if (field.order === 256) {
    symbols.set(bytes);
    symbols.fill(0, bytes.length);
    return;
  }
  const { symbolBits, symbolBytes } = field;
  let bits = 0;
  let bitCount = 0;
  for (let from = 0, to = 0; to < symbols.length; bitCount -= symbolBits, bits >>>= symbolBits) {
    for (; bitCount < symbolBits; bitCount += 8)
      bits |= (from < bytes.length ? bytes[from++]! : 0) << bitCount;
    const symbol = bits & ((1 << symbolBits) - 1);
    symbols[to++] = symbol;
    if (symbolBytes === 2) symbols[to++] = symbol >> 8;
  }
}

/**
 * The inverse of `pack`; over GF(2^8) it returns `symbols` itself. `valid` is false if a symbol
 * has more bits than `pack` would have put in it, which only wrong data can cause.
 */
export function unpack(field: Field, symbols: Block): { bytes: Uint8Array; valid: boolean } {
  if (field.order === 256) return { bytes: symbols, valid: true };
  const { symbolBits, symbolBytes } = field;
  const bytes = new Uint8Array(Math.ceil(((symbols.length / symbolBytes) * symbolBits) / 8));
  let excess = 0;
  let bits = 0;
  let bitCount = 0;
  let to = 0;
  for (let from = 0; from < symbols.length; from += symbolBytes) {
    const symbol = symbols[from]! | (symbolBytes === 2 ? symbols[from + 1]! << 8 : 0);
    excess |= symbol >> symbolBits;
    bits |= symbol << bitCount;
    for (bitCount += symbolBits; bitCount >= 8; bitCount -= 8, bits >>>= 8) bytes[to++] = bits;
  }
  if (bitCount > 0) bytes[to] = bits;
  return { bytes, valid: excess === 0 };
}
