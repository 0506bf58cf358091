/** What a name given to `--out` stands for. */
import * as fs from "node:fs";
import { basename, dirname, isAbsolute, sep } from "node:path";
import type { Writable } from "node:stream";
import { attempt, InputError } from "../../../shared/errors.ts";
import { quote } from "../../../shared/text.ts";

/** A path, or a stream such as stdout, which is left open. */
export type Destination = string | Writable;

export type Target =
  /** A regular file, to create or to replace, by its path without links. */
  | { readonly kind: "file"; readonly path: string; readonly old?: fs.Stats }
  /** Anything else is written through, and keeps what it has been given before. */
  | { readonly kind: "stream"; readonly open: () => Writable; readonly end: boolean };

/** Where the system lists a process's open descriptors. /dev/stdout is a link into it. */
const DESCRIPTORS = /^\/(?:dev|proc\/(\d+)(?:\/task\/\d+)?)\/fd\/(\d+)$/;
const MAX_LINKS = 40;
/** A name that ends in `/`, `.` or `..`, and so can only be a folder's. */
const FOLDER_NAME = /(^|\/)\.{0,2}$/;

/**
 * Unlike `join`, it leaves `..` in place. After a link, that means the parent of the link's target,
 * so only the system can resolve it.
 */
const below = (folder: string, name: string): string =>
  folder.endsWith(sep) ? folder + name : folder + sep + name;

/** Resolves as much of a folder's path as exists, and keeps the rest as it was written. */
export function realFolder(path: string): string {
  const real = attempt(() => fs.realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return real ?? path;
  return below(realFolder(dirname(path)), basename(path));
}

/** Follows links, to a missing file too, but not out of a list of descriptors. */
function endOfLinks(name: string): string {
  let path = name;
  for (let links = 0; links < MAX_LINKS && !FOLDER_NAME.test(path); links++) {
    const folder = realFolder(dirname(path));
    path = below(folder, basename(path));
    const link = DESCRIPTORS.test(path) ? undefined : attempt(() => fs.readlinkSync(path));
    if (link === undefined) break;
    path = isAbsolute(link) ? link : below(folder, link);
  }
  return path;
}

/** The number of this process's descriptor that a name stands for, if it does. */
function descriptorIn(path: string): number | undefined {
  const [, owner = process.pid, fd] = DESCRIPTORS.exec(path) ?? [];
  return fd !== undefined && Number(owner) === process.pid ? Number(fd) : undefined;
}

export const isDescriptor = (name: string): boolean => DESCRIPTORS.test(endOfLinks(name));

/** Whether what is written to this name comes out among what is printed. */
export function isStdout(name: string): boolean {
  if (name === "-" || descriptorIn(endOfLinks(name)) === 1) return true;
  const [named, own] = [attempt(() => fs.statSync(name)), attempt(() => fs.fstatSync(1))];
  return Boolean(
    named && own && !own.isCharacterDevice() && named.dev === own.dev && named.ino === own.ino,
  );
}

/** Node opens some for itself: event queues, and pipes of which it holds the reading end too. */
function isNodesOwn(fd: number, stats: fs.Stats): boolean {
  if (fd <= 2) return false;
  const isDevice = stats.isCharacterDevice() || stats.isBlockDevice();
  if (!stats.isFIFO()) return !(stats.isFile() || stats.isSocket() || isDevice);
  const isReader = (path: string): boolean =>
    fs.statSync(path).ino === stats.ino && (fs.lstatSync(path).mode & 0o200) === 0;
  const others = attempt(() => fs.readdirSync("/proc/self/fd")) ?? [];
  return others.some((name) => attempt(() => isReader(`/proc/self/fd/${name}`)));
}

function streamOf(fd: number): Writable {
  if (fd === 1 || fd === 2) return fd === 1 ? process.stdout : process.stderr;
  return fs.createWriteStream("", { fd, autoClose: false });
}

function requireWritable(path: string, { mode }: fs.Stats): void {
  // The system lets root write to anything, but the owner still meant the file to stay.
  if ((mode & 0o222) === 0) throw Object.assign(new Error(), { code: "READ_ONLY" });
  fs.accessSync(path, fs.constants.W_OK);
}

const through = (open: () => Writable, end: boolean): Target => ({ kind: "stream", open, end });

/** Refuses what cannot be written, and changes nothing. With `advise`, the command also has `--into`. */
export function targetOf(destination: Destination, advise: boolean = false): Target {
  if (typeof destination !== "string") return through(() => destination, false);
  if (destination === "") throw new InputError("--out must name a file, and is empty");
  const path = endOfLinks(destination);
  const fd = descriptorIn(path);
  const old = fd === undefined ? fs.statSync(path, { throwIfNoEntry: false }) : fs.fstatSync(fd);
  if (old?.isDirectory() || FOLDER_NAME.test(path)) {
    const advice = advise ? "; for a folder, use --into" : "";
    throw new InputError(`--out must name a file, and ${quote(destination)} is a folder${advice}`);
  }
  // A `..` that is still there follows something that is not a folder. This throws the reason.
  if (path.split(sep).includes("..")) fs.statSync(dirname(path));
  if (fd !== undefined && isNodesOwn(fd, old!)) throw Object.assign(new Error(), { code: "EBADF" });
  if (fd !== undefined) return through(() => streamOf(fd), fd > 2);
  if (old) requireWritable(path, old);
  if (!old || (old.isFile() && !DESCRIPTORS.test(path))) return { kind: "file", path, old };
  return through(() => fs.createWriteStream(path, { flags: "a" }), true);
}
