/** The interface through which a server's answer (sums.ts) reaches its stored data. */

import type { Block } from "../../shared/field/field.ts";
import { reserveForKernels, simdGf256 } from "../../shared/field/simd/gf256.ts";
import type { Layout } from "../../shared/formats/layout.ts";
import { LIMITS, MiB } from "../../shared/limits.ts";

/** The most bytes that the running totals of an answer take at once. */
export const MOST_TOTALS_BYTES = 4 * MiB;

/**
 * A whole shard, in memory from which its field can sum with no copy. The SIMD kernels reach only
 * one memory at a time, so the running totals of an answer must lie in the same one.
 */
export interface HeldShard {
  readonly data: Block;
  readonly totals: Block;
}

/** What the answer function needs of a shard, whether that is on a disk or in memory. */
export interface ShardData {
  /** From 1. The shard holds position index − 1 of each codeword. */
  readonly index: number;
  readonly layout: Layout;
  /** Fills `into` with the shard's bytes from `offset` on. */
  read(into: Uint8Array, offset: number): void;
  /** If it is set, sums are taken from here. It may become set during a pause of an answer. */
  readonly held?: HeldShard;
}

/**
 * Memory in which to hold a shard, for the caller to fill. It is undefined if the shard is over the
 * limit, or if the system refuses so much, as it may under `ulimit -v`.
 */
export function reserveShard({ field, shardBytes }: Layout): HeldShard | undefined {
  if (shardBytes > LIMITS.heldShardBytes) return undefined;
  const length = MOST_TOTALS_BYTES + shardBytes;
  try {
    const all = field === simdGf256 ? reserveForKernels(length) : new Uint8Array(length);
    return { totals: all.subarray(0, MOST_TOTALS_BYTES), data: all.subarray(MOST_TOTALS_BYTES) };
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
