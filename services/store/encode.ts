/**
 * Creates a store on disk, before any retrieval: encodes the files with the (N, K) code, and writes
 * a shard folder for each server. It reads a segment at a time, so memory does not grow with file
 * size. Shards are written to temporary folders (staging.ts), and moved into place when complete.
 * A table's encoder (table/encode.ts) uses the same steps, with its buckets as the files.
 */

import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { encodeSegment } from "../../protocol/encode.ts";
import { InputError, requireInteger } from "../../shared/errors.ts";
import { Layout, PACKED, PADDED } from "../../shared/formats/layout.ts";
import {
  type Code,
  createManifest,
  type FileEntry,
  type FolderManifest,
  type Manifest,
} from "../../shared/formats/manifest.ts";
import { LIMITS } from "../../shared/limits.ts";
import { range, sum } from "../../shared/numbers.ts";
import { type OnProgress, pacer } from "../../shared/progress.ts";
import { shapeOf } from "../../shared/shape.ts";
import { quote, showBytes } from "../../shared/text.ts";
import { shardFolderName } from "./format.ts";
import {
  type AnyCode,
  changeWarning,
  evict,
  manifestIn,
  mayBeSameStore,
  occupantsOf,
  type Published,
  refuseOverwrite,
} from "./overwrite.ts";
import type { SourceFile } from "./source.ts";
import { requireFolderOrNothing, Staging, writeError } from "./staging.ts";
import { ShardWriter } from "./writer.ts";

/** Where and how a store is written, whatever it holds. */
export interface WriteOptions {
  /** The store's folder. */
  readonly out: string;
  /** Write just the shard with this index. */
  readonly only?: number;
  /** Replace a different store. */
  readonly force?: boolean;
  /** The store will be thrown away, so do not wait for its data to be flushed to the disk. */
  readonly temporary?: boolean;
  readonly onProgress?: OnProgress;
  /** Told how the store differs from the one that it replaces. */
  readonly onWarning?: (message: string) => void;
}

export interface EncodeOptions extends WriteOptions {
  readonly N: number;
  readonly K: number;
  readonly field: number;
  /** Pad no file. The files must then come longest first. */
  readonly packed?: boolean;
}

export interface Store<Kind extends Manifest = FolderManifest> {
  readonly manifest: Kind;
  /** The folders written. */
  readonly shards: readonly string[];
}

/**
 * The bytes of a file's entry in the manifest, apart from its name and size. A SHA-256 takes 64
 * hexadecimal digits.
 */
const ENTRY_BYTES = JSON.stringify({ name: 0, size: 0, sha256: "" }).length + 64;

type CodeOptions = Pick<EncodeOptions, "field" | "N" | "K" | "packed">;

export const codeFor = ({ packed, field, N, K }: CodeOptions): Code => ({
  version: packed ? PACKED : PADDED,
  field,
  N,
  K,
});

/** Checks the parameters and the limits, without reading a file. */
export function layoutFor(files: readonly SourceFile[], options: CodeOptions): Layout {
  shapeOf({ ...options, M: files.length });
  const listed = files.map(({ name, size }) => Buffer.byteLength(JSON.stringify(name) + size));
  // 1024 bytes are left for the manifest's other fields.
  if (sum(listed) + files.length * ENTRY_BYTES > LIMITS.manifestBytes - 1024) {
    throw new InputError(
      `the manifest would be over ${showBytes(LIMITS.manifestBytes)}, the limit`,
    );
  }
  return new Layout({ ...codeFor(options), files });
}

/**
 * Returns a function that encodes the store's next file, and appends its shares to the shards. `read`
 * fills a buffer with the file's next bytes, and returns how many there were. `totalBytes` is the length
 * of all the files with their padding.
 */
export function appender(
  layout: Layout,
  writers: readonly ShardWriter[],
  totalBytes: number,
  onProgress?: OnProgress,
): (file: number, read: (into: Uint8Array) => number) => Promise<void> {
  const advance = pacer(totalBytes, onProgress);
  const buffer = Buffer.allocUnsafe(layout.fileBytes(layout.shareIn(0, 0)));
  const indices = writers.map(({ index }) => index);
  return async (file: number, read: (into: Uint8Array) => number): Promise<void> => {
    for (const { share } of layout.segments(file)) {
      const room = buffer.subarray(0, layout.fileBytes(share));
      const bytes = room.subarray(0, read(room));
      for (const [at, block] of encodeSegment(layout, bytes, share, indices).entries())
        writers[at]!.append(block);
      await advance(room.length);
    }
  };
}

