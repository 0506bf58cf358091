/** Decoding by the K-out-of-N property: cancel each row's cover, then interpolate each stripe. */

import type { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import type { Block, Matrix } from "../../shared/field/field.ts";
import { clamp } from "../../shared/numbers.ts";
import { Arena } from "./arena.ts";
import type { Equations } from "./equations.ts";
import { isZero } from "./file-check.ts";

/** Decodes segments of one length. It takes a row at a time, so it never holds all the answers. */
export class Decoder {
  /** The cover at each carrier of the last row, if it had one. */
  readonly covers: readonly Block[];
  /** The wanted file's shares, by stripe and then by slot. */
  readonly shares: readonly (readonly Block[])[];
  private readonly data: Block;
  private readonly difference: Matrix;

  /** `positions` gives each server's place in the code. `length` is a stripe's, in bytes. */
  constructor(
    private readonly code: ReedSolomon,
    private readonly positions: readonly number[],
    private readonly equations: Equations,
    private readonly length: number,
    arena: Arena = new Arena(),
  ) {
    const { K, field } = code;
    const stripes = equations.sources.length;
    const carriers = equations.rows.reduce((most, row) => Math.max(most, row.carriers.length), 0);
    this.covers = arena.blocks(carriers, length);
    this.shares = equations.sources.map(() => arena.blocks(K, length));
    this.data = arena.bytes(K * stripes * length);
    this.difference = [[1, field.sub(0, 1)]];
  }

  /** `answers` holds each server's sum for this row. Those of servers that gave none are not read. */
  takeRow(at: number, answers: readonly Block[]): void {
    const { code, positions, covers, shares } = this;
    const { helpers, carriers } = this.equations.rows[at]!;
    if (helpers.length === 0) {
      for (const { server, stripe, slot } of carriers) shares[stripe]![slot]!.set(answers[server]!);
      return;
    }
    code.interpolate(
      helpers.map((server) => positions[server]!),
      helpers.map((server) => answers[server]!),
      carriers.map(({ server }) => positions[server]!),
      covers.slice(0, carriers.length),
    );
    for (const [turn, { server, stripe, slot }] of carriers.entries()) {
      code.field.combine(
        this.difference,
        [answers[server]!, covers[turn]!],
        [shares[stripe]![slot]!],
      );
    }
  }

  /**
   * After the last row: the file's K blocks of `shareBytes` each, end to end, and zeros after them,
   * until the next call. Its own stripes take `stripeBytes`, which in a crowd may be less than the
   * sums' length. `valid` is false unless all that lies beyond its own symbols is zero.
   */
  finish(shareBytes: number, stripeBytes: number): { symbols: Block; valid: boolean } {
    const { code, positions, data, length } = this;
    const padded = data.length / code.K;
    for (const [stripe, servers] of this.equations.sources.entries()) {
      const outputs = code.dataPositions.map((block) => {
        const start = block * padded + stripe * length;
        return data.subarray(start, start + length);
      });
      const from = servers.map((server) => positions[server]!);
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
