/** The small files that flags name. */
import { closeSync, mkdirSync, openSync, readSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { codeOf, InputError, messageOf } from "../shared/errors.ts";
import { KiB, LIMITS } from "../shared/limits.ts";
import { quote, showBytes } from "../shared/text.ts";

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "it does not exist",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
  ENOTDIR: "a file is in the way",
  EEXIST: "a file is in the way",
};

export const reasonOf = (error: unknown): string =>
  REASONS[codeOf(error) ?? ""] ?? messageOf(error);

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
    throw new Error(`it is over ${showBytes(LIMITS.inputFileBytes)}, the limit`);
  } catch (error) {
    throw new InputError(`cannot read ${what} ${quote(path)}: ${reasonOf(error)}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export function writeOutput(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    const Failure = codeOf(error)! in REASONS ? InputError : Error;
    throw new Failure(`cannot write ${quote(path)}: ${reasonOf(error)}`);
  }
}
