/** Rebuilds one shard from K others. The result is byte for byte what `encode` wrote. */

import { join } from "node:path";
import { InputError, messageOf, requireInteger } from "../../shared/errors.ts";
import { scratchBlocks } from "../../shared/field/simd/gf256.ts";
import { shortId } from "../../shared/formats/manifest.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import { type OnProgress, pacer } from "../../shared/progress.ts";
import { plural, quote } from "../../shared/text.ts";
import { expandStore, shardFolderName, shardFoldersIn } from "./format.ts";
import { occupantOf, refuseOverwrite } from "./overwrite.ts";
import { Shard } from "./shard.ts";
import { Staging, writeError } from "./staging.ts";
import { ShardWriter } from "./writer.ts";

export interface RepairOptions {
  readonly index: number;
  /** The new shard's folder. */
  readonly out: string;
  /** Replace a different shard. */
  readonly force?: boolean;
  readonly onProgress?: OnProgress;
  /** Told of each folder that is damaged, and so not used. */
  readonly onSkip?: (reason: string) => void;
}

/** K sound shards of one store, with distinct indices. */
function chooseSources(shards: readonly Shard[]): Shard[] {
  const [first] = shards;
  if (!first) throw new Error("none of the shards is sound");
  const { storeId, K } = first.manifest;
  const stranger = shards.find(({ manifest }) => manifest.storeId !== storeId);
  if (stranger) {
    throw new InputError(
      `${quote(stranger.folder)} is a shard of another store (${shortId(stranger.manifest.storeId)}) ` +
        `than ${quote(first.folder)} (${shortId(storeId)})`,
    );
  }
  const distinct = [...new Map(shards.map((shard) => [shard.index, shard])).values()];
  if (distinct.length >= K) return distinct.slice(0, K);
  throw new Error(`a repair needs ${plural(K, "different sound shard")}, got ${distinct.length}`);
}

async function rebuild(sources: readonly Shard[], options: RepairOptions): Promise<void> {
  const { index, out, onProgress } = options;
  const { manifest, layout } = sources[0]!;
  const positions = sources.map((shard) => shard.index - 1);
  const step = Math.ceil(MiB / KiB / sources.length) * KiB;
  const advance = pacer(layout.shardBytes, onProgress);
  const staging = new Staging(out);
  let writer: ShardWriter | undefined;
  try {
    writer = new ShardWriter(staging.path, index);
    for (let offset = 0; offset < layout.shardBytes; offset += step) {
      const length = Math.min(step, layout.shardBytes - offset);
      const [output, ...inputs] = scratchBlocks(1 + sources.length, length);
      for (const [at, shard] of sources.entries()) shard.read(inputs[at]!, offset);
      layout.code.interpolate(positions, inputs, [index - 1], [output!]);
      writer.append(output!);
      await advance(length);
    }
    writer.finish(manifest, JSON.stringify(manifest));
    staging.seal();
    staging.publish();
  } finally {
    writer?.close();
    staging.discard();
  }
}

/** Returns the store's id and the indices of the shards used. */
export async function repairShard(
  folders: readonly string[],
  options: RepairOptions,
): Promise<{ storeId: string; sources: number[] }> {
  const { index, out, force, onSkip } = options;
  if (shardFoldersIn(out).length > 0) {
    const folder = join(out, shardFolderName(index));
    throw new InputError(
      `--out is the new shard's own folder, and ${quote(out)} is a store; try ${quote(folder)}`,
    );
  }
  const shards: Shard[] = [];
  try {
    for (const folder of folders.flatMap(expandStore)) {
      try {
        shards.push(await Shard.open(folder));
      } catch (error) {
        onSkip?.(messageOf(error));
      }
    }
    const sources = chooseSources(shards);
    const { storeId, N } = sources[0]!.manifest;
    requireInteger("--index", index, 1, N);
    const occupant = occupantOf(out);
    const isSame = occupant?.storeId === storeId && (occupant.index ?? index) === index;
    if (occupant && !isSame && !force) refuseOverwrite(occupant);
    await rebuild(sources, options).catch((error: unknown) => {
      throw writeError(error, out, sources[0]!.layout.shardBytes);
    });
    return { storeId, sources: sources.map((shard) => shard.index) };
  } finally {
    for (const shard of shards) shard.close();
  }
}
