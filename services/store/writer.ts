/**
 * Writes the three files of one shard folder (see format.ts), for `encode` and `repair`. The data
 * is appended from start to end and hashed on the way, so a shard never has to fit in memory.
 */

import { createHash, type Hash } from "node:crypto";
import { closeSync, fsyncSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Manifest } from "../../shared/formats/manifest.ts";
import { KiB } from "../../shared/limits.ts";
import { createHeader, DATA_FILE, HEADER_FILE, MANIFEST_FILE } from "./format.ts";

export class ShardWriter {
  private fd: number | undefined;
  private readonly digest: Hash = createHash("sha256");
  /** Collects small blocks, so that a store of many small files needs fewer system calls. */
  private readonly buffer: Buffer = Buffer.allocUnsafe(32 * KiB);
  private buffered = 0;

  /**
   * `index` is the shard's number, from 1. With `durable` false, `finish` does not wait for the
   * disk, which saves time for a temporary store.
   */
  constructor(
    private readonly folder: string,
    readonly index: number,
    private readonly durable: boolean = true,
  ) {
    mkdirSync(folder, { recursive: true });
    this.fd = openSync(join(folder, DATA_FILE), "wx");
  }

  append(block: Uint8Array): void {
    if (this.buffered + block.length > this.buffer.length) this.flush();
    if (block.length > this.buffer.length) {
      this.write(block);
    } else {
      this.buffer.set(block, this.buffered);
      this.buffered += block.length;
    }
  }

  /**
   * Completes the data, and writes the manifest and then the header. The caller passes the manifest
   * as JSON too, so that a large one is serialised once for all N shards.
   */
  finish(manifest: Manifest, manifestJson: string): void {
    this.flush();
    if (this.durable) fsyncSync(this.fd!);
    this.close();
    const header = createHeader(manifest, this.index, this.digest.digest("hex"));
    const options = { flush: this.durable };
    writeFileSync(join(this.folder, MANIFEST_FILE), `${manifestJson}\n`, options);
    writeFileSync(join(this.folder, HEADER_FILE), `${JSON.stringify(header, null, 2)}\n`, options);
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private flush(): void {
    this.write(this.buffer.subarray(0, this.buffered));
    this.buffered = 0;
  }

  private write(bytes: Uint8Array): void {
    this.digest.update(bytes);
    writeFileSync(this.fd!, bytes);
  }
}
