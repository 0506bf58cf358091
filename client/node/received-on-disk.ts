/** A temporary file in which a long answer waits, so that the client's memory stays bounded. */

import { closeSync, readSync, writeSync } from "node:fs";
import { KiB } from "../../shared/limits.ts";
import { fileError, onFile, temporaryFolder } from "../../system/file-errors.ts";
import { openNameless } from "../../system/nameless-file.ts";
import type { Received } from "../transport/received.ts";

const READ_AHEAD_BYTES = 256 * KiB;

const action = (): string => `keep an answer in ${temporaryFolder()}`;

export class ReceivedOnDisk implements Received {
  failure: Error | undefined;
  private fd: number | undefined;
  /** Whether this answer opens and closes the file. */
  private readonly isOwner: boolean;
  /** Where in the file this answer starts. */
  private readonly start: number;
  private length = 0;

  /**
   * A long list would run out of file descriptors, so an answer goes on in the file of the one that it
   * comes `after`. That one must not be discarded while this one is still read.
   */
  constructor(after?: ReceivedOnDisk) {
    this.fd = after?.fd;
    this.isOwner = this.fd === undefined;
    this.start = this.isOwner ? 0 : after!.start + after!.length;
  }

  append(chunk: Uint8Array): void {
    if (this.failure) return;
    try {
      this.fd ??= openNameless("answer");
      const end = this.start + this.length;
      for (let done = 0; done < chunk.length; )
        done += writeSync(this.fd, chunk, done, chunk.length - done, end + done);
      this.length += chunk.length;
    } catch (error) {
      this.failure = fileError(action(), error);
      this.discard();
    }
  }

  *chunks(): Generator<Uint8Array> {
    const { fd, start, length } = this;
    const buffer = Buffer.allocUnsafe(Math.min(length, READ_AHEAD_BYTES));
    for (let done = 0; done < length; ) {
      const wanted = Math.min(buffer.length, length - done);
      const count = onFile(action(), () => readSync(fd!, buffer, 0, wanted, start + done));
      if (count === 0) return;
      done += count;
      yield buffer.subarray(0, count);
    }
  }

  discard(): void {
    if (this.isOwner && this.fd !== undefined) closeSync(this.fd);
    if (this.isOwner) this.fd = undefined;
    this.length = 0;
  }
}
