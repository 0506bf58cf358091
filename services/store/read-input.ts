/**
 * Two ways to read from a file: `fill` reads one buffer of a large file, for encoding or serving,
 * and `readInput` reads the whole of a small file that a flag names, such as a strategy or a key.
 */

import { closeSync, openSync, readSync } from "node:fs";
import { InputError } from "../../shared/errors.ts";
import { KiB, LIMITS } from "../../shared/limits.ts";
import { quote, showBytes } from "../../shared/text.ts";
import { fileError } from "../../system/file-errors.ts";

/**
 * Reads until `into` is full or the file ends, and returns the number of bytes read. One system
 * call may return fewer bytes than were asked for, hence the loop. Without `offset`, it continues
 * from the file's current position.
 */
export function fill(fd: number, into: Uint8Array, offset?: number): number {
  let filled = 0;
  for (let count = 1; count > 0 && filled < into.length; filled += count) {
    const position = offset === undefined ? null : offset + filled;
    count = readSync(fd, into, filled, into.length - filled, position);
  }
  return filled;
}

/**
 * Reads a whole file, and refuses one that is over the limit. The file may be a pipe, whose size
 * cannot be known in advance, so it is read in pieces. `what` names it in errors, as in "--ca".
 */
export function readInput(path: string, what: string): Buffer {
  const chunks: Buffer[] = [];
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    for (let total = 0; total <= LIMITS.inputFileBytes; total += chunks.at(-1)!.length) {
      const chunk = Buffer.allocUnsafe(64 * KiB);
      const count = readSync(fd, chunk);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(chunk.subarray(0, count));
    }
    throw new InputError(
      `${what} ${quote(path)} is over ${showBytes(LIMITS.inputFileBytes)}, the limit`,
    );
  } catch (error) {
    throw fileError(`read ${what} ${quote(path)}`, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
