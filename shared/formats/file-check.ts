/** Checks that decoded bytes are the wanted file. Servers are not trusted, so every file is checked. */

import { sha256Hex, startSha256 } from "#runtime";
import { isZero, toHex } from "../bytes.ts";
import type { RunningHash } from "../runtime/runtime.ts";
import type { FileEntry } from "./manifest.ts";
import { pathBytes, rootFrom, startLeaf } from "./merkle.ts";
import type { TableManifest } from "./table-manifest.ts";

/**
 * Takes a file in pieces, as it is decoded, with the zeros that pad it to the longest of its crowd.
 *
 * Those zeros must be checked too. Otherwise a server could spoil a byte that is content in a long file
 * and padding in a short one, and learn the file's length from whether the client restarts.
 */
export interface FileCheck {
  update(bytes: Uint8Array): void;
  /** After the last piece. */
  passed(): boolean;
}

/**
 * Holds a file against the SHA-256 in its manifest. The padding is hashed as well, and that result is
 * thrown away: a check that ended sooner for a short file would show its length in the time of a restart.
 */
export class DigestCheck implements FileCheck {
  /** Bytes seen so far. */
  private offset = 0;
  private running: RunningHash | undefined;
  private digest: string | undefined;
  private isPaddingZero = true;

  constructor(
    private readonly file: FileEntry,
    private readonly paddedBytes: number,
  ) {}

  update(bytes: Uint8Array): void {
    const content = bytes.subarray(0, Math.max(0, this.file.size - this.offset));
    const padding = bytes.subarray(content.length);
    if (bytes.length === this.paddedBytes) {
      // The file came in one piece, which is quicker to hash in one call.
      this.digest = sha256Hex(content);
      sha256Hex(padding);
    } else {
      this.running ??= startSha256();
      this.running.update(content);
      if (this.offset + bytes.length >= this.file.size)
        this.digest ??= toHex(this.running.copy().digest());
      this.running.update(padding);
    }
    if (!isZero(padding)) this.isPaddingZero = false;
    this.offset += bytes.length;
  }

  passed(): boolean {
    return this.isPaddingZero && this.digest === this.file.sha256;
  }
}

/** Holds a bucket against its table's Merkle root. Every bucket takes the same work. */
export class BucketCheck implements FileCheck {
  private offset = 0;
  private readonly leaf = startLeaf();
  private readonly path: Uint8Array;
  private isPaddingZero = true;

  constructor(
    private readonly table: TableManifest,
    private readonly bucket: number,
  ) {
    this.path = new Uint8Array(pathBytes(table.M));
  }

  update(bytes: Uint8Array): void {
    const { offset, path } = this;
    const pathStart = this.table.bucketBytes - path.length;
    const between = (start: number, end: number): Uint8Array =>
      bytes.subarray(Math.max(0, start - offset), Math.max(0, end - offset));
    this.leaf.update(between(0, pathStart));
    const ofPath = between(pathStart, this.table.bucketBytes);
    if (ofPath.length > 0) path.set(ofPath, Math.max(0, offset - pathStart));
    if (!isZero(between(this.table.bucketBytes, Infinity))) this.isPaddingZero = false;
    this.offset += bytes.length;
  }

  passed(): boolean {
    const root = rootFrom(this.leaf.digest(), this.bucket, this.path);
    return this.isPaddingZero && toHex(root) === this.table.root;
  }
}
