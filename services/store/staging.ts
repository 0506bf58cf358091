/**
 * Lets `encode` and `repair` write shards so that a crash never leaves half of one under its real
 * name. They write into a hidden "staging" folder, call `seal` to make sure that it is on the disk,
 * and call `publish` to move it into place. `discard` removes what is left, also after a signal.
 */

import {
  chmodSync,
  chownSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { attempt, codeOf, InputError } from "../../shared/errors.ts";
import { quote, showBytes } from "../../shared/text.ts";
import { deferCleanup } from "../../system/cleanup.ts";
import { fileError, succeeds } from "../../system/file-errors.ts";
import { HEADER_FILE } from "./format.ts";

/** A staging folder's name ends in this and the process id, as in `.store.partial-1234`. */
const MARK = ".partial-";

export const isStagingName = (name: string): boolean => /^(\..*)?\.partial-\d+$/s.test(name);

/** Some systems cannot sync a folder, and none can sync one that this user may not read. */
const CANNOT_SYNC = ["EINVAL", "ENOTSUP", "EISDIR", "EPERM", "EACCES", "EBADF"];

/**
 * Waits until a folder's list of names is on the disk. Until then, a power cut can undo a rename,
 * or lose a new file.
 */
export function syncFolder(folder: string): void {
  succeeds(() => {
    const fd = openSync(folder, "r");
    try {
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
  }, CANNOT_SYNC);
}

/** Refuses a path at which there is something other than a folder. */
export function requireFolderOrNothing(path: string): void {
  // `resolve` drops a trailing slash, with which an existing file would seem not to exist.
  const resolved = resolve(path);
  if (existsSync(resolved) && !statSync(resolved).isDirectory()) {
    throw new InputError(`${quote(path)} exists and is not a folder`);
  }
}

/**
 * Turns a system error, such as a full disk, into a message that says how much was to be written
 * and where. Any other error is returned as it is.
 */
export const writeError = (error: unknown, out: string, bytes: number): unknown =>
  codeOf(error) ? fileError(`write ${showBytes(bytes)} of shards to ${quote(out)}`, error) : error;

export class Staging {
  /** The hidden folder to write into. */
  readonly path: string;
  /** Removes whatever has not been published. */
  readonly discard: () => void;
  private readonly target: string;

  /**
   * `target` is the folder's final path. With `durable` false, nothing waits for the disk, which
   * suits a temporary store.
   */
  constructor(
    target: string,
    private readonly durable: boolean = true,
  ) {
    requireFolderOrNothing(target);
    this.target = resolve(target);
    const exists = existsSync(this.target);
    // An existing target may be a mount point, and a rename cannot cross file systems. So the
    // staging folder goes inside an existing target, and beside a new one.
    const parent = exists ? this.target : dirname(this.target);
    const prefix = exists ? MARK : `.${basename(this.target)}${MARK}`;
    const made = mkdirSync(parent, { recursive: true });
    // `made` is the topmost folder that was just created. Each new name must reach the disk.
    for (let folder = parent; made && folder.startsWith(made); folder = dirname(folder))
      this.sync(dirname(folder));
    removeAbandoned(parent, prefix);
    this.path = join(parent, `${prefix}${process.pid}`);
    mkdirSync(this.path);
    this.discard = deferCleanup(() => rmSync(this.path, { recursive: true, force: true }));
  }

  /**
   * Gives the new files the permissions of those that they will replace, and syncs the folders.
   * Call it after the files are written and synced, and before the old ones are removed.
   */
  seal(): void {
    for (const entry of readdirSync(this.path, { withFileTypes: true })) {
      const path = join(this.path, entry.name);
      if (entry.isDirectory()) this.sync(path);
      else keepAccess(path, join(this.target, entry.name));
    }
    this.sync(this.path);
  }

  /** Moves what was written to the target. */
  publish(): void {
    this.move(this.path, this.target);
  }

  /**
   * If `to` does not exist, one rename moves everything at once. Otherwise the files move one by
   * one. The old header is then removed first and the new one arrives last, so that a crash in
   * between leaves a folder with no header, which no server will take for a valid shard.
   */
  private move(from: string, to: string): void {
    if (!existsSync(to) || !statSync(from).isDirectory()) {
      renameSync(from, to);
      this.sync(dirname(to));
      return;
    }
    const names = readdirSync(from);
    const isShard = names.includes(HEADER_FILE);
    if (isShard) {
      rmSync(join(to, HEADER_FILE), { force: true });
      this.sync(to);
    }
    for (const name of names) if (name !== HEADER_FILE) this.move(join(from, name), join(to, name));
    if (isShard) this.move(join(from, HEADER_FILE), join(to, HEADER_FILE));
  }

  private sync(folder: string): void {
    if (this.durable) syncFolder(folder);
  }
}

/** Gives a file the owner and mode of the one that it replaces, if there is one and this user may. */
function keepAccess(path: string, replaced: string): void {
  attempt(() => {
    const { uid, gid, mode } = statSync(replaced);
    chownSync(path, uid, gid);
    // The old shard may be under repair because not even its owner could read it, so do not copy
    // that.
    chmodSync(path, mode | constants.S_IRUSR);
  });
}

/**
 * Whether another process has this id. Signal 0 only tests for it, and EPERM means that it exists
 * but belongs to another user.
 */
function isRunning(pid: number): boolean {
  try {
    // In a container every run can have the same process id, so a folder with our own id was left
    // by an earlier run.
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Removes the staging folders of processes that were killed before they could clean up. */
function removeAbandoned(parent: string, prefix: string): void {
  for (const name of readdirSync(parent)) {
    const pid = name.slice(prefix.length);
    if (name.startsWith(prefix) && /^\d+$/.test(pid) && !isRunning(Number(pid))) {
      rmSync(join(parent, name), { recursive: true, force: true });
    }
  }
}
