/** GF(q) for a prime q. Single elements go through noble-curves; blocks stay in typed arrays. */
import { Field as nobleField } from "@noble/curves/abstract/modular.js";
import type { Block, Field, Matrix } from "./field.ts";

/** Products are below 2^32, so a double adds 2^21 of them exactly and is reduced only once. */
const totals = new Float64Array(4096);

export function primeField(order: number): Field {
  const scalars = nobleField(BigInt(order));
  const symbolBytes = order > 256 ? 2 : 1;

  function multiplyAdd(coefficient: number, input: Block, start: number, count: number): void {
    if (symbolBytes === 1) {
      for (let at = 0; at < count; at++) totals[at]! += coefficient * input[start + at]!;
      return;
    }
    for (let at = 0, byte = 2 * start; at < count; at++, byte += 2) {
      totals[at]! += coefficient * (input[byte]! | (input[byte + 1]! << 8));
    }
  }

  function reduce(output: Block, start: number, count: number): void {
    for (let at = 0, byte = symbolBytes * start; at < count; at++) {
      const symbol = totals[at]! - Math.floor(totals[at]! / order) * order;
      output[byte++] = symbol;
      if (symbolBytes === 2) output[byte++] = symbol >> 8;
    }
  }

  function dot(coefficients: readonly number[], inputs: readonly Block[], output: Block): void {
    const symbols = output.length / symbolBytes;
    for (let start = 0; start < symbols; start += totals.length) {
      const count = Math.min(totals.length, symbols - start);
      totals.fill(0, 0, count);
      for (const [at, input] of inputs.entries())
        multiplyAdd(coefficients[at]!, input, start, count);
      reduce(output, start, count);
    }
  }

  return {
    order,
    symbolBytes,
    symbolBits: 31 - Math.clz32(order),
    add: (a: number, b: number): number => Number(scalars.add(BigInt(a), BigInt(b))),
    sub: (a: number, b: number): number => Number(scalars.sub(BigInt(a), BigInt(b))),
    mul: (a: number, b: number): number => Number(scalars.mul(BigInt(a), BigInt(b))),
    inv: (a: number): number => Number(scalars.inv(BigInt(a))),
    accumulate(source: Block, terms: ArrayLike<number>, total: Block): void {
      const symbols = total.length / symbolBytes;
      for (let start = 0; start < symbols && terms.length > 0; start += totals.length) {
        const count = Math.min(totals.length, symbols - start);
        totals.fill(0, 0, count);
        multiplyAdd(1, total, start, count);
        for (let at = 0; at < terms.length; at += 3) {
          const left = Math.min(count, terms[at + 1]! / symbolBytes - start);
          multiplyAdd(terms[at + 2]!, source, terms[at]! / symbolBytes + start, left);
        }
        reduce(total, start, count);
      }
    },
    combine(matrix: Matrix, inputs: readonly Block[], outputs: readonly Block[]): void {
      for (const [row, output] of outputs.entries()) dot(matrix[row]!, inputs, output);
    },
    contains(block: Block): boolean {
      for (let byte = 0; byte < block.length; byte += symbolBytes) {
        const high = symbolBytes === 2 ? block[byte + 1]! << 8 : 0;
        if ((block[byte]! | high) >= order) return false;
      }
      return true;
    },
  };
}
