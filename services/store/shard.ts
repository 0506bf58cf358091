/**
 * One server's shard on disk. Opening it checks that its header, manifest and data agree; the
 * server then reads from it to compute answers.
 */

import { createHash } from "node:crypto";
import { closeSync, existsSync, openSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import type { ShardData } from "../../protocol/answer/shard-data.ts";
import { InputError } from "../../shared/errors.ts";
import type { Layout } from "../../shared/formats/layout.ts";
import type { Manifest } from "../../shared/formats/manifest.ts";
import { storeOf } from "../../shared/formats/store.ts";
import { MiB } from "../../shared/limits.ts";
import { type OnProgress, pacer } from "../../shared/progress.ts";
import { quote, showCount } from "../../shared/text.ts";
import { fileError, onFile, reasonFor } from "../../system/file-errors.ts";
import {
  DATA_FILE,
  HEADER_FILE,
  type Header,
  holdsShard,
  MANIFEST_FILE,
  readHeader,
  readManifest,
  shardFolderName,
  sizeOf,
} from "./format.ts";
import { fill } from "./read-input.ts";

export class Shard implements ShardData {
  /** From 1. The shard holds position index − 1 of each codeword. */
  readonly index: number;
  readonly manifest: Manifest;
  readonly layout: Layout;
  private readonly header: Header;
  private readonly fd: number;
  /** A copy of the data if it is at most 1 MiB, which saves a system call for each read. */
  private resident: Buffer | undefined;

  /** Checks every byte first. A folder that is no shard at all is an InputError. */
  static async open(folder: string, onProgress?: OnProgress): Promise<Shard> {
    requireShardFolder(folder);
    let shard: Shard | undefined;
    try {
      shard = new Shard(folder);
      await shard.checkData(onProgress);
      return shard;
    } catch (error) {
      shard?.close();
      const { path } = error as NodeJS.ErrnoException;
      if (path) throw fileError(`read ${quote(path)}`, error);
      throw new Error(`the shard ${quote(folder)} is damaged or unreadable: ${reasonFor(error)}`);
    }
  }

  private constructor(readonly folder: string) {
    this.header = readHeader(folder);
    this.index = this.header.index;
    this.manifest = readManifest(folder);
    const { version, storeId } = this.header;
    if (
      this.manifest.storeId !== storeId ||
      this.manifest.version !== version ||
      this.index > this.manifest.N
    ) {
      throw new Error(`${HEADER_FILE} and ${MANIFEST_FILE} belong to different stores`);
    }
    this.layout = storeOf(this.manifest).layout;
    const [found, expected] = [sizeOf(folder, DATA_FILE), this.layout.shardBytes].map(showCount);
    if (found !== expected) throw new Error(`${DATA_FILE} has ${found} bytes, not ${expected}`);
    this.fd = openSync(join(folder, DATA_FILE), "r");
  }

  /**
   * Fills `into` from `offset` on. The error omits the offset, which would reveal part of a query.
   */
  read(into: Uint8Array, offset: number): void {
    const { length } = into;
    if (this.resident) {
      if (length > 0) this.resident.copy(into, 0, offset, offset + length);
    } else if (fill(this.fd, into, offset) < length) {
      throw new Error(`${DATA_FILE} was cut short while it was open`);
    }
  }

  close(): void {
    closeSync(this.fd);
  }

  private async checkData(onProgress?: OnProgress): Promise<void> {
    const { shardBytes, field } = this.layout;
    const advance = pacer(shardBytes, onProgress);
    const digest = createHash("sha256");
    const buffer = Buffer.allocUnsafe(Math.min(MiB, shardBytes));
    for (let offset = 0; offset < shardBytes; offset += buffer.length) {
      const block = buffer.subarray(0, Math.min(buffer.length, shardBytes - offset));
      this.read(block, offset);
      if (!field.contains(block)) throw new Error(`${DATA_FILE} has a symbol outside the field`);
      digest.update(block);
      await advance(block.length);
    }
    if (digest.digest("hex") !== this.header.dataSha256) {
      throw new Error(`${DATA_FILE} does not match its SHA-256`);
    }
    if (buffer.length === shardBytes) this.resident = buffer;
  }
}

function requireShardFolder(folder: string): void {
  const action = `read ${quote(folder)}`;
  const stats = onFile(action, () => statSync(folder, { throwIfNoEntry: false }));
  if (!stats) throw new InputError(`the shard ${quote(folder)} does not exist`);
  if (holdsShard(folder)) return;
  // A folder that cannot be read also seems to hold no shard.
  if (stats.isDirectory()) onFile(action, () => readdirSync(folder));
  const first = join(folder, shardFolderName(1));
  const hint = existsSync(first) ? `; it is a store, so try ${quote(first)}` : "";
  throw new InputError(`${quote(folder)} is not a shard folder${hint}`);
}
