/**
 * Writes one output file, such as that of `wpir get --out`. The bytes first go to a temporary file,
 * the "spool", and reach their destination only when `deliver` is called. A retrieval calls that
 * after it has verified the file, so a failure or a lying server never damages what was there.
 */

import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { attempt } from "../../../shared/errors.ts";
import { quote } from "../../../shared/text.ts";
import { deferCleanup } from "../../../system/cleanup.ts";
import { fileError, onFile, succeeds, temporaryFolder } from "../../../system/file-errors.ts";
import { type Destination, type Target, targetOf } from "./target.ts";

/**
 * Gives a new file the old one's owner and group, if the system allows. Returns whether it has
 * both.
 */
function takeOwner(fd: number, { uid, gid }: fs.Stats): boolean {
  attempt(() => fs.fchownSync(fd, -1, gid));
  attempt(() => fs.fchownSync(fd, uid, -1));
  const now = fs.fstatSync(fd);
  return now.uid === uid && now.gid === gid;
}

/**
 * Gives a new file the owner, group and permissions of the one that it replaces, as far as the
 * system allows, and without giving anyone more access than before.
 */
export function copyOwnerAndMode(fd: number, old: fs.Stats): void {
  // The setuid, setgid and sticky bits (0o7000) are kept only under the same owner and group.
  let mode = old.mode & (takeOwner(fd, old) ? 0o7777 : 0o777);
  // A different group may do only what everyone could: 0o664 becomes 0o644.
  if (fs.fstatSync(fd).gid !== old.gid) mode &= 0o707 | (mode << 3);
  attempt(() => fs.fchmodSync(fd, mode));
}

/**
 * Tries to give a new file the old one's owner and mode, and says whether it can then be renamed
 * over the old one. It cannot if the old file has other hard links, which would keep the old bytes.
 */
function canReplace(fd: number, old: fs.Stats): boolean {
  if (old.nlink > 1 || !takeOwner(fd, old)) return false;
  copyOwnerAndMode(fd, old);
  return true;
}

/** Waits until the bytes are on the disk. Some file systems have no way to, which is not a fault. */
export const sync = (fd: number): boolean =>
  succeeds(() => fs.fsyncSync(fd), ["EINVAL", "ENOTSUP"]);

/** Writes all of `bytes` at `offset`. One system call may write only some of them. */
export function writeAt(fd: number, bytes: Uint8Array, offset: number): void {
  for (let done = 0; done < bytes.length; )
    done += fs.writeSync(fd, bytes, done, bytes.length - done, offset + done);
}

/** Overwrites a file in place, which keeps its owner and its hard links but is not atomic. */
async function rewrite(path: string, content: () => fs.ReadStream): Promise<void> {
  const mode = attempt(() => fs.statSync(path).mode);
  const fd = fs.openSync(path, "w");
  try {
    for await (const chunk of content()) fs.writeFileSync(fd, chunk);
    // Writing clears the setuid and setgid bits, unless root does it.
    if (mode !== undefined) attempt(() => fs.fchmodSync(fd, mode & 0o7777));
    sync(fd);
  } finally {
    fs.closeSync(fd);
  }
}

function isWritable(folder: string): boolean {
  try {
    fs.accessSync(folder, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

export class Spool {
  /** Removes the temporary file, if it has not been delivered. */
  readonly discard: () => void;
  private readonly target: Target;
  /** Completes "cannot …" in an error from delivering the output. */
  private readonly action: string;
  /** Completes "cannot …" in an error from writing the temporary file. */
  private readonly spooling: string;
  /** Whether the temporary file is in the target's folder, from where it can be renamed. */
  private readonly isBeside: boolean;
  private readonly path: string;
  private readonly fd: number;

  /** Refuses a destination that cannot be written. `hasInto` lets that error suggest `--into`. */
  constructor(destination: Destination, hasInto: boolean = false) {
    this.action = `write ${typeof destination === "string" ? quote(destination) : "the output"}`;
    const target = onFile(this.action, () => targetOf(destination, hasInto));
    const file = target.kind === "file" ? target : undefined;
    // The temporary file goes in the target's folder if it can. But an existing file can be
    // writable in a folder that is not, and then the system's temporary folder is used.
    const beside =
      file && (!file.old || isWritable(dirname(file.path))) ? dirname(file.path) : undefined;
    this.target = target;
    this.isBeside = beside !== undefined;
    this.spooling = beside ? this.action : `write to ${temporaryFolder()}`;
    this.path = join(beside ?? tmpdir(), `.wpir-${randomBytes(6).toString("hex")}.partial`);
    this.fd = onFile(this.spooling, () => {
      if (beside) fs.mkdirSync(beside, { recursive: true });
      // A new output gets the usual permissions. Otherwise the file stays private until delivery.
      return fs.openSync(this.path, "wx+", file && !file.old ? 0o666 : 0o600);
    });
    this.discard = deferCleanup(() => {
      fs.closeSync(this.fd);
      fs.rmSync(this.path, { force: true });
    });
  }

  readonly write = (bytes: Uint8Array, offset: number): void =>
    onFile(this.spooling, () => writeAt(this.fd, bytes, offset));

  /**
   * Delivers the first `size` bytes, and drops any padding after them. A file is replaced by an
   * atomic rename where that is possible, and is otherwise overwritten in place.
   */
  async deliver(size: number): Promise<void> {
    const { target, path, fd } = this;
    const content = (): fs.ReadStream => fs.createReadStream(path);
    try {
      fs.ftruncateSync(fd, size);
      if (target.kind === "stream")
        return await pipeline(content(), target.open(), { end: target.end });
      const mayRename = this.isBeside && (!target.old || canReplace(fd, target.old));
      // A rename can reach the disk before the bytes do, and a power cut would then lose both files.
      if (mayRename && target.old) sync(fd);
      // A file that is itself a mount point, as is common in containers, cannot be renamed over.
      if (mayRename && succeeds(() => fs.renameSync(path, target.path), ["EBUSY"])) return;
      await rewrite(target.path, content);
    } catch (error) {
      throw fileError(this.action, error);
    }
  }
}

/**
 * Writes several small files. All are written to temporary files before the first is delivered, so
 * a full disk does not leave some of them old and some new.
 */
export async function writeWhole(
  files: readonly (readonly [destination: Destination, text: string])[],
): Promise<void> {
  const spools: Spool[] = [];
  try {
    for (const [destination, text] of files) {
      spools.push(new Spool(destination));
      spools.at(-1)!.write(Buffer.from(text), 0);
    }
    for (const [at, spool] of spools.entries())
      await spool.deliver(Buffer.byteLength(files[at]![1]));
  } finally {
    for (const spool of spools) spool.discard();
  }
}
