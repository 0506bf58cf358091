/**
 * GF(2^8) in plain TypeScript. Tests compare the SIMD kernels with it, and it replaces them where
 * they cannot run.
 *
 * The bits of a byte are the coefficients of a polynomial over GF(2), so addition is XOR.
 * Multiplication adds logarithms to the base x, which is the byte 2. For example, 2 · 128 = x^8 =
 * 0x1d.
 */

import type { Block, Field, Matrix } from "./field.ts";

/** x^8 + x^4 + x^3 + x^2 + 1, in which x generates the field. Stored shards depend on it. */
const POLYNOMIAL = 0x11d;

/** The powers of x, listed twice so that a sum of two logarithms needs no reduction mod 255. */
const EXP = new Uint8Array(2 * 255);
const LOG = new Uint8Array(256);
for (let power = 0, value = 1; power < 255; power++) {
  EXP[power] = EXP[power + 255] = value;
  LOG[value] = power;
  value = value & 0x80 ? (value << 1) ^ POLYNOMIAL : value << 1;
}

const mul = (a: number, b: number): number => (a === 0 || b === 0 ? 0 : EXP[LOG[a]! + LOG[b]!]!);

/** PRODUCTS[c][v] is c · v. The table of a coefficient c is filled on first use. */
const PRODUCTS: Uint8Array[] = [];

function multiplyAdd(coefficient: number, input: Block, output: Block): void {
  PRODUCTS[coefficient] ??= new Uint8Array(256).map((_, value) => mul(coefficient, value));
  const products = PRODUCTS[coefficient];
  for (let at = 0; at < output.length; at++) output[at]! ^= products[input[at]!]!;
}

export const plainGf256: Field = {
  order: 256,
  symbolBytes: 1,
  symbolBits: 8,
  add: (a: number, b: number): number => a ^ b,
  sub: (a: number, b: number): number => a ^ b,
  mul,
  inv(a: number): number {
    if (a === 0) throw new RangeError("zero has no inverse");
    return EXP[255 - LOG[a]!]!;
  },
  accumulate(source: Block, terms: ArrayLike<number>, total: Block): void {
    for (let at = 0; at < terms.length; at += 3) {
      multiplyAdd(terms[at + 2]!, source.subarray(terms[at]), total.subarray(0, terms[at + 1]));
    }
  },
  combine(matrix: Matrix, inputs: readonly Block[], outputs: readonly Block[]): void {
    for (const [row, output] of outputs.entries()) {
      output.fill(0);
      for (const [column, input] of inputs.entries()) {
        multiplyAdd(matrix[row]![column]!, input, output);
      }
    }
  },
  contains: (): boolean => true,
};
