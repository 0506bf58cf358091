/**
 * Creates the store of a table on disk, in bounded memory. It is byte for byte the store that
 * protocol/encode-table.ts defines.
 *
 * plan.ts reads the input once, and puts its rows aside. A bucket ends in its Merkle path, which depends
 * on all other buckets, so the buckets are then gone through twice: to hash them, and to encode them.
 * Staging, replacing and writing the shards are the same as for a folder (store/encode.ts).
 */

import { toHex } from "../../shared/bytes.ts";
import { TABLE } from "../../shared/formats/layout.ts";
import { pathBytes, startLeaf } from "../../shared/formats/merkle.ts";
import { createTableManifest, type TableManifest } from "../../shared/formats/table-manifest.ts";
import { MiB } from "../../shared/limits.ts";
import { type OnProgress, pacer } from "../../shared/progress.ts";
import {
  appender,
  prepareStore,
  requireWritable,
  type Store,
  type WriteOptions,
  writeStore,
} from "../store/encode.ts";
import type { ShardWriter } from "../store/writer.ts";
import { Paths } from "./paths.ts";
import { type PlanOptions, type ReadTable, sizingOf, type TablePlan, withTable } from "./plan.ts";

/** Fills `into` with the next bytes, and returns how many there were. */
type Read = (into: Uint8Array) => number;

/** Reads pieces as if they were one file. */
function readerOf(pieces: Iterator<Uint8Array>): Read {
  let piece: Uint8Array = new Uint8Array(0);
  return (into: Uint8Array): number => {
    for (let filled = 0; filled < into.length; ) {
      if (piece.length === 0) {
        const next = pieces.next();
        if (next.done) return filled;
        piece = next.value;
      }
      const part = piece.subarray(0, into.length - filled);
      into.set(part, filled);
      filled += part.length;
      piece = piece.subarray(part.length);
    }
    return into.length;
  };
}

/**
 * Calls `visit` for each bucket in order, with a reader of its rows, then its zeros, and then whatever
 * `path` holds. A bucket may be too long for memory. `visit` must read it to the end.
 */
async function forEachBucket(
  { plan: { M, bucketBytes }, census, partitions }: ReadTable,
  path: Uint8Array,
  visit: (bucket: number, read: Read) => Promise<void>,
): Promise<void> {
  const bodyBytes = bucketBytes - pathBytes(M);
  const sorted = partitions.sorted();
  const readRows = readerOf(sorted);
  try {
    for (let bucket = 0; bucket < M; bucket++) {
      const rowBytes = census.bytesIn(bucket, M);
      let offset = 0;
      await visit(bucket, (into) => {
        const count = Math.min(into.length, bodyBytes + path.length - offset);
        into.fill(0, readRows(into.subarray(0, Math.max(0, rowBytes - offset))), count);
        const [from, to] = [Math.max(0, offset - bodyBytes), offset + count - bodyBytes];
        if (to > from) into.set(path.subarray(from, to), count - (to - from));
        offset += count;
        return count;
      });
    }
  } finally {
    // This closes any temporary files of the sort.
    sorted.return(undefined);
  }
}

async function hashBuckets(table: ReadTable, paths: Paths, onProgress?: OnProgress): Promise<void> {
  const { M, bucketBytes } = table.plan;
  const advance = pacer(M * (bucketBytes - pathBytes(M)), onProgress);
  const buffer = new Uint8Array(MiB);
  await forEachBucket(table, new Uint8Array(0), async (bucket, read) => {
    const leaf = startLeaf();
    for (let count = read(buffer); count > 0; count = read(buffer)) {
      leaf.update(buffer.subarray(0, count));
      await advance(count);
    }
    paths.addLeaf(bucket, leaf.digest());
  });
}

async function encodeBuckets(
  table: ReadTable,
  paths: Paths,
  writers: readonly ShardWriter[],
  onProgress?: OnProgress,
): Promise<void> {
  const { M, layout } = table.plan;
  const append = appender(layout, writers, M * layout.paddedBytes(0), onProgress);
  const path = new Uint8Array(pathBytes(M));
  await forEachBucket(table, path, (bucket, read) => {
    paths.writePath(bucket, path);
    return append(bucket, read);
  });
}

/** `seed` varies a generated table. Nothing under `out` changes until every shard is complete. */
export async function encodeTable(
  options: PlanOptions & WriteOptions,
  seed?: number,
): Promise<Store<TableManifest> & { plan: TablePlan }> {
  const { N, K, field } = sizingOf(options);
  const code = { version: TABLE, N, K, field } as const;
  // What can be refused without reading the table is refused first, since reading may take minutes.
  requireWritable(options, N, (old) =>
    (["version", "N", "K", "field"] as const).every((key) => old[key] === code[key]),
  );
  /** Reports a step as the part of the whole work from `start` to `end`, which are rough guesses. */
  const step =
    (start: number, end: number): OnProgress =>
    (done: number, total: number): void =>
      options.onProgress?.(start + (end - start) * (done < total ? done / total : 1), 1000);

  return withTable({ ...options, onProgress: step(0, 700) }, seed, async (table) => {
    const { plan } = table;
    prepareStore(code, plan, options);
    const paths = new Paths(plan.M);
    try {
      await hashBuckets(table, paths, step(700, 820));
      const manifest = createTableManifest({ ...plan, root: toHex(paths.root) });
      requireWritable(options, N, (old) => old.storeId === manifest.storeId);
      const store = await writeStore(plan.layout, options, async (writers) => {
        await encodeBuckets(table, paths, writers, step(820, 1000));
        return manifest;
      });
      return { ...store, plan };
    } finally {
      paths.close();
    }
  });
}
