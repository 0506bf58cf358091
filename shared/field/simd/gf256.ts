/**
 * GF(2^8) with its operations on blocks done by the SIMD kernels of assembly/kernels.ts. Encoding,
 * answering and decoding all use them. The kernels reach only their own WebAssembly memory, so this
 * file lays that memory out, and copies blocks in and out where it must.
 */

import { fromBase64 } from "#runtime";
import { webAssemblyFault } from "../../errors.ts";
import { KiB, MiB } from "../../limits.ts";
import type { Block, Field, Matrix } from "../field.ts";
import { plainGf256 } from "../gf256.ts";
import { binary } from "./binary.ts";

interface Kernels {
  accumulate(terms: number, count: number, source: number, output: number): void;
  xor(inputs: number, count: number, output: number, length: number): void;
  dot(
    tables: number,
    inputs: number,
    count: number,
    base: number,
    output: number,
    length: number,
  ): void;
}

/** The blocks of a call are cut into slices that together fit the processor's cache. */
const SLICE_BYTES = 256 * KiB;
const MAX_BLOCKS = 2048;
const MAX_TERMS = 2048;

// The memory, in order. It never grows, so views of it stay valid; untouched pages cost nothing.
const PRODUCTS = 0; // two nibble tables for each of the 256 coefficients
const INPUT_LIST = PRODUCTS + 256 * 32;
const TABLE_LIST = INPUT_LIST + 4 * MAX_BLOCKS;
const TERM_LIST = TABLE_LIST + 4 * MAX_BLOCKS;
const ZEROS = 64 * KiB; // never written
const COPY_AREA = ZEROS + SLICE_BYTES; // blocks from outside pass through here
const WORKSPACE = COPY_AREA + SLICE_BYTES;
const END = WORKSPACE + 48 * MiB;

/** One memory, as bytes and as words, with an instance of the kernels that works on it. */
interface Instance {
  readonly bytes: Uint8Array;
  readonly words: Uint32Array;
  readonly kernels: Kernels;
}

/** Finds the instance that can reach a block. An entry goes when the last view of its memory does. */
const instances = new WeakMap<ArrayBufferLike, Instance>();
let compiled: WebAssembly.Module | undefined;

function instantiate(length: number): Instance {
  compiled ??= new WebAssembly.Module(fromBase64(binary));
  // One page more, since a kernel may read a few bytes past a block.
  const pages = Math.ceil(length / (64 * KiB)) + 1;
  // Without a maximum, Node reserves up to 4 GiB of address space for the memory to grow into.
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
  const { exports } = new WebAssembly.Instance(compiled, { env: { memory } });
  const { buffer } = memory;
  const kernels = exports as unknown as Kernels;
  const instance = { bytes: new Uint8Array(buffer), words: new Uint32Array(buffer), kernels };
  instances.set(buffer, instance);
  return instance;
}

function load(): Partial<Instance> & { bytes: Uint8Array; fault?: string } {
  try {
    return instantiate(END);
  } catch (error) {
    const fault = webAssemblyFault(error) ?? "this processor has no SIMD that WebAssembly can use";
    return { bytes: new Uint8Array(END), fault };
  }
}

const loaded = load();
const { bytes, words, kernels } = loaded as Instance;

/** Why the kernels cannot run here, if they cannot. The plain ../gf256.ts is then used. */
export const simdFault: string | undefined = loaded.fault;

/** The address of a coefficient's tables, which are filled on first use in each memory. */
function tablesOf(coefficient: number, memory: Uint8Array = bytes): number {
  const address = PRODUCTS + 32 * coefficient;
  if (memory[address + 1] !== coefficient) {
    for (let nibble = 0; nibble < 16; nibble++) {
      memory[address + nibble] = plainGf256.mul(coefficient, nibble);
      memory[address + 16 + nibble] = plainGf256.mul(coefficient, nibble << 4);
    }
  }
  return address;
}

/**
 * A block in a new memory with kernels of its own, so that `accumulate` can add pieces of it to
 * another part of it with no copy. It is freed by the garbage collector, once no view of it is left.
 * Throws a RangeError if the memory cannot be allocated.
 */
