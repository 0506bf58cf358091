import { createHash, type Hash, hash } from "node:crypto";
import { KiB } from "../limits.ts";
import type { FileEntry } from "./manifest.ts";

export const ZEROS = Buffer.alloc(64 * KiB);

export function isZero(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at += ZEROS.length) {
    const length = Math.min(ZEROS.length, bytes.length - at);
    if (ZEROS.compare(bytes, at, at + length, 0, length) !== 0) return false;
  }
  return true;
}

/**
 * Checks a padded file as it is decoded. The padding is hashed too, though only for the time that
 * it takes: a restart that came sooner for a short file would tell the servers its length. And the
 * padding must be zero, or a server could spoil just that, and see whether the client noticed.
 */
export class FileCheck {
  /** Bytes seen so far. */
  offset = 0;
  private running: Hash | undefined;
  private digest: string | undefined;
  private isSound = true;

  constructor(
    private readonly file: FileEntry,
    private readonly paddedBytes: number,
  ) {}

  /** `valid` is the decoder's word on these bytes. */
  update(bytes: Uint8Array, valid: boolean): void {
    const content = bytes.subarray(0, Math.max(0, this.file.size - this.offset));
    const padding = bytes.subarray(content.length);
    if (bytes.length === this.paddedBytes) {
      // All in one piece, which is quicker without a Hash object.
      this.digest = hash("sha256", content);
      hash("sha256", padding);
    } else {
      this.running ??= createHash("sha256");
      this.running.update(content);
      if (this.offset + bytes.length >= this.file.size)
        this.digest ??= this.running.copy().digest("hex");
      this.running.update(padding);
    }
    if (!valid || !isZero(padding)) this.isSound = false;
    this.offset += bytes.length;
  }

  passed(): boolean {
    return this.isSound && this.digest === this.file.sha256;
  }
}
