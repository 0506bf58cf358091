/** What `recover` (../steps.ts) is given, and what it finds. */

import type { Block } from "../../shared/field/field.ts";
import type { Crowd } from "../../shared/formats/query.ts";
import type { Equations } from "../../theory/strategy/equations.ts";
import type { RoundForm, Slot } from "../../theory/strategy/slots.ts";

/**
 * What the client keeps between asking and decoding. It is far smaller than the queries, which
 * matters when thousands of files are fetched in one round.
 */
export interface Secret {
  readonly wanted: number;
  readonly form: RoundForm;
  readonly crowd: Crowd;
  /**
   * By query, and then by row: the longest file in that row's sum, which gives the sum its length, or
   * −1 if the row is not answered. Undefined for a query that asks for nothing.
   */
  readonly leaders: readonly (readonly number[] | undefined)[];
  /** For queries of sums: which answers hold the cover alone, and which hold a share as well. */
  readonly equations: Equations | undefined;
}

/** One server's answer, as the client has it. */
export interface Reply {
  /** The server's shard, from 1. */
  readonly index: number;
  /** Undefined if the server failed to answer. */
  readonly chunks: Iterable<Uint8Array> | undefined;
}

/** Decoded bytes, from `offset` in a file. Their memory is used again for the next piece. */
export interface Piece {
  readonly file: number;
  readonly offset: number;
  readonly bytes: Uint8Array;
}

export interface Recovery {
  /** Whether every file that was decoded passed its check. */
  readonly isVerified: boolean;
  /** The files that passed. */
  readonly files: readonly number[];
  /** The shards, from 1, whose wrong answers were corrected with the help of spare answers. */
  readonly liars: readonly number[];
}

export const NOTHING: Recovery = { isVerified: false, files: [], liars: [] };

/** Is shown the steps of decoding, so that a report can display them. The blocks are reused afterwards. */
export interface Listener {
  /** After each row: the sums of the servers that were asked, and the shares so far, by stripe and turn. */
  onRow(
    sums: readonly Block[],
    slots: readonly Slot[],
    shares: readonly (readonly Block[])[],
  ): void;
  /** After each segment: the file's symbols in it. */
  onSegment(symbols: Block): void;
}
