/**
 * The MDS code that spreads the files over the servers. A code of dimension K = 2 over GF(5)
 * encodes the data 1, 3 as the values of 1 + 2x at 0, 1, 2, 3, which are 1, 3, 0, 2.
 */

import { Cache } from "../cache.ts";
import type { Block, Field, Matrix } from "../field/field.ts";
import { range } from "../numbers.ts";

/**
 * A systematic Reed-Solomon code of dimension K. Position j of a codeword is the value at the
 * field element j of the polynomial of degree below K that takes the data at 0 … K − 1.
 *
 * Any K values fix that polynomial, so encoding, decoding, repair and cancelling a cover are all
 * one operation, and any subset of the positions is again an MDS code.
 */
export class ReedSolomon {
  /** Where the data stands in a codeword. */
  readonly dataPositions: readonly number[];
  private readonly matrices: Cache<Matrix>;

  constructor(
    readonly field: Field,
    readonly K: number,
  ) {
    this.dataPositions = range(K);
    this.matrices = new Cache(Math.ceil(2 ** 16 / (K * K)));
  }

  /** From the blocks at K distinct positions, overwrites `outputs` with those at the positions `to`. */
  interpolate(
    from: readonly number[],
    inputs: readonly Block[],
    to: readonly number[],
    outputs: readonly Block[],
  ): void {
    if (from.length !== this.K) {
      throw new RangeError(`interpolation needs ${this.K} positions, got ${from.length}`);
    }
    // Positions are below 2^16, and there are always K of `from`.
    const key = String.fromCharCode(...from, ...to);
    const matrix = this.matrices.get(key, () => lagrange(this.field, from, to));
    this.field.combine(matrix, inputs, outputs);
  }
}

/** Entry (i, j) is the value at to[i] of the polynomial that is 1 at from[j] and 0 at the rest. */
export function lagrange(field: Field, from: readonly number[], to: readonly number[]): Matrix {
  const differences = (x: number, points: readonly number[]): number =>
    points.reduce((product, point) => field.mul(product, field.sub(x, point)), 1);
  const denominators = from.map((point, at) => differences(point, from.toSpliced(at, 1)));
  return to.map((x) => {
    if (from.includes(x)) return from.map((point) => (point === x ? 1 : 0));
    const numerator = differences(x, from);
    return from.map((point, at) =>
      field.mul(numerator, field.inv(field.mul(denominators[at]!, field.sub(x, point)))),
    );
  });
}
