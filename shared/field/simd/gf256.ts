/** GF(2^8) with its bulk operations on the WebAssembly kernels of assembly/kernels.ts. */
import { KiB, MiB } from "../../limits.ts";
import type { Block, Field, Matrix } from "../field.ts";
import { plainGf256 } from "../gf256.ts";
import { binary } from "./binary.ts";

interface Kernels {
  xor(inputs: number, count: number, output: number, length: number): void;
  dot(tables: number, inputs: number, count: number, output: number, length: number): void;
  dotPair(
    tables: number,
    inputs: number,
    count: number,
    first: number,
    second: number,
    length: number,
  ): void;
}

// The memory, in order. It never grows, so views of it stay valid; untouched pages cost nothing.
const MAX_BLOCKS = 1024;
const PRODUCTS = 0; // two nibble tables for each of the 256 coefficients
const INPUT_LIST = PRODUCTS + 256 * 32;
const TABLE_LIST = INPUT_LIST + 4 * MAX_BLOCKS;
const STAGE = 64 * KiB; // blocks from outside pass through here, in slices that fit the cache
const WORKSPACE = STAGE + 256 * KiB;
const END = WORKSPACE + 48 * MiB;

const memory = new WebAssembly.Memory({ initial: END / (64 * KiB) });
const bytes = new Uint8Array(memory.buffer);
const words = new Uint32Array(memory.buffer);
const module = new WebAssembly.Module(Buffer.from(binary, "base64"));
const kernels = new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as Kernels;

/** The address of a coefficient's tables, which are filled on first use. */
function tablesOf(coefficient: number): number {
  const address = PRODUCTS + 32 * coefficient;
  if (bytes[address + 1] !== coefficient) {
    for (let nibble = 0; nibble < 16; nibble++) {
      bytes[address + nibble] = plainGf256.mul(coefficient, nibble);
      bytes[address + 16 + nibble] = plainGf256.mul(coefficient, nibble << 4);
    }
  }
  return address;
}

/**
 * Scratch blocks that the kernels reach without a copy. All callers share them, so their contents
 * last only until the caller yields or asks again.
 */
export function scratchBlocks(count: number, length: number): Block[] {
  if (WORKSPACE + count * length > END) {
    throw new RangeError(`${count} blocks of ${length} bytes do not fit the scratch memory`);
  }
  const blocks: Block[] = [];
  for (let start = WORKSPACE; blocks.length < count; start += length) {
    blocks.push(bytes.subarray(start, start + length));
  }
  return blocks;
}

const isScratch = (block: Block): boolean => block.buffer === bytes.buffer;

/** Runs `kernel` on slices that fit the cache: in place if it can, and else through the stage. */
function run(
  inputs: readonly Block[],
  outputs: readonly Block[],
  kernel: (sources: readonly number[], targets: readonly number[], length: number) => void,
): void {
  const count = inputs.length;
  const total = outputs[0]?.length ?? 0;
  if (count + outputs.length > MAX_BLOCKS) throw new RangeError(`over ${MAX_BLOCKS} blocks`);
  const slot = Math.floor((WORKSPACE - STAGE) / (count + outputs.length) / 64) * 64;
  const inPlace = inputs.every(isScratch) && outputs.every(isScratch);
  for (let start = 0; start < total; start += slot) {
    const length = Math.min(slot, total - start);
    if (inPlace) {
      const addressOf = (block: Block): number => block.byteOffset + start;
      kernel(inputs.map(addressOf), outputs.map(addressOf), length);
      continue;
    }
    const sources = inputs.map((input, at) => {
      bytes.set(length === total ? input : input.subarray(start, start + length), STAGE + at * slot);
      return STAGE + at * slot;
    });
    const targets = outputs.map((_, at) => STAGE + (count + at) * slot);
    kernel(sources, targets, length);
    for (let at = 0; at < outputs.length; at++) {
      outputs[at]!.set(bytes.subarray(targets[at], targets[at]! + length), start);
    }
  }
}

/** The XOR of the sources, or of those whose coefficient is not zero. */
function xor(sources: readonly number[], target: number, length: number, row?: readonly number[]): void {
  let count = 0;
  for (let at = 0; at < sources.length; at++) {
    if (row?.[at] !== 0) words[INPUT_LIST / 4 + count++] = sources[at]!;
  }
  kernels.xor(INPUT_LIST, count, target, length);
}

/** Rows that need multiplying go two to a pass. */
function multiply(matrix: Matrix, rows: readonly number[], sources: readonly number[], targets: readonly number[], length: number): void {
  words.set(sources, INPUT_LIST / 4);
  for (let turn = 0; turn < rows.length; turn += 2) {
    const [first, second] = [rows[turn]!, rows[turn + 1]];
    let at = TABLE_LIST / 4;
    for (const coefficient of matrix[first]!) words[at++] = tablesOf(coefficient);
    if (second === undefined) {
      kernels.dot(TABLE_LIST, INPUT_LIST, sources.length, targets[first]!, length);
    } else {
      for (const coefficient of matrix[second]!) words[at++] = tablesOf(coefficient);
      kernels.dotPair(TABLE_LIST, INPUT_LIST, sources.length, targets[first]!, targets[second]!, length);
    }
  }
}

export const simdGf256: Field = {
  ...plainGf256,
  sum(inputs: readonly Block[], output: Block): void {
    run(inputs, [output], (sources, targets, length) => xor(sources, targets[0]!, length));
  },
  combine(matrix: Matrix, inputs: readonly Block[], outputs: readonly Block[]): void {
    run(inputs, outputs, (sources, targets, length) => {
      // Rows of zeros and ones are common: data positions, subtraction, and the first parity at K = 3.
      const others: number[] = [];
      for (let at = 0; at < targets.length; at++) {
        if (matrix[at]!.some((coefficient) => coefficient > 1)) others.push(at);
        else xor(sources, targets[at]!, length, matrix[at]);
      }
      if (others.length > 0) multiply(matrix, others, sources, targets, length);
    });
  },
};
