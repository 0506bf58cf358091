/** The bytes of one response: in memory while they are few, and else in a temporary file. */

import { randomBytes } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { KiB } from "../../shared/limits.ts";
import { fileError, onFile, temporaryFolder } from "../../system/file-errors.ts";

const READ_AHEAD_BYTES = 256 * KiB;

/** Fills `into` with the next bytes. */
export type Reader = (into: Uint8Array) => void;

const action = (): string => `keep an answer in ${temporaryFolder()}`;

/** The file has no name once it is open, so not even SIGKILL leaves it behind. */
function openNameless(): number {
  const path = join(tmpdir(), `.wpir-${randomBytes(6).toString("hex")}.answer`);
  const fd = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return fd;
}

export class Received {
  /** Set if this machine failed, as on a full disk. Later bytes are then dropped, so that the link keeps its own pace. */
  failure: Error | undefined;
  private chunks: Uint8Array[] = [];
  private fd: number | undefined;
  private readonly isOwner: boolean;
  private readonly start: number;
  private length = 0;

  /** A long one goes on in the file of the long one that it comes `after`, which must outlive it. */
  constructor(
    private readonly isLong: boolean = false,
    after?: Received,
  ) {
    this.fd = isLong ? after?.fd : undefined;
    this.isOwner = this.fd === undefined;
    this.start = this.isOwner ? 0 : after!.start + after!.length;
  }

  append(chunk: Uint8Array): void {
    if (!this.isLong) this.chunks.push(chunk);
    else if (!this.failure) this.write(chunk);
  }

  /** Each reader starts from the first byte. */
  reader(): Reader {
    const source =
      this.fd === undefined ? this.chunks.values() : piecesOf(this.fd, this.start, this.length);
    let piece: Uint8Array | undefined;
    let used = 0;
    return (into: Uint8Array): void => {
      for (let filled = 0; filled < into.length; ) {
        if (!piece || used === piece.length) [piece, used] = [source.next().value!, 0];
        const count = Math.min(piece!.length - used, into.length - filled);
        into.set(count === piece!.length ? piece! : piece!.subarray(used, used + count), filled);
        used += count;
        filled += count;
      }
    };
  }

  /** Of a response that is not long. */
  bytes(): Buffer {
    return Buffer.concat(this.chunks);
  }

  discard(): void {
    if (this.isOwner && this.fd !== undefined) closeSync(this.fd);
    if (this.isOwner) this.fd = undefined;
    this.length = 0;
    this.chunks = [];
  }

  private write(chunk: Uint8Array): void {
    try {
      this.fd ??= openNameless();
      for (let done = 0; done < chunk.length; )
        done += writeSync(
          this.fd,
          chunk,
          done,
          chunk.length - done,
          this.start + this.length + done,
        );
      this.length += chunk.length;
    } catch (error) {
      this.failure = fileError(action(), error);
      this.discard();
    }
  }
}

function* piecesOf(fd: number, start: number, length: number): Generator<Uint8Array, undefined> {
  const buffer = Buffer.allocUnsafe(Math.min(length, READ_AHEAD_BYTES));
  for (let position = start; ; ) {
    const count = onFile(action(), () => readSync(fd, buffer, 0, buffer.length, position));
    if (count === 0) return;
    position += count;
    yield buffer.subarray(0, count);
  }
}
