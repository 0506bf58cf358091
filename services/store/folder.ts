/** The files of a user's folder. */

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
import { fileReader, type LeftOut, type Reader, type Source, type SourceFile } from "./source.ts";

export interface Listing extends Source {
  /** The links that were followed out of the folder. */
  readonly outside: readonly string[];
}

interface Entry {
  /** Below the folder, with slashes. */
  readonly name: string;
  /** Its absolute paths: first by its name, then by way of each link, and last the real one. */
  readonly paths: readonly string[];
  /** The identities of the folders above it. */
  readonly ancestors: readonly string[];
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

/** The flag that leaves out `name`, or any folder above it. */
function flagAbove(exclusions: Exclusions, name: string, isFolder: boolean): string | undefined {
  const parent = name.slice(0, Math.max(0, name.lastIndexOf("/")));
  return (parent && flagAbove(exclusions, parent, true)) || exclusions.flagFor(name, isFolder);
}

class Walk {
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

  /** Returns the number of entries in the folder. */
  enter({ name: parent, paths, ancestors }: Entry): number {
    const prefix = parent && `${parent}/`;
    const path = join(this.folder, prefix);
    const names = onFile(`read ${quote(path)}`, () => readdirSync(path, { encoding: "buffer" }));
    for (const bytes of names) {
      const base = bytes.toString();
      const name = prefix + base;
      const own = attempt(() => lstatSync(join(this.folder, name)));
      const flag = this.flagFor(name, own);
      if (flag) {
        this.excluded.push({ name, reason: flag });
        continue;
      }
      const reason = Buffer.from(base).equals(bytes)
        ? this.visit({ name, paths: paths.map((one) => join(one, base)), ancestors }, own)
        : "its name is not UTF-8";
      if (reason) this.skipped.push({ name, reason });
    }
    return names.length;
  }

  /** A link to a folder is a file to git and a folder to this walk, so either leaves it out. */
  private flagFor(name: string, own?: Stats): string | undefined {
    const flag = this.exclusions?.flagFor(name, own?.isDirectory() ?? false);
    if (flag || !own?.isSymbolicLink()) return flag;
    const isFolder = attempt(() => statSync(join(this.folder, name)).isDirectory());
    return isFolder ? this.exclusions?.flagFor(name, true) : undefined;
  }

  /** Returns the reason, if the entry is skipped. `own` describes a link, and not its target. */
  private visit({ name, paths: inherited, ancestors }: Entry, own?: Stats): string | undefined {
    const path = join(this.folder, name);
    const link = own?.isSymbolicLink() ? inherited.at(-1) : undefined;
    let stats: Stats;
    let paths: readonly string[];
    try {
      stats = own && !link ? own : statSync(path);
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

  /** What is excluded under one name stays out under every other. */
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
    this.files.push({ name, size, open: (): Reader => fileReader(path, mtimeMs, ctimeMs) });
    if (this.files.length <= LIMITS.filesInStore) return;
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
  const walk = new Walk(folder, root, written, exclusions);
  walk.enter({ name: "", paths: [root], ancestors: [top] });
  const [skipped, excluded] = [sortByName(walk.skipped), sortByName(walk.excluded)];
  if (walk.files.length === 0) {
    const besides = excluded.length > 0 ? " besides those excluded" : "";
    const why = skipped[0] ? `; skipped ${quote(skipped[0].name)}: ${skipped[0].reason}` : "";
    throw new InputError(`the folder ${quote(folder)} holds no files${besides}${why}`);
  }
  return { files: sortByName(walk.files), skipped, excluded, outside: walk.outside.sort() };
}
