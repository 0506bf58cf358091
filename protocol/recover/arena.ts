import { allocate } from "#runtime";
import type { Block } from "../../shared/field/field.ts";
import { times } from "../../shared/numbers.ts";

/** Hands out memory, and after a reset the same again: fresh pages cost more than decoding does. */
export class Arena {
  private readonly pieces: Uint8Array[] = [];
  private used = 0;

  /** Holds whatever was there before. */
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
