/**
 * How much memory a server may use to hold shards (`serve --memory`). A held shard is summed where
 * it lies, which is several times faster than reading it from the system's cache for each answer.
 */

import { totalmem } from "node:os";
import { InputError } from "../../shared/errors.ts";
import { MiB } from "../../shared/limits.ts";

/** 1 GiB, or a quarter of what the machine or its container allows, if that is less. */
export function defaultMemory(): number {
  // Where there is no limit, Node reports 0, nothing, or a number far above the machine's memory.
  const allowed = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Math.min(1024 * MiB, Math.floor(allowed / 4));
}

/**
 * One budget covers all the shards that a server has open, which are several after a reload. Each
 * takes its length from the budget while it is held, and gives that back when it is closed.
 */
export class MemoryBudget {
  private taken = 0;

  constructor(readonly bytes: number = defaultMemory()) {
    if (!(bytes >= 0)) throw new InputError(`the memory must be 0 bytes or more, got ${bytes}`);
  }

  hasRoomFor(bytes: number): boolean {
    return this.taken + bytes <= this.bytes;
  }

  /** Takes so many bytes if they are free, and says whether it did. */
  take(bytes: number): boolean {
    if (!this.hasRoomFor(bytes)) return false;
    this.taken += bytes;
    return true;
  }

  giveBack(bytes: number): void {
    this.taken -= bytes;
  }
}
