/** Lets a long job, such as encoding a store, report its progress and be interrupted. */

import { nextTurn } from "#runtime";
import { KiB, MiB } from "./limits.ts";

export type OnProgress = (done: number, total: number) => void;

/**
 * Each step counts as this many extra bytes, for the time that opening a file or a system call
 * takes.
 */
const STEP_BYTES = 16 * KiB;

/**
 * Returns a function that a job of `total` bytes awaits after each step, with the bytes of that
 * step. After every 8 MiB of work, and at the end, it reports progress and gives the event loop a
 * turn, so that signals such as Ctrl-C are handled.
 */
export function pacer(total: number, onProgress?: OnProgress): (bytes: number) => Promise<void> {
  let done = 0;
  let work = 0;
  return async (bytes: number): Promise<void> => {
    done += bytes;
    work += bytes + STEP_BYTES;
    if (work < 8 * MiB && done < total) return;
    work = 0;
    onProgress?.(done, total);
    await nextTurn();
  };
}
