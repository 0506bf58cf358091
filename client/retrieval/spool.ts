/** The temporary file that holds a padded file until it is verified, and then delivers it. */

import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { deferCleanup } from "../../shared/cleanup.ts";
import { codeOf, InputError, messageOf } from "../../shared/errors.ts";
import { onFile } from "../../shared/file-errors.ts";
import { quote } from "../../shared/text.ts";

/** A path, or a stream such as stdout, which is left open. */
export type Destination = string | Writable;

/** The regular file to replace or create. There is none for a stream, a pipe or a device. */
function targetOf(destination: Destination): { path: string; mode?: number } | undefined {
  if (typeof destination !== "string") return undefined;
  const stats = fs.statSync(destination, { throwIfNoEntry: false });
  if (stats?.isDirectory() || /(^|\/)$/.test(destination)) {
    throw new InputError(`--out must name a file, and ${quote(destination)} is a folder`);
  }
  if (!stats) return { path: destination };
  return stats.isFile() ? { path: fs.realpathSync(destination), mode: stats.mode } : undefined;
}

export class Spool {
  /** Removes the temporary file, if it has not been delivered. */
  readonly discard: () => void;
  private readonly target: string | undefined;
  private readonly path: string;
  private readonly fd: number;

  constructor(private readonly destination: Destination) {
    const target = targetOf(destination);
    // Beside the target, so that delivery is a rename.
    const folder = target ? dirname(target.path) : tmpdir();
    this.target = target?.path;
    this.path = join(folder, `.wpir-${randomBytes(6).toString("hex")}.partial`);
    try {
      this.fd = fs.openSync(this.path, "wx+", target ? (target.mode ?? 0o666) & 0o777 : 0o600);
    } catch (error) {
      const reason = codeOf(error) === "ENOENT" ? "it does not exist" : messageOf(error);
      throw new InputError(`cannot write to the folder ${quote(folder)}: ${reason}`);
    }
    this.discard = deferCleanup(() => {
      fs.closeSync(this.fd);
      fs.rmSync(this.path, { force: true });
    });
  }

  readonly write = (bytes: Uint8Array, offset: number): void =>
    onFile(`write to the folder ${quote(dirname(this.path))}`, () => {
      for (let done = 0; done < bytes.length; ) {
        done += fs.writeSync(this.fd, bytes, done, bytes.length - done, offset + done);
      }
    });

  /** Trims the padding and hands the file over. */
  async deliver(size: number): Promise<void> {
    const { destination, target, path } = this;
    fs.ftruncateSync(this.fd, size);
    if (target !== undefined) fs.renameSync(path, target);
    else if (typeof destination !== "string")
      await pipeline(fs.createReadStream(path), destination, { end: false });
    else await pipeline(fs.createReadStream(path), fs.createWriteStream(destination));
  }
}
