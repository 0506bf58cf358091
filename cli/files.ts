/** The small files that flags name. */

import { closeSync, openSync, readSync } from "node:fs";
import { writeWhole } from "../client/output/spool.ts";
import { type Destination, isStdout } from "../client/output/target.ts";
import { InputError } from "../shared/errors.ts";
import { fileError } from "../shared/file-errors.ts";
import { KiB, LIMITS } from "../shared/limits.ts";
import { quote, showBytes } from "../shared/text.ts";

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

/** What `--out` names, where `-` is stdout. */
export const destinationOf = (out: string): Destination => (out === "-" ? process.stdout : out);

export const writeOutput = (out: string, text: string): Promise<void> =>
  writeWhole([[destinationOf(out), text]]);

/** Where a command's summary goes, so that it never mixes with what `--out` gets. */
export function summaryStream({ out, json }: { out?: string; json?: boolean }): NodeJS.WriteStream {
  if (out === "-" && json) throw new InputError("--json and --out - would both write to stdout");
  return out !== undefined && isStdout(out) ? process.stderr : process.stdout;
}
