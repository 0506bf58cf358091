/**
 * The manifest is the public description of a store: its code, and each file's name, size and hash.
 * A client uses it to find a file's column and to verify what it decoded. Every shard carries the
 * same manifest, and its hash is the store's id. That is for a folder; table-manifest.ts has a table's.
 */

import * as z from "zod/mini";
import { compareBytes, sha256Hex, toUtf8 } from "#runtime";
import { InputError } from "../errors.ts";
import { fieldOf } from "../field/index.ts";
import { LIMITS } from "../limits.ts";
import { shapeOf } from "../shape.ts";
import { quote } from "../text.ts";
import { PACKED, PADDED, TABLE } from "./layout.ts";
import { parseWith, requireVersion, sha256Schema } from "./parse.ts";
import { parseTableManifest, type TableManifest, tableManifestSchema } from "./table-manifest.ts";

export const versionSchema = z.literal([PADDED, PACKED, TABLE]);

export interface FileEntry {
  /** The path below the encoded folder, with `/`. */
  readonly name: string;
  readonly size: number;
  readonly sha256: string;
}

export interface FolderManifest {
  /** The stored format, which fixes the layout. */
  readonly version: number;
  readonly storeId: string;
  /** The order of the field. */
  readonly field: number;
  readonly M: number;
  readonly N: number;
  readonly K: number;
  /** In column order. */
  readonly files: readonly FileEntry[];
}

export type Manifest = FolderManifest | TableManifest;

export const isTable = (manifest: Manifest): manifest is TableManifest =>
  manifest.version === TABLE;

export function requireFolder(manifest: Manifest): FolderManifest {
  if (!isTable(manifest)) return manifest;
  throw new InputError("the store is a table, and has no files", {
    advice: "look a key up in it with `wpir lookup KEY`",
  });
}

export function requireTable(manifest: Manifest): TableManifest {
  if (isTable(manifest)) return manifest;
  throw new InputError("the store holds files, and is not a table", {
    advice: "fetch one with `wpir get NAME`",
  });
}

const folderSchema = z.object({
  version: z.literal([PADDED, PACKED]),
  storeId: sha256Schema,
  field: z.int(),
  M: z.int(),
  N: z.int(),
  K: z.int(),
  files: z.array(
    z.object({
      name: z.string().check(z.minLength(1)),
      size: z.int().check(z.gte(0), z.lte(LIMITS.fileBytes)),
      sha256: sha256Schema,
    }),
  ),
});

/** The body of `GET /v1/manifest`. Shards are numbered from 1. */
export function servedManifestSchema(manifest: Manifest): z.ZodMiniType {
  const schema: z.ZodMiniObject = isTable(manifest) ? tableManifestSchema : folderSchema;
  return z.extend(schema, { index: z.int().check(z.gte(1)) });
}

const offer = { storeId: sha256Schema, index: z.int().check(z.gte(1)) };

/**
 * The body of `GET /v1/store`: whose shard this is, and which routes take a binary query. A server that
 * lets requests name their edition (edition.ts) also lists the `editions` that it holds, newest first.
 */
export const identitySchema = z.object({
  ...offer,
  routes: z.array(z.string()),
  editions: z.optional(z.array(z.object(offer)).check(z.minLength(1), z.maxLength(16))),
});

/** By the UTF-8 bytes of the names. That is the column order of a padded store. */
export function sortByName<T extends { readonly name: string }>(files: readonly T[]): T[] {
  return files
    .map((file) => ({ file, bytes: toUtf8(file.name) }))
    .sort((a, b) => compareBytes(a.bytes, b.bytes))
    .map(({ file }) => file);
}

/** The column order of a packed store, from files that are in order of name: longest first. */
export const sortBySize = <T extends { readonly size: number }>(files: readonly T[]): T[] =>
  files.toSorted((a, b) => b.size - a.size);

export type Code = Pick<FolderManifest, "version" | "field" | "N" | "K">;

export function createManifest(code: Code, files: readonly FileEntry[]): FolderManifest {
  const { version, field, N, K } = code;
  const listed = files.map(({ name, size, sha256 }) => [name, size, sha256]);
  const storeId = sha256Hex(JSON.stringify([version, field, N, K, listed]));
  return { version, storeId, field, M: files.length, N, K, files };
}

function parseFolderManifest(document: unknown): FolderManifest {
  // Counted first: zod would describe every fault of a huge list before it returned.
  const listed = (document as { files?: { length?: number } } | null)?.files?.length ?? 0;
  if (listed > LIMITS.filesInStore) {
    throw new InputError(`the manifest lists ${listed} files; the limit is ${LIMITS.filesInStore}`);
  }
  const claimed = parseWith(folderSchema, document, "the manifest");
  const manifest = createManifest(claimed, claimed.files);
  if (manifest.storeId !== claimed.storeId || manifest.M !== claimed.M) {
    throw new InputError("the manifest does not hash to its store id");
  }
  const { version, files } = manifest;
  if (version === PACKED && files.some(({ size }, at) => at > 0 && size > files[at - 1]!.size)) {
    throw new InputError("the manifest is of a packed store, but its files are not longest first");
  }
  const names = new Set<string>();
  for (const { name } of manifest.files) {
    if (names.has(name)) throw new InputError(`the manifest lists ${quote(name)} twice`);
    names.add(name);
  }
  return manifest;
}

/** Checks a manifest from a disk or a server, and that it hashes to the id that it claims. */
export function parseManifest(document: unknown): Manifest {
  requireVersion(document, TABLE, "the manifest");
  const { version } = document as Manifest;
  const manifest = (version === TABLE ? parseTableManifest : parseFolderManifest)(document);
  fieldOf(manifest.field, shapeOf(manifest).N);
  return manifest;
}

export function parseServedManifest(document: unknown): { manifest: Manifest; index: number } {
  const manifest = parseManifest(document);
  const schema = z.object({ index: z.int().check(z.gte(1), z.lte(manifest.N)) });
  return { manifest, index: parseWith(schema, document, "the manifest").index };
}

/** Enough of a store id to tell stores apart in a message. */
export const shortId = (storeId: string): string => storeId.slice(0, 12);
