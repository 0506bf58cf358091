/**
 * Reusable buffers for the client's decoder, which needs the same ones for segment after segment.
 */

import { allocate } from "#runtime";
import type { Block } from "../../shared/field/field.ts";
import { times } from "../../shared/numbers.ts";

/**
 * Gives out buffers, and after `reset` gives out the same ones again, in the same order. Getting
 * fresh memory from the system would cost more than the decoding does.
 */
export class Arena {
  private readonly pieces: Uint8Array[] = [];
  private used = 0;

  /** A buffer that is not zeroed: it may hold bytes from before the last reset. */
  bytes(length: number): Block {
    const at = this.used++;
    const piece = this.pieces[at];
    if (piece?.length === length) return piece;
    if (piece && piece.length > length) return piece.subarray(0, length);
    this.pieces[at] = allocate(length);
    return this.pieces[at];
  }

  blocks(count: number, length: number): Block[] {
    return times(count, () => this.bytes(length));
  }

  reset(): void {
    this.used = 0;
  }
}
