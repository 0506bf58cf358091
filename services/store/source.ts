/**
 * The input of encoding: a list of files, each of which can be opened and read from start to end.
 * They are either files on disk, which folder.ts lists, or generated files for simulations.
 */

import { createCipheriv, hash } from "node:crypto";
import { closeSync, fstatSync, openSync } from "node:fs";
import { requireInteger } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { quote } from "../../shared/text.ts";
import { onFile } from "../../system/file-errors.ts";
import { fill } from "./read-input.ts";

export interface SourceFile {
  readonly name: string;
  readonly size: number;
  open(): SourceReader;
}

export interface SourceReader {
  /** Fills `into` with the next bytes, and returns how many there were. */
  read(into: Uint8Array): number;
  /** Throws if the file has changed, so that what was read may be part old and part new. */
  check?(): void;
  close(): void;
}

/** An entry of the user's folder that does not go into the store. */
export interface LeftOut {
  readonly name: string;
  readonly reason: string;
}

export interface FileSource {
  /** In the store's order, so that file m has column m of a query. */
  readonly files: readonly SourceFile[];
  /** Left out although no pattern names them, so the user is told. */
  readonly skipped: readonly LeftOut[];
  /** Left out by one of the user's patterns. An excluded folder is listed without its contents. */
  readonly excluded: readonly LeftOut[];
}

/**
 * Opens a file on disk. The two times are those that it had when the folder was listed, and `check`
 * compares them with the present ones. A program can reset the modification time (mtime) after it
 * writes, but not the change time (ctime), so both are compared.
 */
export function fileReader(path: string, mtimeMs: number, ctimeMs: number): SourceReader {
  const action = `read ${quote(path)}`;
  const fd = onFile(action, () => openSync(path, "r"));
  return {
    read: (into: Uint8Array): number => onFile(action, () => fill(fd, into)),
    check(): void {
      const now = fstatSync(fd);
      if (now.mtimeMs !== mtimeMs || now.ctimeMs !== ctimeMs)
        throw new Error(`${quote(path)} changed while it was being encoded`);
    },
    close: (): void => closeSync(fd),
  };
}

/**
 * Makes `count` files of pseudo-random bytes, with names such as file-01 to file-12. The bytes
 * depend only on the seed and the file's number, so servers on different hosts can each encode
 * their own shard of the same store.
 */
export function generateFiles(count: number, size: number, seed: number = 0): FileSource {
  requireInteger("M (files)", count, 1, LIMITS.filesInStore);
  requireInteger("the file size", size, 0, LIMITS.fileBytes);
  const files = times(count, (index): SourceFile => {
    const name = `file-${String(index + 1).padStart(String(count).length, "0")}`;
    return { name, size, open: (): SourceReader => keystream(`${seed}/${index}`, size) };
  });
  return { files, skipped: [], excluded: [] };
}

/**
 * Reads `size` bytes of AES in counter mode, keyed by the hash of `label`. The cipher is used
 * because it is fast and the same everywhere. Nothing here is secret.
 */
function keystream(label: string, size: number): SourceReader {
  const cipher = createCipheriv("aes-256-ctr", hash("sha256", label, "buffer"), Buffer.alloc(16));
  let left = size;
  return {
    read(into: Uint8Array): number {
      const count = Math.min(left, into.length);
      into.set(cipher.update(into.subarray(0, count).fill(0)));
      left -= count;
      return count;
    },
    close(): void {},
  };
}
