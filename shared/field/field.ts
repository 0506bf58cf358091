/**
 * What the code, the servers and the decoder need of a finite field of order q: arithmetic on
 * single elements, and on long blocks of them. A symbol is one element of the field.
 */

/** A run of symbols as stored and sent: one byte each, or two (little-endian) when q > 256. */
export type Block = Uint8Array;

export type Matrix = readonly (readonly number[])[];

/** A finite field whose elements are the numbers 0 … order − 1. */
export interface Field {
  readonly order: number;
  readonly symbolBytes: 1 | 2;
  /** File bits packed into one symbol: floor(log2 order). */
  readonly symbolBits: number;

  add(a: number, b: number): number;
  sub(a: number, b: number): number;
  mul(a: number, b: number): number;
  /** Throws on zero. */
  inv(a: number): number;

  /** Overwrites outputs[i] with Σ matrix[i][j] · inputs[j]. All have one length, and no output is an input. */
  combine(matrix: Matrix, inputs: readonly Block[], outputs: readonly Block[]): void;
  /**
   * Adds multiples of pieces of `source` to the start of `total`. `terms` has three numbers for
   * each: its offset and its length, in bytes, and its coefficient.
   */
  accumulate(source: Block, terms: ArrayLike<number>, total: Block): void;
  /** Whether every symbol is below the order. */
  contains(block: Block): boolean;
}