/** Appends each file's shares to the shards, and returns the files' entries for the manifest. */
async function encodeFiles(
  files: readonly SourceFile[],
  layout: Layout,
  writers: readonly ShardWriter[],
  onProgress?: OnProgress,
): Promise<FileEntry[]> {
  const totalBytes = sum(files.map((_, file) => layout.paddedBytes(file)));
  const append = appender(layout, writers, totalBytes, onProgress);
  const oneMore = Buffer.alloc(1);
  const entries: FileEntry[] = [];
  for (const [file, { name, size, open }] of files.entries()) {
    const digest = createHash("sha256");
    const reader = open();
    try {
      let total = 0;
      await append(file, (into) => {
        const count = reader.read(into);
        total += count;
        digest.update(into.subarray(0, count));
        return count;
      });
      if (total !== size || reader.read(oneMore) > 0) {
        throw new Error(`${quote(name)} changed size while it was being encoded`);
      }
      reader.check?.();
    } finally {
      reader.close();
    }
    entries.push({ name, size, sha256: digest.digest("hex") });
  }
  return entries;
}

function requirePlace({ out, only }: WriteOptions, N: number): void {
  if (only !== undefined) requireInteger("--only", only, 1, N);
  requireFolderOrNothing(out);
}

/** Checks `--out` and `--only`, and warns of how the store differs from one that `--force` replaces. */
export function prepareStore(code: AnyCode, published: Published, options: WriteOptions): void {
  requirePlace(options, code.N);
  const warning = options.force && changeWarning(options.out, code, published);
  if (warning) options.onWarning?.(warning);
}

/**
 * Refuses early, before the work of encoding, if `out` holds a store that is sure to be different.
 * `mayBeSame` judges that from the old store's manifest.
 */
export function requireWritable(
  options: WriteOptions,
  N: number,
  mayBeSame: (old: Manifest) => boolean,
): void {
  requirePlace(options, N);
  const [occupant] = options.force ? [] : occupantsOf(options.out);
  const old = occupant && manifestIn(occupant.folder);
  if (old && !mayBeSame(old)) refuseOverwrite(occupant);
}

/** Encodes the files of a folder, or generated ones. */
export async function encodeStore(
  files: readonly SourceFile[],
  options: EncodeOptions,
): Promise<Store> {
  const layout = layoutFor(files, options);
  const code = codeFor(options);
  prepareStore(code, { files }, options);
  requireWritable(options, code.N, (old) => mayBeSameStore(old, code, files));
  return writeStore(layout, options, async (writers) =>
    createManifest(code, await encodeFiles(files, layout, writers, options.onProgress)),
  );
}

/**
 * Writes the shards, whose data `encode` appends before it returns their manifest. Nothing appears under
 * `out`, and nothing there changes, until every shard is complete.
 */
export async function writeStore<Kind extends Manifest>(
  layout: Layout,
  { out, only, force, temporary }: WriteOptions,
  encode: (writers: readonly ShardWriter[]) => Promise<Kind>,
): Promise<Store<Kind>> {
  const indices = only === undefined ? range(layout.N).map((at) => at + 1) : [only];
  const shards = indices.map((index) => join(out, shardFolderName(index)));
  const stagings: Staging[] = [];
  const writers: ShardWriter[] = [];
  const stage = (target: string): string =>
    stagings[stagings.push(new Staging(target, !temporary)) - 1]!.path;
  try {
    // A new store is moved into place as one folder. In an existing folder, each shard is moved.
    const whole = existsSync(out) ? undefined : stage(out);
    for (const [at, index] of indices.entries()) {
      const folder = whole ? join(whole, shardFolderName(index)) : stage(shards[at]!);
      writers.push(new ShardWriter(folder, index, !temporary));
    }
    const manifest = await encode(writers);

    // The store's id depends on the files' contents, so only now is it certain which existing
    // shards belong to another store.
    const others = occupantsOf(out).filter(({ storeId }) => storeId !== manifest.storeId);
    if (others[0] && !force) refuseOverwrite(others[0]);
    const json = JSON.stringify(manifest);
    for (const writer of writers) writer.finish(manifest, json);
    for (const staging of stagings) staging.seal();
    for (const other of others) evict(other);
    for (const staging of stagings) staging.publish();
    return { manifest, shards };
  } catch (error) {
    throw writeError(error, out, indices.length * layout.shardBytes);
  } finally {
    for (const writer of writers) writer.close();
    for (const staging of stagings) staging.discard();
  }
}
