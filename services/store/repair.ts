/**
 * `wpir repair`: rebuilds one shard from any K others, without the original files.
 *
 * At each offset, the N shards hold the values of one polynomial of degree below K, at N different
 * points. Any K values fix the polynomial, and so its value at the missing shard's point. The
 * result is therefore byte for byte what `encode` wrote.
 */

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
  /** Which shard to rebuild, from 1 to N. */
  readonly index: number;
  /** The new shard's folder. */
  readonly out: string;
  /** Replace a different shard. */
  readonly force?: boolean;
  readonly onProgress?: OnProgress;
  /** Receives the reason for each given folder that cannot be used, as when it is damaged. */
  readonly onSkip?: (reason: string) => void;
}

/** Picks K shards with different indices. Refuses if there are fewer, or if stores are mixed. */
function chooseSources(shards: readonly Shard[]): Shard[] {
  const [first] = shards;
  if (!first) throw new Error("none of the shards is sound");
  const { storeId, K } = first.manifest;
  const foreign = shards.find(({ manifest }) => manifest.storeId !== storeId);
  if (foreign) {
    throw new InputError(
      `${quote(foreign.folder)} is a shard of another store (${shortId(foreign.manifest.storeId)}) ` +
        `than ${quote(first.folder)} (${shortId(storeId)})`,
    );
  }
  const distinct = [...new Map(shards.map((shard) => [shard.index, shard])).values()];
  if (distinct.length >= K) return distinct.slice(0, K);
  throw new Error(`a repair needs ${plural(K, "different sound shard")}, got ${distinct.length}`);
}

/** Interpolates the new shard piece by piece, in a hidden folder that is renamed at the end. */
async function rebuild(sources: readonly Shard[], options: RepairOptions): Promise<void> {
  const { index, out, onProgress } = options;
  const { manifest, layout } = sources[0]!;
  // Shards count from 1, and positions in a codeword from 0.
  const positions = sources.map((shard) => shard.index - 1);
  // Read about 1 MiB at a time from all the sources together, so that memory does not grow with K.
  // A whole number of KiB never cuts a symbol in two.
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

/**
 * Rebuilds a shard from those in `folders`, each of which is a shard or a whole store. Returns the
 * store's id and the indices of the shards that were used.
 */
export async function repairShard(
  folders: readonly string[],
  options: RepairOptions,
): Promise<{ storeId: string; sources: number[] }> {
  const { index, out, force, onSkip } = options;
  if (shardFoldersIn(out).length > 0) {
    const folder = join(out, shardFolderName(index));
    throw new InputError(`--out is the new shard's own folder, and ${quote(out)} is a store`, {
      advice: `try ${quote(folder)}`,
    });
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
    // A damaged copy of the very shard that is being rebuilt may be replaced without --force.
    // If its header is unreadable, its index is unknown, and it is taken to be that shard.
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
