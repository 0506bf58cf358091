/** What goes into a store: the files of a folder, or generated ones. */
import { createCipheriv, hash } from "node:crypto";
import { closeSync, openSync, readdirSync, readSync, type Stats, statSync } from "node:fs";
import { join } from "node:path";
import { codeOf, InputError, messageOf, requireInteger } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { sortByName } from "../../shared/protocol/manifest.ts";
import { quote, showCount } from "../../shared/text.ts";

export interface SourceFile {
  readonly name: string;
  readonly size: number;
  open(): Reader;
}

interface Reader {
  /** Fills `into` with the next bytes, and returns how many there were. */
  read(into: Uint8Array): number;
  close(): void;
}

export interface Source {
  /** In column order. */
  readonly files: readonly SourceFile[];
  readonly skipped: readonly { readonly name: string; readonly reason: string }[];
}

/** Files of pseudo-random bytes that depend on the seed alone, so that any host makes the same. */
export function generateFiles(count: number, size: number, seed: number = 0): Source {
  requireInteger("M (files)", count, 1, LIMITS.filesInStore);
  requireInteger("the file size", size, 0, LIMITS.fileBytes);
  const files = times(count, (index): SourceFile => {
    const name = `file-${String(index + 1).padStart(String(count).length, "0")}`;
    return { name, size, open: (): Reader => keystream(`${seed}/${index}`, size) };
  });
  return { files, skipped: [] };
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

function fileReader(path: string): Reader {
  const fd = openSync(path, "r");
  return {
    read(into: Uint8Array): number {
      let filled = 0;
      for (let count = 1; count > 0 && filled < into.length; filled += count) {
        count = readSync(fd, into, filled, into.length - filled, null);
      }
      return filled;
    },
    close: (): void => closeSync(fd),
  };
}

const identityOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

const UNREACHABLE: Readonly<Record<string, string>> = {
  ENOENT: "a broken link",
  ENOTDIR: "a broken link",
  ELOOP: "a link loop",
};

function requireFolder(folder: string): Stats {
  const stats = statSync(folder, { throwIfNoEntry: false });
  if (!stats) throw new InputError(`the folder ${quote(folder)} does not exist`);
  if (!stats.isDirectory()) throw new InputError(`${quote(folder)} is not a folder`);
  return stats;
}

/** Every regular file below `folder`, following links. `output` is left out if it lies inside. */
export function scanFolder(folder: string, output?: string): Source {
  const root = requireFolder(folder);
  const outputStats =
    output === undefined ? undefined : statSync(output, { throwIfNoEntry: false });
  const excluded = outputStats && identityOf(outputStats);
  if (excluded === identityOf(root)) {
    throw new InputError(`--out must not be the folder to encode, ${quote(folder)}`);
  }
  const files: SourceFile[] = [];
  const skipped: { name: string; reason: string }[] = [];

  /** Returns the reason, if the entry is skipped. */
  function visit(name: string, ancestors: readonly string[]): string | undefined {
    const path = join(folder, name);
    let stats: Stats;
    try {
      stats = statSync(path);
    } catch (error) {
      const reason = UNREACHABLE[codeOf(error) ?? ""];
      if (reason) return reason;
      throw new InputError(`cannot read ${quote(path)}: ${messageOf(error)}`);
    }
    if (stats.isFile()) {
      requireInteger(`the size of ${quote(name)}`, stats.size, 0, LIMITS.fileBytes);
      files.push({ name, size: stats.size, open: (): Reader => fileReader(path) });
      if (files.length <= LIMITS.filesInStore) return undefined;
      throw new InputError(
        `${quote(folder)} holds over ${showCount(LIMITS.filesInStore)} files, the limit of a store`,
      );
    }
    if (stats.isSocket()) return "a socket";
    if (!stats.isDirectory()) return stats.isFIFO() ? "a named pipe" : "a device";
    const identity = identityOf(stats);
    if (identity === excluded) return "the output folder";
    if (ancestors.includes(identity)) return "a link loop";
    walk(`${name}/`, [...ancestors, identity]);
    return undefined;
  }

  function walk(prefix: string, ancestors: readonly string[]): void {
    for (const bytes of readdirSync(join(folder, prefix), { encoding: "buffer" })) {
      const name = prefix + bytes.toString();
      const isText = Buffer.from(bytes.toString()).equals(bytes);
      const reason = isText ? visit(name, ancestors) : "its name is not UTF-8";
      if (reason) skipped.push({ name, reason });
    }
  }

  walk("", [identityOf(root)]);
  if (files.length === 0) throw new InputError(`the folder ${quote(folder)} holds no files`);
  return { files: sortByName(files), skipped: sortByName(skipped) };
}
