import { createHash, type Hash } from "node:crypto";
import { closeSync, fsyncSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Manifest } from "../../shared/formats/manifest.ts";
import { KiB } from "../../shared/limits.ts";
import { createHeader, DATA_FILE, HEADER_FILE, MANIFEST_FILE } from "./format.ts";

/** Writes one shard folder, front to back. */
export class ShardWriter {
  private fd: number | undefined;
  private readonly digest: Hash = createHash("sha256");
  /** Gathers the shares of small files into fewer system calls. */
  private readonly buffer: Buffer = Buffer.allocUnsafe(32 * KiB);
  private buffered = 0;

  /** `durable` waits for the disk, which a store that is about to be deleted has no use for. */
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
