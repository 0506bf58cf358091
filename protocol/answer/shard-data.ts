/** The interface through which a server's answer (sums.ts) reads its stored data. */

import type { Layout } from "../../shared/formats/layout.ts";

/** What the answer function needs of a shard, whether that is on a disk or in memory. */
export interface ShardData {
  /** From 1. The shard holds position index − 1 of each codeword. */
  readonly index: number;
  readonly layout: Layout;
  /** Fills `into` with the shard's bytes from `offset` on. */
  read(into: Uint8Array, offset: number): void;
}
