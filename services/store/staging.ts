/** A folder is written under a hidden name, and takes its real one only when it is complete. */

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

const MARK = ".partial-";

export const isStagingName = (name: string): boolean => /^(\..*)?\.partial-\d+$/s.test(name);

/** Some systems cannot sync a folder, and none can sync one that this user may not read. */
const CANNOT_SYNC = ["EINVAL", "ENOTSUP", "EISDIR", "EPERM", "EACCES", "EBADF"];

/** A new name, or a rename, outlasts a power cut only once its folder is synced. */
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

export function requireFolderOrNothing(path: string): void {
  // Resolved, since a trailing slash would hide a file.
  const resolved = resolve(path);
  if (existsSync(resolved) && !statSync(resolved).isDirectory()) {
    throw new InputError(`${quote(path)} exists and is not a folder`);
  }
}

/** Words a failure of the system to write shards, and leaves any other error as it is. */
export const writeError = (error: unknown, out: string, bytes: number): unknown =>
  codeOf(error) ? fileError(`write ${showBytes(bytes)} of shards to ${quote(out)}`, error) : error;

export class Staging {
  readonly path: string;
  /** Removes whatever has not been published. */
  readonly discard: () => void;
  private readonly target: string;

  /** `durable` waits for the disk. */
  constructor(
    target: string,
    private readonly durable: boolean = true,
  ) {
    requireFolderOrNothing(target);
    this.target = resolve(target);
    const exists = existsSync(this.target);
    // A folder that exists may be a mount point, which no rename reaches from outside.
    const parent = exists ? this.target : dirname(this.target);
    const prefix = exists ? MARK : `.${basename(this.target)}${MARK}`;
    const made = mkdirSync(parent, { recursive: true });
    for (let folder = parent; made && folder.startsWith(made); folder = dirname(folder))
      this.sync(dirname(folder));
    removeAbandoned(parent, prefix);
    this.path = join(parent, `${prefix}${process.pid}`);
    mkdirSync(this.path);
    this.discard = deferCleanup(() => rmSync(this.path, { recursive: true, force: true }));
  }

  /** Comes after the files are written and synced, and while those that they replace still exist. */
  seal(): void {
    for (const entry of readdirSync(this.path, { withFileTypes: true })) {
      const path = join(this.path, entry.name);
      if (entry.isDirectory()) this.sync(path);
      else keepAccess(path, join(this.target, entry.name));
    }
    this.sync(this.path);
  }

  publish(): void {
    this.move(this.path, this.target);
  }

  /** One rename if `to` is new. Else the files go in one by one, and the header, last, makes a shard. */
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
    // A shard that not even its owner could read is damaged, and is being mended.
    chmodSync(path, mode | constants.S_IRUSR);
  });
}

function isRunning(pid: number): boolean {
  try {
    // In a container every run has the same id, so our own id marks an earlier run.
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Clears away what a killed process left. */
function removeAbandoned(parent: string, prefix: string): void {
  for (const name of readdirSync(parent)) {
    const pid = name.slice(prefix.length);
    if (name.startsWith(prefix) && /^\d+$/.test(pid) && !isRunning(Number(pid))) {
      rmSync(join(parent, name), { recursive: true, force: true });
    }
  }
}
