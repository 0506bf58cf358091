/**
 * One server's shard on disk. Opening it checks that its header, manifest and data agree; the
 * server then computes answers from it: from a copy in memory if that fits its budget, and
 * otherwise by reading the file.
 */

import { createHash } from "node:crypto";
import { closeSync, existsSync, openSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { type HeldShard, reserveShard, type ShardData } from "../../protocol/answer/shard-data.ts";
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
import type { MemoryBudget } from "./memory.ts";
import { fill } from "./read-input.ts";

export class Shard implements ShardData {
  /** From 1. The shard holds position index − 1 of each codeword. */
  readonly index: number;
  readonly manifest: Manifest;
  readonly layout: Layout;
  private readonly header: Header;
  private readonly fd: number;
  /** The data, if it is held in memory. Only bytes that have passed the check are ever held. */
  held: HeldShard | undefined;
  /** Whether the shard's length is taken from the budget: it is held, or is being read in. */
  private hasTaken = false;
  private isClosed = false;

  /**
   * Checks every byte first. A folder that is no shard at all is an InputError. The shard is held in
   * memory only if it is given a `budget`, and fits what is left of that.
   */
  static async open(
    folder: string,
    onProgress?: OnProgress,
    budget?: MemoryBudget,
  ): Promise<Shard> {
    requireShardFolder(folder);
    let shard: Shard | undefined;
    try {
      shard = new Shard(folder, budget);
      if (!(await shard.hold(onProgress))) await shard.checkData(undefined, onProgress);
      return shard;
    } catch (error) {
      shard?.close();
      const { path } = error as NodeJS.ErrnoException;
      if (path) throw fileError(`read ${quote(path)}`, error);
      throw new Error(`the shard ${quote(folder)} is damaged or unreadable: ${reasonFor(error)}`);
    }
  }

  private constructor(
    readonly folder: string,
    private readonly budget?: MemoryBudget,
  ) {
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
    if (this.held) into.set(this.held.data.subarray(offset, offset + into.length));
    else if (fill(this.fd, into, offset) < into.length)
      throw new Error(`${DATA_FILE} was cut short while it was open`);
  }

  /**
   * Reads the shard into memory and checks it, if the budget and the system have room, and says
   * whether it did. Answers go on from the disk meanwhile. It throws if the check fails.
   */
  async hold(onProgress?: OnProgress): Promise<boolean> {
    if (this.isClosed || this.hasTaken || !this.budget?.take(this.layout.shardBytes)) return false;
    this.hasTaken = true;
    try {
      const held = reserveShard(this.layout);
      if (held) await this.checkData(held.data, onProgress);
      if (!this.isClosed) this.held = held;
    } finally {
      if (!this.held) this.giveBack();
    }
    return this.held !== undefined;
  }

  close(): void {
    this.isClosed = true;
    this.giveBack();
    closeSync(this.fd);
  }

  private giveBack(): void {
    if (this.hasTaken) this.budget!.giveBack(this.layout.shardBytes);
    this.hasTaken = false;
    this.held = undefined;
  }

  /** Reads the whole file and checks it, leaving its bytes in `copy` if that is given. */
  private async checkData(copy: Uint8Array | undefined, onProgress?: OnProgress): Promise<void> {
    const { shardBytes, field } = this.layout;
    const advance = pacer(shardBytes, onProgress);
    const digest = createHash("sha256");
    const buffer = copy ?? Buffer.allocUnsafe(Math.min(MiB, shardBytes));
    for (let offset = 0; offset < shardBytes; offset += MiB) {
      if (this.isClosed) return;
      const start = copy ? offset : 0;
      const block = buffer.subarray(start, start + Math.min(MiB, shardBytes - offset));
      this.read(block, offset);
      if (!field.contains(block)) throw new Error(`${DATA_FILE} has a symbol outside the field`);
      digest.update(block);
      await advance(block.length);
    }
    if (digest.digest("hex") !== this.header.dataSha256) {
      throw new Error(`${DATA_FILE} does not match its SHA-256`);
    }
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
