/**
 * The inner loop of a server's answer (sums.ts and alike.ts). A *window* is a buffer that holds
 * pieces of the shard, with a running total for each row. The caller reserves a piece with `take`,
 * says with `add` which totals it goes into, and ends with `flush`.
 *
 * Reads and additions are put off so that they can be done in bulk. Pieces that lie close together
 * form a *run*, which takes one read: bytes 0–99 and 300–399 are read as bytes 0–399.
 *
 * If the shard is held in memory, nothing is read, and a piece's position is its offset in the
 * shard. The additions are still done a window's worth at a time, while the pieces are in the cache.
 */

import type { Block } from "../../shared/field/field.ts";
import { scratchBlocks } from "../../shared/field/simd/gf256.ts";
import { split } from "../../shared/formats/layout.ts";
import { listedIn, type Query } from "../../shared/formats/query.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import type { ShardData } from "./shard-data.ts";

/** Small enough to stay in the processor's cache while each row takes its terms from it. */
export const WINDOW_BYTES = 520 * KiB;
/** Reading through a gap of so many bytes is cheaper than another system call. */
const GAP_BYTES = 8 * KiB;

/** Bytes read or added, after which an answer lets the server attend to other requests. */
export const WORK_BETWEEN_PAUSES = 8 * MiB;
/** The empty chunk by which an answer offers such a pause. */
export const PAUSE: Uint8Array = new Uint8Array(0);

/** For each listed column, whether these rows name any stripe of it. Other files are not even read. */
export function namedIn(query: Query, rows: Query["rows"]): Uint8Array {
  const isNamed = new Uint8Array(listedIn(query));
  if (query.form.kind === "linear") return isNamed.fill(1);
  for (const row of rows)
    for (let at = 0; at < row.length; at++) if (row[at]! < query.form.stripes) isNamed[at] = 1;
  return isNamed;
}

/** The additions that are waiting, each as (position in the window, length, coefficient). */
const pieces = new Uint32Array(3 * 8192);

/**
 * All windows share the same scratch memory, so only one can be in use at a time, and it must not
 * be kept across a pause or an `await`.
 */
export class Window {
  /** `all` is the rows' totals end to end, and `totals` has a view of it for each row. */
  readonly all: Block;
  readonly totals: readonly Block[];
  /** Bytes taken and bytes added so far. */
  work = 0;
  private readonly isHeld: boolean;
  /** Where the pieces lie: the buffer that they are read into, or the whole of a held shard. */
  private readonly memory: Block;
  /** For each row, its part of `pieces`, and in `filled` how many numbers of that are in use. */
  private readonly terms: Uint32Array[];
  private readonly filled: Int32Array;
  private used = 0;
  /** The run that is yet to be read: where it starts in the window, and its ends in the shard. */
  private runAt = 0;
  private runStart = 0;
  private runEnd = 0;

  constructor(
    private readonly shard: ShardData,
    rows: number,
    length: number,
  ) {
    const { held } = shard;
    this.isHeld = held !== undefined;
    if (held) {
      this.memory = held.data;
      this.all = held.totals.subarray(0, rows * length);
    } else {
      const [scratch] = scratchBlocks(1, WINDOW_BYTES + rows * length);
      this.memory = scratch!.subarray(0, WINDOW_BYTES);
      this.all = scratch!.subarray(WINDOW_BYTES);
    }
    this.totals = split(this.all, rows);
    const each = 3 * Math.max(1, Math.floor(pieces.length / 3 / rows));
    this.terms = this.totals.map((_, row) => pieces.subarray(row * each, (row + 1) * each));
    this.filled = new Int32Array(rows);
  }

  /**
   * Reserves room for a piece of the shard, and returns its position in the window. The position is
   * valid only until the next call, which may empty the window.
   */
  take(offset: number, length: number): number {
    if (this.used + GAP_BYTES + length > WINDOW_BYTES) this.flush();
    if (this.isHeld) {
      this.used += length;
      return offset;
    }
    if (this.used === this.runAt || offset < this.runEnd || offset > this.runEnd + GAP_BYTES) {
      this.readRun();
      this.runStart = offset;
    }
    this.runEnd = offset + length;
    this.used = this.runAt + this.runEnd - this.runStart;
    return this.used - length;
  }

  /** Queues the addition of `coefficient` times the piece at position `at` to a row's total. */
  add(row: number, at: number, length: number, coefficient: number): void {
    const terms = this.terms[row]!;
    if (this.filled[row] === terms.length) this.addUp();
    const end = this.filled[row]!;
    terms[end] = at;
    terms[end + 1] = length;
    terms[end + 2] = coefficient;
    this.filled[row] = end + 3;
    this.work += length + 64;
  }

  /**
   * Adds whole shares of `length` bytes, which lie side by side from byte `start` of the shard.
   * Here there is a total for each listed column, and a file goes to that of its column,
   * `picks[file]`. It works from `file` until it is time to pause, and returns the file at which to
   * resume.
   */
  addAlike(
    picks: Uint32Array,
    isNamed: Uint8Array,
    file: number,
    start: number,
    length: number,
  ): number {
    const { filled } = this;
    const room = this.terms[0]!.length;
    const most = Math.min(room / 3, Math.floor((WINDOW_BYTES - GAP_BYTES) / length));
    while (this.work < WORK_BETWEEN_PAUSES) {
      while (file < picks.length && !isNamed[picks[file]!]) file++;
      let end = Math.min(picks.length, file + most);
      if (file === end) break;
      while (!isNamed[picks[end - 1]!]) end--;
      this.flush();
      let at = this.take(start + file * length, (end - file) * length) >>> 0;
      // Picks are random, so the processor would often mispredict a branch on one. Every term is
      // therefore written, and the count advances only if its column is named.
      for (; file < end; file++, at += length) {
        const pick = picks[file]!;
        const to = pick * room + filled[pick]!;
        pieces[to] = at;
        pieces[to + 1] = length;
        pieces[to + 2] = 1;
        filled[pick]! += 3 * isNamed[pick]!;
      }
    }
    return file;
  }

  /** Brings `totals` up to date, and empties the window. */
  flush(): void {
    this.addUp();
    this.used = this.runAt = 0;
  }

  /** Does the waiting read and additions. The pieces keep their positions in the window. */
  private addUp(): void {
    this.readRun();
    for (const [row, terms] of this.terms.entries()) {
      const waiting = terms.subarray(0, this.filled[row]);
      this.shard.layout.field.accumulate(this.memory, waiting, this.totals[row]!);
    }
    this.filled.fill(0);
  }

  private readRun(): void {
    if (this.used > this.runAt && !this.isHeld)
      this.shard.read(this.memory.subarray(this.runAt, this.used), this.runStart);
    this.work += this.used - this.runAt;
    this.runAt = this.used;
  }
}
