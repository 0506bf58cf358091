/**
 * Converts between field elements as numbers, and the bytes that store them. In a field of more
 * than 256 elements a symbol takes two bytes, low byte first: 258 is stored as 2, 1.
 */

import { times } from "../numbers.ts";
import type { Block, Field } from "./field.ts";

/** Writes the symbols into `block`, or into a new block if none is given. */
export function toBlock(
  { symbolBytes }: Field,
  symbols: ArrayLike<number>,
  block: Block = new Uint8Array(symbols.length * symbolBytes),
): Block {
  for (let at = 0; at < symbols.length; at++) {
    block[at * symbolBytes] = symbols[at]!;
    if (symbolBytes === 2) block[2 * at + 1] = symbols[at]! >> 8;
  }
  return block;
}

export const symbolAt = ({ symbolBytes }: Field, block: Block, at: number): number =>
  symbolBytes === 1 ? block[at]! : block[2 * at]! | (block[2 * at + 1]! << 8);

export const toSymbols = (field: Field, block: Block): number[] =>
  times(block.length / field.symbolBytes, (at) => symbolAt(field, block, at));

/**
 * Replaces each symbol that is outside the field by its remainder: in GF(7), 9 becomes 2. Only a
 * wrong answer holds such a symbol, and the client then decodes it like any other wrong symbol.
 */
export function reduce(field: Field, block: Block): void {
  if (field.contains(block)) return;
  const remainders = toSymbols(field, block).map((symbol) => symbol % field.order);
  toBlock(field, remainders, block);
}
