/**
 * A table into shards, with all of it in memory. It is the definition of the format, for small tables.
 * services/table/ makes the very same store of a table of any size, from disk to disk.
 */
import { joinChunks, toHex } from "../shared/bytes.ts";
import { bucketOf, cellsOf, encodeRow, prefixOf } from "../shared/formats/bucket.ts";
import { HASH_BYTES, MerkleTree, pathBytes, startLeaf } from "../shared/formats/merkle.ts";
import { type Store, storeOf } from "../shared/formats/store.ts";
import {
  createTableManifest,
  type TableColumns,
  type TableManifest,
} from "../shared/formats/table-manifest.ts";
import { largest, sum, times } from "../shared/numbers.ts";
import { shardsOf } from "./encode.ts";

/** `rows` are as `rowFormat` says. M, the number of buckets, is a power of two. */
export function encodeTableInMemory(
  rows: readonly (readonly string[])[],
  table: TableColumns & Pick<TableManifest, "field" | "M" | "N" | "K">,
): { manifest: TableManifest; store: Store; data: Uint8Array[] } {
  const { M } = table;
  const { keyAt } = cellsOf(table);
  // In order of their hashes' first 24 bits. The sort is stable, so rows of one key keep their order.
  const sorted = rows
    .map((cells) => ({ prefix: prefixOf(cells[keyAt]!), bytes: encodeRow(cells) }))
    .sort((a, b) => a.prefix - b.prefix);
  const held = times(M, (): Uint8Array[] => []);
  for (const { prefix, bytes } of sorted) held[bucketOf(prefix, M)]!.push(bytes);
  const bodies = held.map((parts) => joinChunks(parts, sum(parts.map(({ length }) => length))));
  const bodyBytes = Math.max(1, largest(bodies.map(({ length }) => length)));
  const bucketBytes = bodyBytes + pathBytes(M);

  const leaves = new Uint8Array(M * HASH_BYTES);
  const buckets = bodies.map((body, at) => {
    const [bucket, leaf] = [new Uint8Array(bucketBytes), startLeaf()];
    bucket.set(body);
    leaf.update(bucket.subarray(0, bodyBytes));
    leaves.set(leaf.digest(), at * HASH_BYTES);
    return bucket;
  });
  const tree = new MerkleTree(leaves);
  for (const [at, bucket] of buckets.entries()) tree.writePath(at, bucket.subarray(bodyBytes));

  const root = toHex(tree.root);
  const manifest = createTableManifest({ ...table, bucketBytes, root, rows: rows.length });
  const store = storeOf(manifest);
  return { manifest, store, data: shardsOf(store.layout, buckets) };
}
