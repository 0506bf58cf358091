/**
 * Checks, before `wpir get --into FOLDER` downloads anything, that each file can be written there.
 * The names come from the servers' manifest, so they are not trusted: `../x`, or a path through a
 * link, could otherwise write outside the folder.
 *
 * The check runs between the client's first contact with the servers and its first query, so the
 * servers can time it. It therefore does the same work whichever files are wanted, which is why
 * some system calls here look useless. A name is "kept" if the user wants the file, and is padding
 * if `--pad-to` added it only to hide how many are wanted.
 */

import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Cache } from "../../../shared/cache.ts";
import { attempt, InputError } from "../../../shared/errors.ts";
import { quote, quoteSome } from "../../../shared/text.ts";
import { onFile, reasonWithoutPath } from "../../../system/file-errors.ts";
import { realFolder } from "./target.ts";

/** In bytes. Most file systems allow 255 for one part of a path. */
const LONGEST_PART = 255;
/** In bytes. Linux allows 4,096, and this leaves room for the name of a temporary file. */
const LONGEST_PATH = 4000;
/** On Windows these would name a stream, a device or another file. */
const NOT_ON_WINDOWS = /[\\:<>"|?*]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;
/** The sticky bit of a folder's mode. */
const STICKY = 0o1000;

/**
 * Why a file cannot be written. `cause` names no file, so that one message can cover many files.
 */
interface Obstacle {
  readonly cause: string;
  /** What is in the way, if that is not the file itself. */
  readonly culprit?: string;
}

export interface UnwritableFile extends Obstacle {
  readonly name: string;
}

/** A new, hidden, random name in `folder`. Nothing is created. */
export const temporaryPathIn = (folder: string): string =>
  join(folder, `.wpir-${randomBytes(6).toString("hex")}.partial`);

/** The folder itself, or the nearest one above it that exists. */
export const nearestExisting = (path: string): string =>
  attempt(() => fs.lstatSync(path)) || dirname(path) === path
    ? path
    : nearestExisting(dirname(path));

/**
 * The absolute path of the `--into` folder, which need not exist yet. Links in this path are
 * followed, since the user chose it. Links below it never are.
 */
export function rootOf(into: string): string {
  if (into === "" || into === "-") throw new InputError("--into must name a folder");
  const stats = onFile(`write to ${quote(into)}`, () =>
    fs.statSync(into, { throwIfNoEntry: false }),
  );
  if (stats && !stats.isDirectory())
    throw new InputError(`--into must name a folder, and ${quote(into)} is not one`);
  return stats ? fs.realpathSync.native(into) : resolve(realFolder(into));
}

/**
 * Why a name from the manifest is unacceptable, whatever is on the disk. Undefined if it is fine.
 */
function whyUnsafe(name: string, path: string): string | undefined {
  if (Buffer.byteLength(path) > LONGEST_PATH) return "its path is too long";
  const parts = name.split("/");
  if (parts.some((part) => /^\.{0,2}$/.test(part))) return "it is not a path below the folder";
  const isOdd = (part: string): boolean =>
    part.includes("\0") ||
    Buffer.byteLength(part) > LONGEST_PART ||
    (process.platform === "win32" && NOT_ON_WINDOWS.test(part));
  return parts.some(isOdd) ? "no file can have that name here" : undefined;
}

/**
 * Whether the disk takes `A` and `a` for the same name, found by creating a file. Such disks
 * commonly ignore the Unicode form of accents too. If the test fails, the cautious answer is yes.
 */
function ignoresCase(folder: string): boolean {
  const path = temporaryPathIn(nearestExisting(folder));
  try {
    fs.writeFileSync(path, "", { flag: "wx" });
    return fs.existsSync(path.replace(/partial$/, "PARTIAL"));
  } catch {
    return true;
  } finally {
    attempt(() => fs.rmSync(path));
  }
}

/** What is at a path, and the system's reason if we may not write to it. */
interface PathStatus {
  readonly stats?: fs.Stats;
  readonly denial?: string;
}

interface FolderStatus {
  readonly stats?: fs.Stats;
  /** Why nothing can be written anywhere below it. */
  readonly blocked?: Obstacle;
  /** Why nothing new can be made in it. */
  readonly closed?: Obstacle;
}

/** In a sticky folder, such as /tmp, only root and the owner of either may replace a file. */
function isProtected(file: fs.Stats, folder?: fs.Stats): boolean {
  if (!folder || (folder.mode & STICKY) === 0) return false;
  return ![0, file.uid, folder.uid].includes(process.geteuid?.() ?? 0);
}

/** Why a file cannot be created or replaced at a path. Undefined if it can. */
function whyNotWritable({ stats, denial }: PathStatus, folder: FolderStatus): string | undefined {
  if (!stats) return denial;
  if (stats.isSymbolicLink()) return "it is a link";
  if (!stats.isFile()) return "it is not a plain file";
  // The system lets root write to anything, but the owner still meant the file to stay.
  if ((stats.mode & 0o222) === 0) return "it is read-only";
  if (denial) return denial;
  return isProtected(stats, folder.stats) ? "it is another user's, in a sticky folder" : undefined;
}

/** Checks whether files can be written below the folder `root`. It follows no link below that. */
export class PathChecker {
  private readonly folders = new Cache<FolderStatus>();
  private foldersSeen = 0;
  private readonly top: FolderStatus;
  /** A path that exists and one that does not, for `look`. */
  private readonly present: string;
  private readonly absent: string;

  constructor(private readonly root: string) {
    this.present = nearestExisting(root);
    this.absent = temporaryPathIn(this.present);
    const { stats, denial } = this.look(this.present);
    this.top = { stats, closed: denial ? { cause: denial, culprit: this.present } : undefined };
  }

  /** What prevents writing the file `name`, if anything does. */
  obstacleTo(name: string): Obstacle | undefined {
    const path = join(this.root, name);
    const unsafe = whyUnsafe(name, path);
    const folder = unsafe ? { blocked: { cause: unsafe } } : this.folder(dirname(name));
    // A blocked path must not be touched, so a missing one is looked at instead, to take as long.
    const cause = whyNotWritable(this.look(folder.blocked ? this.absent : path), folder);
    return folder.blocked ?? (cause ? { cause } : folder.closed);
  }

  /**
   * Makes dummy look-ups until `count` folders have been looked at in all, so that the time does
   * not show how many folders the wanted files lie in.
   */
  padFoldersTo(count: number): void {
    for (; this.foldersSeen < count; this.foldersSeen++) this.look(this.absent);
  }

  /** The status of a folder below the root. Each is looked at once, after those above it. */
  private folder(name: string): FolderStatus {
    if (name === ".") return this.top;
    return this.folders.get(name, () => {
      const [above, culprit] = [this.folder(dirname(name)), join(this.root, name)];
      const { stats, denial } = this.look(above.blocked ? this.absent : culprit);
      this.foldersSeen++;
      const closed = denial ? { cause: denial, culprit } : undefined;
      if (!stats) return { blocked: above.blocked ?? closed, closed: above.closed };
      if (stats.isDirectory()) return { stats, closed };
      const what = stats.isSymbolicLink() ? "a link" : "not a folder";
      return { blocked: { cause: `part of its path is ${what}`, culprit } };
    });
  }

  /**
   * Finds what is at `path`, and whether it may be written. It always makes the same three calls: a
   * look-up that succeeds, one that fails, and a test of access. Finding a file takes longer than
   * missing it, so the time would otherwise tell the servers how many of the files are here
   * already.
   */
  private look(path: string): PathStatus {
    let stats: fs.Stats | undefined;
    try {
      stats = fs.lstatSync(path, { throwIfNoEntry: false });
      fs.lstatSync(stats ? this.absent : this.present, { throwIfNoEntry: false });
      const isTested = stats !== undefined && !stats.isSymbolicLink();
      const { F_OK, W_OK, X_OK } = fs.constants;
      if (isTested) fs.accessSync(path, stats!.isDirectory() ? W_OK | X_OK : W_OK);
      else fs.accessSync(this.present, F_OK);
      return { stats };
    } catch (error) {
      return { stats, denial: reasonWithoutPath(error) };
    }
  }
}

/** A name that the servers are asked for. One that is not kept is padding. */
export interface Place {
  readonly name: string;
  readonly isKept: boolean;
}

/**
 * For each place, a different kept name that the disk would confuse with it or with one of its
 * folders, or "" if there is none. `fold` maps the names that the disk confuses to one key. On a
 * disk that ignores case, the file `a` is a rival of `A/b`.
 */
function rivalsOf(places: readonly Place[], fold: (name: string) => string): string[] {
  const keys = places.map(({ name }) => fold(name));
  const owners = new Map<string, string>();
  for (const [at, { name, isKept }] of places.entries()) {
    const earlier = owners.get(keys[at]!) ?? "";
    owners.set(keys[at]!, isKept ? name : earlier);
  }
  return keys.map((key, at) => {
    let rival = "";
    for (let end = key.length; end > 0; end = key.lastIndexOf("/", end - 1)) {
      const owner = owners.get(key.slice(0, end));
      if (owner && owner !== places[at]!.name) rival = owner;
    }
    return rival;
  });
}

/**
 * The kept names that cannot be written, with the reasons. It leaves nothing in the folder.
 *
 * So that the time does not depend on the wanted files, the padding is checked like the rest, and
 * the number of folders looked at is always `mostFolders`: the most that any list of this length
 * from this store can have.
 */
export function refusalsIn(
  into: string,
  places: readonly Place[],
  mostFolders: number,
): UnwritableFile[] {
  const root = rootOf(into);
  const fold = ignoresCase(root)
    ? (name: string): string => name.normalize().toUpperCase().toLowerCase()
    : (name: string): string => name;
  const [rivals, checker] = [rivalsOf(places, fold), new PathChecker(root)];
  const refusals: UnwritableFile[] = [];
  for (const [at, { name, isKept }] of places.entries()) {
    const culprit = rivals[at];
    const clash = culprit ? { cause: "another name takes its place on this disk", culprit } : null;
    const obstacle = checker.obstacleTo(name) ?? clash;
    if (obstacle && isKept) refusals.push({ name, ...obstacle });
  }
  checker.padFoldersTo(mostFolders);
  return refusals;
}

/** One sentence for each cause, however many names share it. */
export function explainRefusals(refusals: readonly UnwritableFile[]): string[] {
  return [...new Set(refusals.map(({ cause }) => cause))].map((cause) => {
    const alike = refusals.filter((refusal) => refusal.cause === cause);
    const culprits = [...new Set(alike.flatMap(({ culprit }) => culprit ?? []))];
    const where = culprits.length > 0 ? ` (${quoteSome(culprits)})` : "";
    const each = alike.length > 1 ? "for each, " : "";
    return `cannot write ${quoteSome(alike.map(({ name }) => name))}: ${each}${cause}${where}`;
  });
}
