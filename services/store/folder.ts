/** The files of a user's folder. */

import {
  closeSync,
  fstatSync,
  openSync,
  readdirSync,
  readSync,
  type Stats,
  statSync,
} from "node:fs";
import { join } from "node:path";
import { attempt, codeOf, InputError, requireInteger } from "../../shared/errors.ts";
import { fileError, onFile } from "../../shared/file-errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { sortByName } from "../../shared/protocol/manifest.ts";
import { quote, showCount } from "../../shared/text.ts";
import type { Reader, Source, SourceFile } from "./source.ts";

/** The times are those of the listing. A writer can put the first back, but not the second. */
function fileReader(path: string, mtimeMs: number, ctimeMs: number): Reader {
  const action = `read ${quote(path)}`;
  const fd = onFile(action, () => openSync(path, "r"));
  return {
    read: (into: Uint8Array): number =>
      onFile(action, () => {
        let filled = 0;
        for (let count = 1; count > 0 && filled < into.length; filled += count) {
          count = readSync(fd, into, filled, into.length - filled, null);
        }
        return filled;
      }),
    check(): void {
      const now = fstatSync(fd);
      if (now.mtimeMs !== mtimeMs || now.ctimeMs !== ctimeMs)
        throw new Error(`${quote(path)} changed while it was being encoded`);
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
  const stats = onFile(`read ${quote(folder)}`, () => statSync(folder, { throwIfNoEntry: false }));
  if (!stats) throw new InputError(`the folder ${quote(folder)} does not exist`);
  if (!stats.isDirectory()) throw new InputError(`${quote(folder)} is not a folder`);
  return stats;
}

/** Every regular file below `folder`, following links. `output` is left out if it lies inside. */
export function scanFolder(
  folder: string,
  output?: string,
  isExcluded?: (name: string) => boolean,
): Source {
  const root = requireFolder(folder);
  const outputStats = output === undefined ? undefined : attempt(() => statSync(output));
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
      throw fileError(`read ${quote(path)}`, error);
    }
    if (stats.isFile()) {
      requireInteger(`the size of ${quote(name)}`, stats.size, 0, LIMITS.fileBytes);
      const { size, mtimeMs, ctimeMs } = stats;
      files.push({ name, size, open: (): Reader => fileReader(path, mtimeMs, ctimeMs) });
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
    const path = join(folder, prefix);
    const names = onFile(`read ${quote(path)}`, () => readdirSync(path, { encoding: "buffer" }));
    for (const bytes of names) {
      const name = prefix + bytes.toString();
      if (isExcluded?.(name)) continue;
      const isText = Buffer.from(bytes.toString()).equals(bytes);
      const reason = isText ? visit(name, ancestors) : "its name is not UTF-8";
      if (reason) skipped.push({ name, reason });
    }
  }

  walk("", [identityOf(root)]);
  if (files.length === 0)
    throw new InputError(
      `the folder ${quote(folder)} holds no files${isExcluded ? " besides those excluded" : ""}`,
    );
  return { files: sortByName(files), skipped: sortByName(skipped) };
}
