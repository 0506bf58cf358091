/** Decoding by the K-out-of-N property: each row gives some shares, and K of them give a stripe. */

import { isZero } from "../../shared/bytes.ts";
import type { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import type { Block } from "../../shared/field/field.ts";
import { clamp } from "../../shared/numbers.ts";
import type { Slot } from "../../theory/strategy/slots.ts";
import { Arena } from "./arena.ts";

/** Takes each server's sum for a row, and writes the shares that they give, by stripe and turn. */
export type SolveRow = (
  row: number,
  answers: readonly Block[],
  shares: readonly (readonly Block[])[],
) => void;

/** The part of decoding in which the kinds of round differ. */
export interface RowSolver {
  /** By row, the shares that its answers give. */
  readonly slots: readonly (readonly Slot[])[];
  /** For each stripe, the code positions of its K shares. */
  readonly points: readonly (readonly number[])[];
  /** For sums of so many bytes. */
  prepare(length: number, arena: Arena): SolveRow;
  /** After the last row: the shards, from 1, whose answers were wrong, and were left out. */
  liars(): readonly number[];
}

/** Decodes segments of one length. It takes a row at a time, so it never holds all the answers. */
export class Decoder {
  /** The wanted file's shares, by stripe and turn. */
  readonly shares: readonly (readonly Block[])[];
  private readonly data: Block;
  private readonly solve: SolveRow;

  /** `length` is a stripe's, in bytes. */
  constructor(
    private readonly code: ReedSolomon,
    private readonly solver: RowSolver,
    private readonly length: number,
    arena: Arena = new Arena(),
  ) {
    this.solve = solver.prepare(length, arena);
    this.shares = solver.points.map(() => arena.blocks(code.K, length));
    this.data = arena.bytes(code.K * solver.points.length * length);
  }

  /** The blocks of servers that gave no sum for this row are not read. */
  takeRow(row: number, answers: readonly Block[]): void {
    this.solve(row, answers, this.shares);
  }

  /**
   * After the last row: the file's K blocks of `shareBytes` each, end to end, and zeros after them,
   * until the next call. Its own stripes take `stripeBytes`, which in a crowd may be less than the
   * sums' length. `valid` is false unless all that lies beyond its own symbols is zero.
   */
  finish(shareBytes: number, stripeBytes: number): { symbols: Block; valid: boolean } {
    const { code, data, length } = this;
    const padded = data.length / code.K;
    for (const [stripe, from] of this.solver.points.entries()) {
      const outputs = code.dataPositions.map((block) => {
        const start = block * padded + stripe * length;
        return data.subarray(start, start + length);
      });

      code.interpolate(from, this.shares[stripe]!, code.dataPositions, outputs);
    }
    let [filled, valid] = [0, true];
    for (let start = 0; padded > shareBytes && start < data.length; start += length) {
      const before = ((start % padded) / length) * stripeBytes;
      const end = start + clamp(shareBytes - before, 0, stripeBytes);
      if (!isZero(data.subarray(end, start + length))) valid = false;
      data.copyWithin(filled, start, end);
      filled += end - start;
    }
    return { symbols: data.fill(0, code.K * shareBytes), valid };
  }
}
