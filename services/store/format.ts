/**
 * The layout of a store on disk. A store's folder holds the shard folders shard-1 to shard-N, one
 * for each server, and each of those holds three files:
 * - data.bin, that server's coded share of every file;
 * - manifest.json, the public list of the files and the code, which is the same in every shard;
 * - shard.json, the header, which says which shard of which store this is.
 *
 * docs/formats.md describes them byte by byte. writer.ts writes them, and shard.ts opens them.
 */

import { hash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod/mini";
import { codeOf } from "../../shared/errors.ts";
import { TABLE } from "../../shared/formats/layout.ts";
import { type Manifest, parseManifest, versionSchema } from "../../shared/formats/manifest.ts";
import { parseJson, parseWith, requireVersion, sha256Schema } from "../../shared/formats/parse.ts";
import { LIMITS } from "../../shared/limits.ts";
import { quote } from "../../shared/text.ts";
import { onFile } from "../../system/file-errors.ts";

export const HEADER_FILE = "shard.json";
export const MANIFEST_FILE = "manifest.json";
export const DATA_FILE = "data.bin";

export const SHARD_FILES: readonly string[] = [HEADER_FILE, MANIFEST_FILE, DATA_FILE];

/** Whether a folder holds any of a shard's three files, even a damaged one. */
export const holdsShard = (folder: string): boolean =>
  SHARD_FILES.some((name) => existsSync(join(folder, name)));

export const shardFolderName = (index: number): string => `shard-${index}`;

/** The paths of the shard folders in `store`, by rising index. Empty if it is not a folder. */
export function shardFoldersIn(store: string): string[] {
  if (!existsSync(store) || !statSync(store).isDirectory()) return [];
  return onFile(`read ${quote(store)}`, () => readdirSync(store))
    .flatMap((name) => /^shard-([1-9]\d*)$/.exec(name)?.[1] ?? [])
    .map(Number)
    .sort((a, b) => a - b)
    .map((index) => join(store, shardFolderName(index)));
}

/**
 * Lets a user name a store in place of its shards: `store` gives `store/shard-1`, `store/shard-2`
 * and so on. A folder with no shard folders in it gives itself.
 */
export function expandStore(folder: string): string[] {
  const inside = shardFoldersIn(folder);
  return inside.length > 0 ? inside : [folder];
}

const headerSchema = z.object({
  version: versionSchema,
  index: z.int().check(z.gte(1)),
  storeId: sha256Schema,
  dataSha256: sha256Schema,
  checksum: sha256Schema,
});

export type Header = z.infer<typeof headerSchema>;

/**
 * Makes the contents of shard.json. Its checksum covers the index as well as the data's hash,
 * because intact data that is served under the wrong index would decode to the wrong bytes.
 */
export function createHeader(
  { version, storeId }: Pick<Manifest, "version" | "storeId">,
  index: number,
  dataSha256: string,
): Header {
  const checksum = hash("sha256", `${storeId}:${index}:${dataSha256}`);
  return { version: version as Header["version"], index, storeId, dataSha256, checksum };
}

/**
 * The size of one of a shard's files. Anything but a regular file counts as missing, since reading
 * a pipe might never end.
 */
export function sizeOf(folder: string, name: string): number {
  try {
    const stats = statSync(join(folder, name));
    if (stats.isFile()) return stats.size;
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
  }
  throw new Error(`${name} is missing`);
}

function readJson(folder: string, name: string): unknown {
  if (sizeOf(folder, name) > LIMITS.manifestBytes) throw new Error(`${name} is too large`);
  return parseJson(readFileSync(join(folder, name), "utf8"), name);
}

/** Reads shard.json, and throws if it is malformed or does not match its own checksum. */
export function readHeader(folder: string): Header {
  const document = readJson(folder, HEADER_FILE);
  // TABLE is the newest version of the format that this program knows.
  requireVersion(document, TABLE, HEADER_FILE);
  const header = parseWith(headerSchema, document, HEADER_FILE);
  if (createHeader(header, header.index, header.dataSha256).checksum !== header.checksum) {
    throw new Error(`${HEADER_FILE} does not match its checksum`);
  }
  return header;
}

export const readManifest = (folder: string): Manifest =>
  parseManifest(readJson(folder, MANIFEST_FILE));
