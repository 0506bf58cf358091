import { nextTurn } from "#runtime";
import { KiB, MiB } from "./limits.ts";

export type OnProgress = (done: number, total: number) => void;

/** What opening a file or making a system call is worth, in bytes of work. */
const STEP_BYTES = 16 * KiB;

/**
 * Counts the bytes of a long synchronous job. Every few milliseconds' worth, the function that it
 * returns reports progress and gives the event loop a turn, so that signals are handled.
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
