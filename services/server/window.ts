/** Sums pieces of a shard, a window at a time, with one read for each run of neighbours. */

import type { Block } from "../../shared/field/field.ts";
import { scratchBlocks } from "../../shared/field/simd/gf256.ts";
import { KiB } from "../../shared/limits.ts";
import { split } from "../../shared/protocol/layout.ts";
import type { Shard } from "../store/shard.ts";

/** It stays in the processor's cache while each row takes its terms from it. */
export const WINDOW_BYTES = 520 * KiB;
/** Reading through a gap of so many bytes is cheaper than another system call. */
const GAP_BYTES = 8 * KiB;

/** It lives in scratch memory, so it must not outlast a turn of the event loop. */
export class Window {
  /** One for each row. */
  readonly totals: readonly Block[];
  /** Bytes read and bytes added so far. */
  work = 0;
  private readonly memory: Block;
  private readonly terms: number[][];
  private used = 0;
  /** The run that is yet to be read: where it starts in the window, and its ends in the shard. */
  private runAt = 0;
  private runStart = 0;
  private runEnd = 0;

  constructor(
    private readonly shard: Shard,
    rows: number,
    length: number,
  ) {
    const [all] = scratchBlocks(1, WINDOW_BYTES + rows * length);
    this.memory = all!.subarray(0, WINDOW_BYTES);
    this.totals = split(all!.subarray(WINDOW_BYTES), rows);
    this.terms = this.totals.map(() => []);
  }

  /** Makes room for a piece of the shard, and says where it will stand until the next call. */
  take(offset: number, length: number): number {
    if (this.used + GAP_BYTES + length > WINDOW_BYTES) this.flush();
    if (this.used === this.runAt || offset < this.runEnd || offset > this.runEnd + GAP_BYTES) {
      this.readRun();
      this.runStart = offset;
    }
    this.runEnd = offset + length;
    this.used = this.runAt + this.runEnd - this.runStart;
    return this.used - length;
  }

  add(row: number, at: number, length: number, coefficient: number): void {
    this.terms[row]!.push(at, length, coefficient);
    this.work += length + 64;
  }

  /** Brings `totals` up to date. */
  flush(): void {
    this.readRun();
    for (const [row, terms] of this.terms.entries()) {
      this.shard.layout.field.accumulate(this.memory, terms, this.totals[row]!);
      terms.length = 0;
    }
    this.used = this.runAt = 0;
  }

  private readRun(): void {
    if (this.used > this.runAt)
      this.shard.read(this.memory.subarray(this.runAt, this.used), this.runStart);
    this.work += this.used - this.runAt;
    this.runAt = this.used;
  }
}
