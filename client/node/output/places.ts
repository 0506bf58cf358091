/**
 * Whether files can be put in the folder that `--into` names. Their names come from the servers, so
 * none is trusted to stay inside it.
 */

import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Cache } from "../../../shared/cache.ts";
import { attempt, InputError } from "../../../shared/errors.ts";
import { quote, quoteSome } from "../../../shared/text.ts";
import { onFile, reasonFor } from "../../../system/file-errors.ts";
import { realFolder } from "./target.ts";

const LONGEST_PART = 255;
const LONGEST_PATH = 4000;
/** On Windows these would name a stream, a device or another file. */
const NOT_ON_WINDOWS = /[\\:<>"|?*]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;
const STICKY = 0o1000;

/** Why a file cannot be written. The cause holds no name, so that many files can share it. */
interface Obstacle {
  readonly cause: string;
  /** What is in the way, if that is not the file itself. */
  readonly culprit?: string;
}

export interface UnwritableFile extends Obstacle {
  readonly name: string;
}

export const temporaryPathIn = (folder: string): string =>
  join(folder, `.wpir-${randomBytes(6).toString("hex")}.partial`);

/** The folder itself, or the nearest one above it that exists. */
export const nearestExisting = (path: string): string =>
  attempt(() => fs.lstatSync(path)) || dirname(path) === path
    ? path
    : nearestExisting(dirname(path));

/** The real path, with as much as does not exist yet. Only the user's own part may hold links. */
export function rootOf(into: string): string {
  if (into === "" || into === "-") throw new InputError("--into must name a folder");
  const stats = onFile(`write to ${quote(into)}`, () =>
    fs.statSync(into, { throwIfNoEntry: false }),
  );
  if (stats && !stats.isDirectory())
    throw new InputError(`--into must name a folder, and ${quote(into)} is not one`);
  return stats ? fs.realpathSync.native(into) : resolve(realFolder(into));
}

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

/** By trying it. Such disks commonly ignore the Unicode form too. */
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
interface Entry {
  readonly stats?: fs.Stats;
  readonly denial?: string;
}

interface Folder {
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

function whyKept({ stats, denial }: Entry, folder: Folder): string | undefined {
  if (!stats) return denial;
  if (stats.isSymbolicLink()) return "it is a link";
  if (!stats.isFile()) return "it is not a plain file";
  // The system lets root write to anything, but the owner still meant the file to stay.
  if ((stats.mode & 0o222) === 0) return "it is read-only";
  if (denial) return denial;
  return isProtected(stats, folder.stats) ? "it is another user's, in a sticky folder" : undefined;
}

/** Looks at the places of files below a folder. It follows no link below that folder. */
export class PathChecker {
  private readonly folders = new Cache<Folder>();
  private foldersSeen = 0;
  private readonly top: Folder;
  /** A path that exists and one that does not, for `look`. */
  private readonly present: string;
  private readonly absent: string;

  constructor(private readonly root: string) {
    this.present = nearestExisting(root);
    this.absent = temporaryPathIn(this.present);
    const { stats, denial } = this.look(this.present);
    this.top = { stats, closed: denial ? { cause: denial, culprit: this.present } : undefined };
  }

  obstacleTo(name: string): Obstacle | undefined {
    const path = join(this.root, name);
    const unsafe = whyUnsafe(name, path);
    const folder = unsafe ? { blocked: { cause: unsafe } } : this.folder(dirname(name));
    const cause = whyKept(this.look(folder.blocked ? this.absent : path), folder);
    return folder.blocked ?? (cause ? { cause } : folder.closed);
  }

  /** Does the work of looking at further folders, until it has done that of `count`. */
  padFoldersTo(count: number): void {
    for (; this.foldersSeen < count; this.foldersSeen++) this.look(this.absent);
  }

  private folder(name: string): Folder {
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
   * Always finds one path, misses one, and tests one for writing. To find a file takes longer than
   * to miss it, which would otherwise tell the servers how many of the files are here already.
   */
  private look(path: string): Entry {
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
      // Node's own messages end with the call and the path, after a comma.
      return { stats, denial: reasonFor(error).split(",")[0] };
    }
  }
}

/** A name that the servers are asked for. One that is not kept is padding. */
export interface Place {
  readonly name: string;
  readonly isKept: boolean;
}

/** For each place, a kept name that would take it, as a file or as one of its folders. */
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
 * The kept names that cannot be written. It leaves nothing in the folder.
 *
 * The servers can time this, since the first query follows. So the padding is checked like the rest,
 * and as many folders are looked at as `mostFolders`, the most that a list of this length can have.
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
  const [rivals, survey] = [rivalsOf(places, fold), new PathChecker(root)];
  const refusals: UnwritableFile[] = [];
  for (const [at, { name, isKept }] of places.entries()) {
    const culprit = rivals[at];
    const clash = culprit ? { cause: "another name takes its place on this disk", culprit } : null;
    const obstacle = survey.obstacleTo(name) ?? clash;
    if (obstacle && isKept) refusals.push({ name, ...obstacle });
  }
  survey.padFoldersTo(mostFolders);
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
