/**
 * The client's decoding of one segment of the wanted file. A row solver (cancel.ts or correct.ts)
 * turns each row's answers into shares of the file's stripes. Any K shares of a stripe determine
 * it, since the code is MDS. A share's *turn*, from 0 to K − 1, is its place among those K.
 */

import { isZero } from "../../shared/bytes.ts";
import type { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import type { Block } from "../../shared/field/field.ts";
import { clamp } from "../../shared/numbers.ts";
import type { Slot } from "../../theory/strategy/slots.ts";
import { Arena } from "./arena.ts";

/** Takes each server's answer to a row, and writes the results to `shares[stripe][turn]`. */
export type SolveRow = (
  row: number,
  answers: readonly Block[],
  shares: readonly (readonly Block[])[],
) => void;

/** The part of decoding that depends on the form of the queries: sums or linear. */
export interface RowSolver {
  /** By row, the shares that its answers give. */
  readonly slots: readonly (readonly Slot[])[];
  /** For each stripe, the code positions of its K shares. */
  readonly points: readonly (readonly number[])[];
  /** Takes buffers from `arena` for rows whose answers have `length` bytes each. */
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

  /** `length` is the number of bytes in one server's answer to one row. */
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
   * Call after the last row. `symbols` holds the segment's K data blocks of `shareBytes` each, end
   * to end and followed by zeros, and is overwritten by the next call.
   *
   * The file's own stripes have `stripeBytes`, which is less than `length` if its crowd has a
   * longer file. The rest is padding, and is removed: with length 4, two stripes, stripeBytes 3 and
   * shareBytes 5, a block keeps 3 bytes of its first stripe and 2 of its second. `valid` is false
   * if any padding is not zero, which shows that an answer was wrong.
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
