/** Protects what is already in a folder that shards are about to be written to. */

import { rmdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { attempt, InputError } from "../../shared/errors.ts";
import {
  type Code,
  createManifest,
  type FileEntry,
  type Manifest,
  shortId,
} from "../../shared/protocol/manifest.ts";
import { quote } from "../../shared/text.ts";
import { holdsShard, readHeader, readManifest, SHARD_FILES, shardFoldersIn } from "./format.ts";

export interface Occupant {
  readonly folder: string;
  /** Unknown if the shard is too damaged to say. */
  readonly storeId?: string;
  readonly index?: number;
}

export const manifestIn = (folder: string): Manifest | undefined =>
  attempt(() => readManifest(folder));

/** The shard, sound or not, that writing to `folder` would replace. */
export function occupantOf(folder: string): Occupant | undefined {
  if (!holdsShard(folder)) return undefined;
  const { storeId, index } = attempt(() => readHeader(folder)) ?? {};
  return { folder, index, storeId: storeId ?? manifestIn(folder)?.storeId };
}

/** All the shards in a store's folder. */
export const occupantsOf = (store: string): Occupant[] =>
  shardFoldersIn(store).flatMap((folder) => occupantOf(folder) ?? []);

/** False if the occupant is of another store whatever these files hold. It saves encoding them. */
export function mayBeSameStore(
  { folder, storeId }: Occupant,
  code: Code,
  files: readonly Omit<FileEntry, "sha256">[],
): boolean {
  const old = manifestIn(folder);
  const listed = files.map(({ name, size }, at) => ({
    name,
    size,
    sha256: old?.files[at]?.sha256 ?? "",
  }));
  return !old || createManifest(code, listed).storeId === storeId;
}

export function refuseOverwrite({ folder, storeId, index }: Occupant): never {
  const what = storeId
    ? `${index ? `shard ${index}` : "a shard"} of store ${shortId(storeId)}`
    : "files that cannot be identified";
  throw new InputError(
    `${quote(folder)} holds ${what}, which this would replace with something different; ` +
      "use --force to overwrite it",
  );
}

/** Removes a shard's own files, and its folder if nothing else is in it. */
export function evict({ folder }: Occupant): void {
  for (const name of SHARD_FILES) rmSync(join(folder, name), { force: true });
  attempt(() => rmdirSync(folder));
}
