import { createHash, type Hash } from "node:crypto";
import { KiB } from "../../shared/limits.ts";
import type { FileEntry } from "../../shared/protocol/manifest.ts";

const ZEROS = Buffer.alloc(64 * KiB);

function isZero(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at += ZEROS.length) {
    const length = Math.min(ZEROS.length, bytes.length - at);
    if (ZEROS.compare(bytes, at, at + length, 0, length) !== 0) return false;
  }
  return true;
}

/**
 * Checks a padded file as it is decoded. The padding is hashed too, though only for the time that
 * it takes: reading faster past a short file's end would tell the servers its length. And the
 * padding must be zero, or a server could spoil just that, and see whether the client noticed.
 */
export class FileCheck {
  /** Bytes seen so far. */
  offset = 0;
  private readonly hash: Hash = createHash("sha256");
  private digest: string | undefined;
  private isSound = true;

  constructor(private readonly file: FileEntry) {}

  /** `valid` is the decoder's word on these bytes. */
  update(bytes: Uint8Array, valid: boolean): void {
    const content = Math.max(0, this.file.size - this.offset);
    if (content < bytes.length) {
      const padding = bytes.subarray(content);
      this.digest ??= this.hash.update(bytes.subarray(0, content)).copy().digest("hex");
      this.hash.update(padding);
      if (!isZero(padding)) this.isSound = false;
    } else {
      this.hash.update(bytes);
    }
    if (!valid) this.isSound = false;
    this.offset += bytes.length;
  }

  passed(): boolean {
    this.digest ??= this.hash.digest("hex");
    return this.isSound && this.digest === this.file.sha256;
  }
}
