/** Sums pieces of a shard, a window at a time, with one read for each run of neighbours. */

import type { Block } from "../../shared/field/field.ts";
import { scratchBlocks } from "../../shared/field/simd/gf256.ts";
import { split } from "../../shared/formats/layout.ts";
import { listedIn, type Query } from "../../shared/formats/query.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import type { ShardData } from "./shard-data.ts";

/** It stays in the processor's cache while each row takes its terms from it. */
export const WINDOW_BYTES = 520 * KiB;
/** Reading through a gap of so many bytes is cheaper than another system call. */
const GAP_BYTES = 8 * KiB;

export const WORK_BETWEEN_PAUSES = 8 * MiB;
/** An empty chunk of an answer. */
export const PAUSE: Uint8Array = new Uint8Array(0);

/** For each listed column, whether these rows name any stripe of it. Other files are not even read. */
export function namedIn(query: Query, rows: Query["rows"]): Uint8Array {
  const isNamed = new Uint8Array(listedIn(query));
  if (query.form.kind === "linear") return isNamed.fill(1);
  for (const row of rows)
    for (let at = 0; at < row.length; at++) if (row[at]! < query.form.stripes) isNamed[at] = 1;
  return isNamed;
}

const pieces = new Int32Array(3 * 8192);

/** It lives in scratch memory, so it must not outlast a turn of the event loop. */
export class Window {
  /** The totals, end to end, and one for each row. */
  readonly all: Block;
  readonly totals: readonly Block[];
  /** Bytes read and bytes added so far. */
  work = 0;
  private readonly memory: Block;
  /** For each row, three numbers for each piece that waits to be added, and how many are in use. */
  private readonly terms: Int32Array[];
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
    const [all] = scratchBlocks(1, WINDOW_BYTES + rows * length);
    this.memory = all!.subarray(0, WINDOW_BYTES);
    this.all = all!.subarray(WINDOW_BYTES);
    this.totals = split(this.all, rows);
    const each = 3 * Math.max(1, Math.floor(pieces.length / 3 / rows));
    this.terms = this.totals.map((_, row) => pieces.subarray(row * each, (row + 1) * each));
    this.filled = new Int32Array(rows);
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
   * Adds files of one length, which stand side by side from `start`, each to the total of its pick.
   * It goes from `file` until so much work is done, and returns the next file.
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
      let at = this.take(start + file * length, (end - file) * length) | 0;
      // Picks are random, so a branch on one would be guessed wrong half the time.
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

  /** Brings `totals` up to date. */
  flush(): void {
    this.addUp();
    this.used = this.runAt = 0;
  }

  /** What has been taken stays where it is. */
  private addUp(): void {
    this.readRun();
    for (const [row, terms] of this.terms.entries()) {
      const waiting = terms.subarray(0, this.filled[row]);
      this.shard.layout.field.accumulate(this.memory, waiting, this.totals[row]!);
    }
    this.filled.fill(0);
  }

  private readRun(): void {
    if (this.used > this.runAt)
      this.shard.read(this.memory.subarray(this.runAt, this.used), this.runStart);
    this.work += this.used - this.runAt;
    this.runAt = this.used;
  }
}
