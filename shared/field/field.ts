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

  // The blocks of one call have one length; that is not checked.

  /** Overwrites `output`, which may be one of the inputs, with their sum. Needs at least one. */
  sum(inputs: readonly Block[], output: Block): void;
  /** Overwrites outputs[i] with Σ matrix[i][j] · inputs[j]. No output may be an input. */
  combine(matrix: Matrix, inputs: readonly Block[], outputs: readonly Block[]): void;
  /** Whether every symbol is below the order. */
  contains(block: Block): boolean;
}
