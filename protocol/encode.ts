/**
 * Files into shards. Each segment of a file is cut into K blocks, which shards 1 to K hold as they are.
 * The other shards hold the values that continue the polynomial through those K, symbol by symbol.
 * services/store/encode.ts does this from disk to disk, and `encodeInMemory` with no disk at all.
 */
import { sha256Hex } from "#runtime";
import type { Block } from "../shared/field/field.ts";
import { pack } from "../shared/field/packing.ts";
import { scratchBlocks } from "../shared/field/simd/gf256.ts";
import { type Layout, PACKED, split } from "../shared/formats/layout.ts";
import {
  type Code,
  createManifest,
  type FolderManifest,
  sortByName,
  sortBySize,
} from "../shared/formats/manifest.ts";
import { type Store, storeOf } from "../shared/formats/store.ts";
import { times } from "../shared/numbers.ts";
import type { ShardData } from "./answer/shard-data.ts";

/**
 * The shares of one segment for the shards `indices`, which count from 1. Each has `share` symbols, and
 * zeros make up for `bytes` that are too few. They lie in scratch memory, so they must be used at once.
 */
export function encodeSegment(
  { code, field }: Layout,
  bytes: Uint8Array,
  share: number,
  indices: readonly number[],
): Block[] {
  const { K, dataPositions } = code;
  const parity = indices.map((index) => index - 1).filter((position) => position >= K);
  const length = share * field.symbolBytes;
  const [memory] = scratchBlocks(1, (K + parity.length) * length);
  const blocks = split(memory!, K + parity.length);
  pack(field, bytes, memory!.subarray(0, K * length));
  code.interpolate(dataPositions, blocks.slice(0, K), parity, blocks.slice(K));
  let nextParity = K;
  return indices.map((index) => blocks[index > K ? nextParity++ : index - 1]!);
}

/** A shard whose data is all in memory. */
export const shardInMemory = (layout: Layout, index: number, data: Uint8Array): ShardData => ({
  layout,
  index,
  read: (into: Uint8Array, offset: number): void =>
    into.set(data.subarray(offset, offset + into.length)),
});

/** The data of the N shards, from the bytes of all the files in the store's order. */
export function shardsOf(layout: Layout, files: readonly Uint8Array[]): Uint8Array[] {
  const indices = times(layout.N, (at) => at + 1);
  const data = indices.map(() => new Uint8Array(layout.shardBytes));
  for (const [file, bytes] of files.entries()) {
    for (const { start, share } of layout.segments(file)) {
      const segment = bytes.subarray(layout.fileBytes(start), layout.fileBytes(start + share));
      const offset = layout.offsetOf(file) + start * layout.field.symbolBytes;
      for (const [at, block] of encodeSegment(layout, segment, share, indices).entries())
        data[at]!.set(block, offset);
    }
  }
  return data;
}

/** The very store that `wpir encode` makes of a folder with these files. `data` is each shard's. */
export function encodeInMemory(
  given: readonly { readonly name: string; readonly bytes: Uint8Array }[],
  code: Code,
): { manifest: FolderManifest; store: Store; data: Uint8Array[] } {
  const named = sortByName(given.map((file) => ({ ...file, size: file.bytes.length })));
  const files = code.version === PACKED ? sortBySize(named) : named;
  const manifest = createManifest(
    code,
    files.map(({ name, size, bytes }) => ({ name, size, sha256: sha256Hex(bytes) })),
  );
  const store = storeOf(manifest);
  return {
    manifest,
    store,
    data: shardsOf(
      store.layout,
      files.map(({ bytes }) => bytes),
    ),
  };
}
