/**
 * The folder that `--into` names. The files' names come from the servers, so none is trusted to stay
 * inside it.
 */

import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Cache } from "../../shared/cache.ts";
import { deferCleanup } from "../../shared/cleanup.ts";
import { attempt, InputError } from "../../shared/errors.ts";
import { onFile, reasonFor } from "../../shared/file-errors.ts";
import { MiB } from "../../shared/limits.ts";
import { sum } from "../../shared/numbers.ts";
import { pacer } from "../../shared/progress.ts";
import type { FileEntry } from "../../shared/protocol/manifest.ts";
import { plural, quote } from "../../shared/text.ts";
import { sync, takesAfter, writeAt } from "./spool.ts";
import { realFolder } from "./target.ts";

const LONGEST_PART = 255;
const LONGEST_PATH = 4000;
/** On Windows these would name a stream, a device or another file. */
const NOT_ON_WINDOWS = /[\\:<>"|?*]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;

const partialIn = (folder: string): string =>
  join(folder, `.wpir-${randomBytes(6).toString("hex")}.partial`);

function whyUnsafe(name: string): string | undefined {
  const parts = name.split("/");
  if (parts.some((part) => /^\.{0,2}$/.test(part))) return "it is not a path below the folder";
  const isOdd = (part: string): boolean =>
    part.includes("\0") ||
    Buffer.byteLength(part) > LONGEST_PART ||
    (process.platform === "win32" && NOT_ON_WINDOWS.test(part));
  return parts.some(isOdd) ? "no file can have that name here" : undefined;
}

/** The folder itself, or the nearest one above it that exists. */
const nearest = (path: string): string =>
  attempt(() => fs.lstatSync(path)) || dirname(path) === path ? path : nearest(dirname(path));

/** By trying it. Such disks commonly ignore the Unicode form too. */
function ignoresCase(folder: string): boolean {
  const path = partialIn(nearest(folder));
  try {
    fs.writeFileSync(path, "", { flag: "wx" });
    return fs.existsSync(path.replace(/partial$/, "PARTIAL"));
  } catch {
    return true;
  } finally {
    attempt(() => fs.rmSync(path));
  }
}

/** Why a file cannot be put at a name below `into`. It follows no link below `into`. */
function checkerOf(into: string): (name: string) => string | undefined {
  const folders = new Cache<string>();
  function whyNot(path: string, isFolder: boolean, stats?: fs.Stats): string {
    if (!stats) return "";
    if (stats.isSymbolicLink()) return `${quote(path)} is a link`;
    if (isFolder ? !stats.isDirectory() : !stats.isFile())
      return `${quote(path)} is not a ${isFolder ? "folder" : "plain file"}`;
    return !isFolder && (stats.mode & 0o222) === 0 ? `${quote(path)} is read-only` : "";
  }
  const at = (name: string, isFolder: boolean): string =>
    whyNot(join(into, name), isFolder, fs.lstatSync(join(into, name), { throwIfNoEntry: false }));
  const above = (name: string): string =>
    name === "." ? "" : folders.get(name, () => above(dirname(name)) || at(name, true));
  const holders = new Cache<string>();
  function holder(folder: string): string {
    fs.accessSync(nearest(folder), fs.constants.W_OK | fs.constants.X_OK);
    return "";
  }
  return (name: string): string | undefined => {
    try {
      const path = join(into, name);
      if (Buffer.byteLength(path) > LONGEST_PATH) return "its path is too long";
      const reason = whyUnsafe(name) || above(dirname(name)) || at(name, false);
      return reason || holders.get(dirname(path), () => holder(dirname(path))) || undefined;
    } catch (error) {
      return reasonFor(error);
    }
  };
}

/** The names that would take another's place, as a file or as one of its folders. */
function clashesIn(names: readonly string[], fold: (name: string) => string): Map<string, string> {
  const files = new Map(names.map((name) => [fold(name), name]));
  const clashes = new Map<string, string>();
  for (const name of names) {
    const parts = fold(name).split("/");
    const paths = parts.map((_, at) => parts.slice(0, at + 1).join("/"));
    const other = paths.map((path) => files.get(path)).find((one) => one && one !== name);
    if (other) clashes.set(name, `${quote(other)} takes its place on this disk`);
  }
  return clashes;
}

/** The real path, with as much as does not exist yet. Only the user's own part may hold links. */
function rootOf(into: string): string {
  if (into === "" || into === "-") throw new InputError("--into must name a folder");
  const stats = onFile(`write to ${quote(into)}`, () =>
    fs.statSync(into, { throwIfNoEntry: false }),
  );
  if (stats && !stats.isDirectory())
    throw new InputError(`--into must name a folder, and ${quote(into)} is not one`);
  return stats ? fs.realpathSync.native(into) : resolve(realFolder(into));
}

/** Refuses, with every name that cannot be written and after the `earlier` faults. It leaves nothing. */
export function requirePlaces(
  into: string,
  names: readonly string[],
  earlier: readonly string[],
): void {
  const root = rootOf(into);
  let clashes = clashesIn(names, (name) => name.normalize().toUpperCase().toLowerCase());
  if (clashes.size > 0 && !ignoresCase(root)) clashes = clashesIn(names, (name) => name);
  const whyNot = checkerOf(root);
  const faults = names.flatMap((name) => {
    const reason = whyNot(name) ?? clashes.get(name);
    return reason ? [`cannot write ${quote(name)}: ${reason}`] : [];
  });
  const all = [...earlier, ...faults];
  if (all.length === 0) return;
  const lead = all.length > 1 ? `${plural(all.length, "name")} cannot be fetched: ` : "";
  throw new InputError(lead + all.join("; "));
}

/** One nameless file in the folder holds all the files until they are verified. */
export class FolderSpool {
  readonly discard: () => void;
  private readonly root: string;
  private readonly action: string;
  private readonly fd: number;
  private readonly starts = new Map<number, number>();
  /** Past all the files: the place for padding, and for what belongs to no file. */
  private end = 0;

  /** Of the files that are `held`, those that are `kept` get a name in the end. */
  constructor(
    into: string,
    private readonly files: readonly FileEntry[],
    held: readonly number[],
    private readonly kept: readonly number[],
  ) {
    this.root = rootOf(into);
    this.action = `write to ${quote(into)}`;
    for (const file of held) {
      this.starts.set(file, this.end);
      this.end += files[file]!.size;
    }
    const path = partialIn(nearest(this.root));
    this.fd = onFile(this.action, () => fs.openSync(path, "wx+", 0o600));
    // Windows cannot remove an open file, so that is tried again at the end.
    attempt(() => fs.rmSync(path));
    this.discard = deferCleanup(() => {
      fs.closeSync(this.fd);
      fs.rmSync(path, { force: true });
    });
  }

  readonly write = (bytes: Uint8Array, offset: number, file?: number): void =>
    onFile(this.action, () => {
      const own = file === undefined ? 0 : Math.max(0, this.files[file]!.size - offset);
      if (own > 0) writeAt(this.fd, bytes.subarray(0, own), this.starts.get(file!)! + offset);
      writeAt(this.fd, bytes.subarray(own), this.end);
    });

  /** Each file is complete under a hidden name before it gets its own. */
  async deliver(): Promise<void> {
    const advance = pacer(sum(this.kept.map((file) => this.files[file]!.size)));
    const buffer = Buffer.allocUnsafe(MiB);
    // Once more, since the folder may have changed during the download.
    const whyNot = checkerOf(this.root);
    for (const file of this.kept) {
      const { name, size } = this.files[file]!;
      const [path, action] = [join(this.root, name), `write ${quote(name)}`];
      const reason = whyNot(name);
      if (reason) throw new Error(`cannot ${action}: ${reason}`);
      const partial = partialIn(dirname(path));
      const fd = onFile(action, () => {
        fs.mkdirSync(dirname(path), { recursive: true });
        return fs.openSync(partial, "wx");
      });
      const release = deferCleanup(() => {
        fs.closeSync(fd);
        fs.rmSync(partial, { force: true });
      });
      try {
        for (let done = 0; done < size; done += MiB) {
          const piece = buffer.subarray(0, Math.min(MiB, size - done));
          onFile(action, () => this.copy(piece, this.starts.get(file)! + done, fd, done));
          await advance(piece.length);
        }
        onFile(action, () => {
          const old = fs.lstatSync(path, { throwIfNoEntry: false });
          if (old) takesAfter(fd, old);
          if (old) sync(fd);
          fs.renameSync(partial, path);
        });
      } finally {
        release();
      }
    }
  }

  private copy(piece: Buffer, from: number, fd: number, to: number): void {
    for (let filled = 0; filled < piece.length; ) {
      const count = fs.readSync(this.fd, piece, filled, piece.length - filled, from + filled);
      if (count === 0) throw new Error("the temporary file was cut short");
      filled += count;
    }
    writeAt(fd, piece, to);
  }
}