export function reserveForKernels(length: number): Block {
  // Only the tables and the lists come before it, since `combine` never works in this memory.
  return instantiate(ZEROS + length).bytes.subarray(ZEROS, ZEROS + length);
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

/**
 * Multiplies the matrix by the input blocks, a slice at a time. If all blocks are scratch blocks,
 * the kernels work on them in place. Otherwise each slice is copied to COPY_AREA, and its results
 * are copied back.
 */
function combine(matrix: Matrix, inputs: readonly Block[], outputs: readonly Block[]): void {
  function kernel(sources: readonly number[], targets: readonly number[], length: number): void {
    for (let at = 0; at < targets.length; at++)
      /**
       * Computes one output block. A row of zeros and ones needs only XOR, and is common: data
       * positions, and the first parity at K = 3. A row that sums to one, as in any interpolation,
       * saves a multiplication, since Σ cᵢ xᵢ = b + Σ cᵢ (xᵢ + b), in which the term of the input b
       * vanishes.
       */
      combineRow(matrix[at]!, sources, targets[at]!, length);
  }
  const count = inputs.length;
  const total = outputs[0]?.length ?? 0;
  if (count + outputs.length > MAX_BLOCKS) throw new RangeError(`over ${MAX_BLOCKS} blocks`);
  const slot = Math.floor(SLICE_BYTES / (count + outputs.length) / 64) * 64;
  const inPlace = inputs.every(isScratch) && outputs.every(isScratch);
  for (let start = 0; start < total; start += slot) {
    const length = Math.min(slot, total - start);
    if (inPlace) {
      const addressOf = (block: Block): number => block.byteOffset + start;
      kernel(inputs.map(addressOf), outputs.map(addressOf), length);
      continue;
    }
    const sources = inputs.map((input, at) => {
      bytes.set(
        length === total ? input : input.subarray(start, start + length),
        COPY_AREA + at * slot,
      );
      return COPY_AREA + at * slot;
    });
    const targets = outputs.map((_, at) => COPY_AREA + (count + at) * slot);
    kernel(sources, targets, length);
    for (let at = 0; at < outputs.length; at++) {
      outputs[at]!.set(bytes.subarray(targets[at], targets[at]! + length), start);
    }
  }
}

/** One output. Rows of zeros and ones are common: data positions, and the first parity at K = 3. */
function combineRow(
  row: readonly number[],
  sources: readonly number[],
  target: number,
  length: number,
): void {
  const isSum = row.every((coefficient) => coefficient <= 1);
  const isAffine = !isSum && row.reduce((a, b) => a ^ b) === 1;
  const base = isAffine ? row.findIndex((coefficient) => coefficient !== 0) : -1;
  let count = 0;
  for (let at = 0; at < row.length; at++) {
    if (row[at] === 0 || at === base) continue;
    words[INPUT_LIST / 4 + count] = sources[at]!;
    words[TABLE_LIST / 4 + count++] = tablesOf(row[at]!);
  }
  if (isSum) kernels.xor(INPUT_LIST, count, target, length);
  else
    kernels.dot(TABLE_LIST, INPUT_LIST, count, isAffine ? sources[base]! : ZEROS, target, length);
}

export const simdGf256: Field = {
  ...plainGf256,
  accumulate(source: Block, terms: ArrayLike<number>, total: Block): void {
    const instance = instances.get(source.buffer);
    if (!instance || total.buffer !== source.buffer)
      throw new RangeError("expected scratch blocks, or two parts of one reserved block");
    const { bytes, words, kernels } = instance;
    const { length } = terms;
    let known = -1;
    for (let at = 0; at < length; ) {
      const end = Math.min(length, at + 3 * MAX_TERMS);
      const count = (end - at) / 3;
      for (let word = TERM_LIST / 4; at < end; at += 3, word += 3) {
        const coefficient = terms[at + 2]!;
        if (coefficient !== known) tablesOf(coefficient, bytes);
        known = coefficient;
        words[word] = terms[at]!;
        words[word + 1] = terms[at + 1]!;
        words[word + 2] = coefficient;
      }
      kernels.accumulate(TERM_LIST, count, source.byteOffset, total.byteOffset);
    }
  },
  combine,
};
