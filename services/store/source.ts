/** What goes into a store: a user's files, which can be read once, and generated ones. */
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
  open(): Reader;
}

export interface Reader {
  /** Fills `into` with the next bytes, and returns how many there were. */
  read(into: Uint8Array): number;
  /** Throws if the file has changed, so that what was read may be part old and part new. */
  check?(): void;
  close(): void;
}

export interface LeftOut {
  readonly name: string;
  readonly reason: string;
}

export interface Source {
  /** In column order. */
  readonly files: readonly SourceFile[];
  /** Left out although no pattern names them, so the user is told. */
  readonly skipped: readonly LeftOut[];
  /** Left out by a pattern. A folder stands for all that is in it. */
  readonly excluded: readonly LeftOut[];
}

/** The times are those of the listing. A writer can put the first back, but not the second. */
export function fileReader(path: string, mtimeMs: number, ctimeMs: number): Reader {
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

/** Files of pseudo-random bytes that depend on the seed alone, so that any host makes the same. */
export function generateFiles(count: number, size: number, seed: number = 0): Source {
  requireInteger("M (files)", count, 1, LIMITS.filesInStore);
  requireInteger("the file size", size, 0, LIMITS.fileBytes);
  const files = times(count, (index): SourceFile => {
    const name = `file-${String(index + 1).padStart(String(count).length, "0")}`;
    return { name, size, open: (): Reader => keystream(`${seed}/${index}`, size) };
  });
  return { files, skipped: [], excluded: [] };
}

function keystream(label: string, size: number): Reader {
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
