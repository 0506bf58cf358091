/**
 * Lists the files of the folder that a user wants to encode, without reading their contents.
 * contents.ts calls this before a store is made or planned.
 *
 * Symbolic links are followed. An entry is "excluded" if one of the user's patterns matches it, and
 * "skipped" if it is left out for another reason: it is a broken link, a pipe, an earlier store,
 * and so on. A store is public, so an excluded file must not get in through a link either.
 */

import { lstatSync, readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { attempt, codeOf, InputError, requireInteger } from "../../shared/errors.ts";
import { sortByName } from "../../shared/formats/manifest.ts";
import { LIMITS } from "../../shared/limits.ts";
import { quote, showCount } from "../../shared/text.ts";
import { fileError, onFile } from "../../system/file-errors.ts";
import type { Exclusions } from "./exclude.ts";
import { FolderLinks, nameBelow, pathsThroughLink } from "./links.ts";
import { earlierOutput } from "./overwrite.ts";
import {
  type FileSource,
  fileReader,
  type LeftOut,
  type SourceFile,
  type SourceReader,
} from "./source.ts";

export interface Listing extends FileSource {
  /** The links that were followed out of the folder. */
  readonly outside: readonly string[];
}

interface FolderEntry {
  /** Its path from the folder being encoded, with slashes. */
  readonly name: string;
  /**
   * All the absolute paths by which it is known: first the one that the scan took, then one for
   * each link on the way, and last the real one. If /in/a links to /in/b, the entry `a/x` has the
   * paths /in/a/x and /in/b/x.
   */
  readonly paths: readonly string[];
  /**
   * The identities of the folders above it. To meet one of them again means that links form a loop.
   */
  readonly ancestors: readonly string[];
}

/** The device and inode numbers, which are the same by whatever path a file is reached. */
const identityOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

/** The system's error codes for which an entry is skipped. Any other error stops the scan. */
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

/** The flag that leaves out `name`, or any folder above it. */
function flagAbove(exclusions: Exclusions, name: string, isFolder: boolean): string | undefined {
  const parent = name.slice(0, Math.max(0, name.lastIndexOf("/")));
  return (parent && flagAbove(exclusions, parent, true)) || exclusions.flagFor(name, isFolder);
}

/** One depth-first pass through the folder, which collects its results in the public lists. */
class FolderScan {
  readonly files: SourceFile[] = [];
  readonly skipped: LeftOut[] = [];
  readonly excluded: LeftOut[] = [];
  readonly outside: string[] = [];
  private readonly links: FolderLinks = new FolderLinks();

  /** `root` is the real path of `folder`, and `output` the identity of the folder to be written. */
  constructor(
    private readonly folder: string,
    private readonly root: string,
    private readonly output?: string,
    private readonly exclusions?: Exclusions,
  ) {}

  /** Visits everything in one folder, and returns how many entries it has. */
  enter({ name: parent, paths, ancestors }: FolderEntry): number {
    const prefix = parent && `${parent}/`;
    const path = join(this.folder, prefix);
    const names = onFile(`read ${quote(path)}`, () => readdirSync(path, { encoding: "buffer" }));
    for (const bytes of names) {
      const base = bytes.toString();
      const name = prefix + base;
      const ownStats = attempt(() => lstatSync(join(this.folder, name)));
      const flag = this.flagFor(name, ownStats);
      if (flag) {
        this.excluded.push({ name, reason: flag });
        continue;
      }
      // A manifest holds names as text, so a name whose bytes change in decoding cannot be stored.
      const reason = Buffer.from(base).equals(bytes)
        ? this.visit({ name, paths: paths.map((one) => join(one, base)), ancestors }, ownStats)
        : "its name is not UTF-8";
      if (reason) this.skipped.push({ name, reason });
    }
    return names.length;
  }

  /**
   * The flag that excludes an entry, if any. git treats a link to a folder as a file, and this scan
   * treats it as a folder, so a pattern for either kind excludes it.
   */
  private flagFor(name: string, ownStats?: Stats): string | undefined {
    const flag = this.exclusions?.flagFor(name, ownStats?.isDirectory() ?? false);
    if (flag || !ownStats?.isSymbolicLink()) return flag;
    const isFolder = attempt(() => statSync(join(this.folder, name)).isDirectory());
    return isFolder ? this.exclusions?.flagFor(name, true) : undefined;
  }

  /**
   * Adds a file, or descends into a folder. If the entry is skipped instead, returns the reason.
   * For a link, `ownStats` describes the link itself, and not its target.
   */
  private visit(
    { name, paths: inherited, ancestors }: FolderEntry,
    ownStats?: Stats,
  ): string | undefined {
    const path = join(this.folder, name);
    const link = ownStats?.isSymbolicLink() ? inherited.at(-1) : undefined;
    let stats: Stats;
    let paths: readonly string[];
    try {
      stats = ownStats && !link ? ownStats : statSync(path);
      if (stats.isSocket()) return "a socket";
      if (!stats.isFile() && !stats.isDirectory())
        return stats.isFIFO() ? "a named pipe" : "a device";
      if (ancestors.includes(identityOf(stats))) return "a link loop";
      paths = link ? [...inherited, ...pathsThroughLink(link).slice(1)] : inherited;
    } catch (error) {
      const reason = UNREACHABLE[codeOf(error) ?? ""];
      if (reason) return reason;
      throw fileError(`read ${quote(path)}`, error);
    }
    const reason =
      this.excludedTarget(paths, stats.isDirectory()) ??
      (identityOf(stats) === this.output ? "the output folder" : undefined) ??
      (stats.isDirectory() ? earlierOutput(path) : undefined);
    if (reason) return reason;
    if (link && nameBelow(this.root, paths.at(-1)!) === undefined) this.outside.push(name);
    if (stats.isFile()) {
      this.add(name, path, stats);
    } else {
      if (link) this.links.follow(nameBelow(this.root, link) ?? link);
      const entries = this.enter({ name, paths, ancestors: [...ancestors, identityOf(stats)] });
      if (entries === 0) return "an empty folder";
    }
    return undefined;
  }

  /**
   * The reason to skip an entry that is excluded under another of its paths. With `--exclude
   * secret`, a link `public/key` to `secret/key` stays out too.
   */
  private excludedTarget(paths: readonly string[], isFolder: boolean): string | undefined {
    if (!this.exclusions) return undefined;
    for (const path of paths.slice(1)) {
      const inside = nameBelow(this.root, path);
      const name = inside ?? relative(this.root, path).replaceAll(sep, "/");
      const flag =
        inside === undefined
          ? this.exclusions.ruleFlagFor(name, isFolder)
          : inside && flagAbove(this.exclusions, inside, isFolder);
      if (flag) return `a link to ${quote(name)}, which ${flag} leaves out`;
    }
    return undefined;
  }

  private add(name: string, path: string, { size, mtimeMs, ctimeMs }: Stats): void {
    requireInteger(`the size of ${quote(name)}`, size, 0, LIMITS.fileBytes);
    this.files.push({ name, size, open: (): SourceReader => fileReader(path, mtimeMs, ctimeMs) });
    if (this.files.length <= LIMITS.filesInStore) return;
    // If repeated links are why there are so many files, that is the more useful error.
    this.links.refuseRepeats();
    throw new InputError(
      `${quote(this.folder)} holds over ${showCount(LIMITS.filesInStore)} files, the limit of a store`,
    );
  }
}

/** Every regular file below `folder`, following links. `output` is left out if it lies inside. */
export function scanFolder(folder: string, output?: string, exclusions?: Exclusions): Listing {
  const top = identityOf(requireFolder(folder));
  const written = output === undefined ? undefined : attempt(() => identityOf(statSync(output)));
  if (written === top) {
    throw new InputError(`--out must not be the folder to encode, ${quote(folder)}`);
  }
  const root = onFile(`read ${quote(folder)}`, () => realpathSync.native(folder));
  const scan = new FolderScan(folder, root, written, exclusions);
  scan.enter({ name: "", paths: [root], ancestors: [top] });
  const [skipped, excluded] = [sortByName(scan.skipped), sortByName(scan.excluded)];
  if (scan.files.length === 0) {
    const besides = excluded.length > 0 ? " besides those excluded" : "";
    const why = skipped[0] ? `; skipped ${quote(skipped[0].name)}: ${skipped[0].reason}` : "";
    throw new InputError(`the folder ${quote(folder)} holds no files${besides}${why}`);
  }
  return { files: sortByName(scan.files), skipped, excluded, outside: scan.outside.sort() };
}
