/** The temporary file that holds an output until it is complete, and then delivers it. */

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

/** Gives a new file the old one's owner and group, as far as we may. Says whether it has both. */
function takeOwner(fd: number, { uid, gid }: fs.Stats): boolean {
  attempt(() => fs.fchownSync(fd, -1, gid));
  attempt(() => fs.fchownSync(fd, uid, -1));
  const now = fs.fstatSync(fd);
  return now.uid === uid && now.gid === gid;
}

/** Makes a new file as like the old one as we may. What the old group could do goes to no other. */
export function copyOwnerAndMode(fd: number, old: fs.Stats): void {
  let mode = old.mode & (takeOwner(fd, old) ? 0o7777 : 0o777);
  if (fs.fstatSync(fd).gid !== old.gid) mode &= 0o707 | (mode << 3);
  attempt(() => fs.fchmodSync(fd, mode));
}

/** Whether a new file can pass for the old one: the same owner and mode, and no other name. */
function takesAfter(fd: number, old: fs.Stats): boolean {
  if (old.nlink > 1 || !takeOwner(fd, old)) return false;
  copyOwnerAndMode(fd, old);
  return true;
}

/** Waits until the bytes are on the disk. Some file systems have no way to, which is not a fault. */
export const sync = (fd: number): boolean =>
  succeeds(() => fs.fsyncSync(fd), ["EINVAL", "ENOTSUP"]);

export function writeAt(fd: number, bytes: Uint8Array, offset: number): void {
  for (let done = 0; done < bytes.length; )
    done += fs.writeSync(fd, bytes, done, bytes.length - done, offset + done);
}

/** Keeps the file itself, with its other names, and changes its content. */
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
  /** What an error says could not be done: in delivering, and in writing the temporary file. */
  private readonly action: string;
  private readonly spooling: string;
  /** Whether the temporary file is in the target's folder, from where it can be renamed. */
  private readonly isBeside: boolean;
  private readonly path: string;
  private readonly fd: number;

  constructor(destination: Destination, hasInto: boolean = false) {
    this.action = `write ${typeof destination === "string" ? quote(destination) : "the output"}`;
    const target = onFile(this.action, () => targetOf(destination, hasInto));
    const file = target.kind === "file" ? target : undefined;
    // A file can be writable in a folder that is not.
    const beside =
      file && (!file.old || isWritable(dirname(file.path))) ? dirname(file.path) : undefined;
    this.target = target;
    this.isBeside = beside !== undefined;
    this.spooling = beside ? this.action : `write to ${temporaryFolder()}`;
    this.path = join(beside ?? tmpdir(), `.wpir-${randomBytes(6).toString("hex")}.partial`);
    this.fd = onFile(this.spooling, () => {
      if (beside) fs.mkdirSync(beside, { recursive: true });
      return fs.openSync(this.path, "wx+", file && !file.old ? 0o666 : 0o600);
    });
    this.discard = deferCleanup(() => {
      fs.closeSync(this.fd);
      fs.rmSync(this.path, { force: true });
    });
  }

  readonly write = (bytes: Uint8Array, offset: number): void =>
    onFile(this.spooling, () => writeAt(this.fd, bytes, offset));

  /** Hands over the first `size` bytes. A file is replaced at once if it can be, and else rewritten. */
  async deliver(size: number): Promise<void> {
    const { target, path, fd } = this;
    const content = (): fs.ReadStream => fs.createReadStream(path);
    try {
      fs.ftruncateSync(fd, size);
      if (target.kind === "stream")
        return await pipeline(content(), target.open(), { end: target.end });
      const mayRename = this.isBeside && (!target.old || takesAfter(fd, target.old));
      // A rename can reach the disk before the bytes do, and a power cut would then lose both files.
      if (mayRename && target.old) sync(fd);
      // A file that is mounted on its own, as containers do, is busy.
      if (mayRename && succeeds(() => fs.renameSync(path, target.path), ["EBUSY"])) return;
      await rewrite(target.path, content);
    } catch (error) {
      throw fileError(this.action, error);
    }
  }
}

/** Writes several small files. None of them changes unless there is room for all. */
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
