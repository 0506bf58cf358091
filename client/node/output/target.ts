/**
 * Works out what the name given to `--out` refers to, before anything is downloaded. It may be a
 * regular file, which spool.ts creates or replaces, or something that can only be written to in
 * order: a pipe, a device, or an open file descriptor such as /dev/stdout.
 */

import * as fs from "node:fs";
import { basename, dirname, isAbsolute, sep } from "node:path";
import type { Writable } from "node:stream";
import { attempt, InputError } from "../../../shared/errors.ts";
import { quote } from "../../../shared/text.ts";

/** A path, or a stream such as stdout, which is left open. */
export type Destination = string | Writable;

export type Target =
  /** A regular file. `path` has its links resolved, and `old` describes the file if it exists. */
  | { readonly kind: "file"; readonly path: string; readonly old?: fs.Stats }
  /** Anything else. The output is appended to it, and `end` says whether to close it afterwards. */
  | { readonly kind: "stream"; readonly open: () => Writable; readonly end: boolean };

/**
 * The paths of open file descriptors, such as /dev/fd/3 and /proc/1234/fd/3. The groups capture the
 * process id and the descriptor. /dev/stdout is a link to such a path.
 */
const DESCRIPTORS = /^\/(?:dev|proc\/(\d+)(?:\/task\/\d+)?)\/fd\/(\d+)$/;
/** Linux follows no more links than this in one path, so any more mean a loop. */
const MAX_LINKS = 40;
/** A name that ends in `/`, `.` or `..`, and so can only be a folder's. */
const FOLDER_NAME = /(^|\/)\.{0,2}$/;

/**
 * Joins a folder and a name. Unlike `path.join`, it leaves `..` in place: `link/..` is the parent
 * of the link's target, which only the system can resolve.
 */
const below = (folder: string, name: string): string =>
  folder.endsWith(sep) ? folder + name : folder + sep + name;

/** Resolves as much of a folder's path as exists, and keeps the rest as it was written. */
export function realFolder(path: string): string {
  const real = attempt(() => fs.realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return real ?? path;
  return below(realFolder(dirname(path)), basename(path));
}

/**
 * Follows links to the path that would be written, even if no file is there yet. It stops at the
 * path of a descriptor: following that to a file would replace the file, and so break `>> log`.
 */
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

/** Whether a name leads to an open file descriptor, of this process or another. */
export const isDescriptor = (name: string): boolean => DESCRIPTORS.test(endOfLinks(name));

/** Whether writing to this name would mix with the standard output, as with `--out a > a`. */
export function isStdout(name: string): boolean {
  if (name === "-" || descriptorIn(endOfLinks(name)) === 1) return true;
  const [named, own] = [attempt(() => fs.statSync(name)), attempt(() => fs.fstatSync(1))];
  return Boolean(
    named && own && !own.isCharacterDevice() && named.dev === own.dev && named.ino === own.ino,
  );
}

/**
 * Whether Node opened this descriptor for its own use, so that writing to it could crash the
 * process. Those are its event queues, and pipes whose reading end this process holds too.
 */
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

const streamTarget = (open: () => Writable, end: boolean): Target => ({
  kind: "stream",
  open,
  end,
});

/**
 * Finds the target, and refuses one that cannot be written. It changes nothing on the disk.
 * `hasInto` says that the command also has `--into`, which an error can then suggest.
 */
export function targetOf(destination: Destination, hasInto: boolean = false): Target {
  if (typeof destination !== "string") return streamTarget(() => destination, false);
  if (destination === "") throw new InputError("--out must name a file, and is empty");
  const path = endOfLinks(destination);
  const fd = descriptorIn(path);
  const old = fd === undefined ? fs.statSync(path, { throwIfNoEntry: false }) : fs.fstatSync(fd);
  if (old?.isDirectory() || FOLDER_NAME.test(path)) {
    const advice = hasInto ? "for a folder, use --into" : undefined;
    throw new InputError(`--out must name a file, and ${quote(destination)} is a folder`, {
      advice,
    });
  }
  // A `..` is only left in the path if what comes before it is not an existing folder. Asking the
  // system about it throws the right error.
  if (path.split(sep).includes("..")) fs.statSync(dirname(path));
  if (fd !== undefined && isNodesOwn(fd, old!)) throw Object.assign(new Error(), { code: "EBADF" });
  if (fd !== undefined) return streamTarget(() => streamOf(fd), fd > 2);
  if (old) requireWritable(path, old);
  if (!old || (old.isFile() && !DESCRIPTORS.test(path))) return { kind: "file", path, old };
  return streamTarget(() => fs.createWriteStream(path, { flags: "a" }), true);
}
