/** A folder is written under a hidden name, and takes its real one only when it is complete. */

import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { deferCleanup } from "../../shared/cleanup.ts";
import { codeOf, InputError } from "../../shared/errors.ts";
import { fileError } from "../../shared/file-errors.ts";
import { quote, showBytes } from "../../shared/text.ts";
import { HEADER_FILE } from "./format.ts";

const MARK = ".partial-";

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

  constructor(target: string) {
    requireFolderOrNothing(target);
    this.target = resolve(target);
    const exists = existsSync(this.target);
    // A folder that exists may be a mount point, which no rename reaches from outside.
    const parent = exists ? this.target : dirname(this.target);
    const prefix = exists ? MARK : `.${basename(this.target)}${MARK}`;
    mkdirSync(parent, { recursive: true });
    removeAbandoned(parent, prefix);
    this.path = join(parent, `${prefix}${process.pid}`);
    mkdirSync(this.path);
    this.discard = deferCleanup(() => rmSync(this.path, { recursive: true, force: true }));
  }

  publish(): void {
    move(this.path, this.target);
  }
}

/** One rename if `to` is new. Else the files go in one by one, and the header, last, makes a shard. */
function move(from: string, to: string): void {
  if (!existsSync(to) || !statSync(from).isDirectory()) {
    renameSync(from, to);
    return;
  }
  const names = readdirSync(from);
  const isShard = names.includes(HEADER_FILE);
  if (isShard) rmSync(join(to, HEADER_FILE), { force: true });
  for (const name of names) if (name !== HEADER_FILE) move(join(from, name), join(to, name));
  if (isShard) renameSync(join(from, HEADER_FILE), join(to, HEADER_FILE));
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
