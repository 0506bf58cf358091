/**
 * Counts the bytes of a table's rows for each of the 2^24 prefixes of a key's hash. A bucket is a range of
 * prefixes, so this gives the length of any bucket for any number of buckets, after one pass over the
 * table. It takes 64 MiB at most, however many rows there are.
 */

import { PREFIX_BITS } from "../../shared/formats/bucket.ts";

/** Prefixes are also counted in blocks of 2^8, so that the empty stretches of a small table are skipped. */
const BLOCK_BITS = 8;
const BLOCK = 2 ** BLOCK_BITS;

/** A prefix's count stops here. That is far over the limit on a bucket, so such a table is refused. */
const MOST = 2 ** 32 - 1;

const BATCH = 2 ** 16;

/**
 * `counts` are the lengths of neighbouring buckets among 2^depth. Joins them in pairs again and again,
 * which overwrites them, and raises `fullest[d]` to the longest bucket that is seen among 2^d.
 */
function joinPairs(counts: Float64Array, depth: number, fullest: Float64Array): void {
  for (let length = counts.length / 2, d = depth; length >= 1; length /= 2, d--) {
    let most = fullest[d]!;
    for (let at = 0; at < length; at++) {
      const left = counts[2 * at]!;
      const right = counts[2 * at + 1]!;
      if (left > most) most = left;
      if (right > most) most = right;
      counts[at] = left + right;
    }
    fullest[d] = most;
  }
}

export class Census {
  private readonly prefixes: Uint32Array = new Uint32Array(2 ** PREFIX_BITS);
  private readonly blocks: Float64Array = new Float64Array(2 ** (PREFIX_BITS - BLOCK_BITS));

  /** Pairs of a prefix and its bytes that have yet to be counted. */
  private readonly waiting: Float64Array = new Float64Array(2 * BATCH);
  private waitingLength = 0;

  /** Negative `bytes` take rows away again. */
  add(prefix: number, bytes: number): void {
    this.waiting[this.waitingLength++] = prefix;
    this.waiting[this.waitingLength++] = bytes;
    if (this.waitingLength === this.waiting.length) this.settle();
  }

  /**
   * Nearly every count misses the processor's cache. In one tight loop it waits for many of them at once,
   * which is several times faster than one for each row that is read.
   */
  private settle(): void {
    const { prefixes, blocks, waiting, waitingLength } = this;
    for (let at = 0; at < waitingLength; at += 2) {
      const prefix = waiting[at]! | 0;
      prefixes[prefix] = Math.min(MOST, prefixes[prefix]! + waiting[at + 1]!);
      blocks[prefix >> BLOCK_BITS]! += waiting[at + 1]!;
    }
    this.waitingLength = 0;
  }

  /** The bytes of the rows in one of M buckets. */
  bytesIn(bucket: number, M: number): number {
    this.settle();
    const counts = M <= this.blocks.length ? this.blocks : this.prefixes;
    const width = counts.length / M;
    let bytes = 0;
    for (let at = bucket * width; at < (bucket + 1) * width; at++) bytes += counts[at]!;
    return bytes;
  }

  /** For each d from 0 to 24, the bytes of the rows in the fullest of 2^d buckets. */
  fullest(): number[] {
    this.settle();
    const [fullest, counts] = [new Float64Array(PREFIX_BITS + 1), new Float64Array(BLOCK)];
    for (let block = 0; block < this.blocks.length; block++) {
      // No part of a block is fuller than the whole, so most blocks of a small table cannot matter.
      if (this.blocks[block]! <= fullest[PREFIX_BITS]!) continue;
      counts.set(this.prefixes.subarray(block * BLOCK, (block + 1) * BLOCK));
      joinPairs(counts, PREFIX_BITS, fullest);
    }
    const blocks = this.blocks.slice();
    joinPairs(blocks, PREFIX_BITS - BLOCK_BITS, fullest);
    fullest[0] = blocks[0]!;
    return [...fullest];
  }

  /** The prefix whose rows take the most bytes. */
  heaviest(): number {
    this.settle();
    let [heaviest, most] = [0, 0];
    for (let block = 0; block < this.blocks.length; block++) {
      if (this.blocks[block]! <= most) continue;
      for (let prefix = block * BLOCK; prefix < (block + 1) * BLOCK; prefix++)
        if (this.prefixes[prefix]! > most) [heaviest, most] = [prefix, this.prefixes[prefix]!];
    }
    return heaviest;
  }
}
