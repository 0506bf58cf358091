/** Reads from files: a buffer at a time, or the whole of a small one that a flag names. */

import { closeSync, openSync, readSync } from "node:fs";
import { InputError } from "../../shared/errors.ts";
import { KiB, LIMITS } from "../../shared/limits.ts";
import { quote, showBytes } from "../../shared/text.ts";
import { fileError } from "../../system/file-errors.ts";

/** Reads until `into` is full or the file ends, and returns the count. With no `offset`, it reads on. */
export function fill(fd: number, into: Uint8Array, offset?: number): number {
  let filled = 0;
  for (let count = 1; count > 0 && filled < into.length; filled += count) {
    const position = offset === undefined ? null : offset + filled;
    count = readSync(fd, into, filled, into.length - filled, position);
  }
  return filled;
}

/** Reads in pieces, since a pipe has no size to check beforehand. */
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
