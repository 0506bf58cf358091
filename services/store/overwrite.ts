/**
 * Protects the shards that are already where `encode` or `repair` is about to write. Writing the
 * same store again is harmless, but to replace a different one takes `--force`. Stores are told
 * apart by their id, a hash of the code and of the list of files.
 */

import { existsSync, readdirSync, rmdirSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt, InputError } from "../../shared/errors.ts";
import { PACKED, TABLE } from "../../shared/formats/layout.ts";
import {
  type Code,
  createManifest,
  type FileEntry,
  isTable,
  type Manifest,
  shortId,
} from "../../shared/formats/manifest.ts";
import type { TableColumns } from "../../shared/formats/table-manifest.ts";
import { plural, quote } from "../../shared/text.ts";
import { showNames } from "./exclude.ts";
import {
  DATA_FILE,
  expandStore,
  holdsShard,
  readHeader,
  readManifest,
  SHARD_FILES,
  shardFoldersIn,
} from "./format.ts";
import { isStagingName, syncFolder } from "./staging.ts";

/** A shard that is already in a folder that is about to be written to. */
export interface Occupant {
  readonly folder: string;
  /** Unknown if the shard is too damaged to say. */
  readonly storeId?: string;
  readonly index?: number;
}

/** The manifest of the shard in `folder`, or undefined if it is missing or damaged. */
export const manifestIn = (folder: string): Manifest | undefined =>
  attempt(() => readManifest(folder));

/** The shard, intact or damaged, that writing to `folder` would replace. */
export function occupantOf(folder: string): Occupant | undefined {
  if (!holdsShard(folder)) return undefined;
  const { storeId, index } = attempt(() => readHeader(folder)) ?? {};
  return { folder, index, storeId: storeId ?? manifestIn(folder)?.storeId };
}

/** All the shards in a store's folder. */
export const occupantsOf = (store: string): Occupant[] =>
  shardFoldersIn(store).flatMap((folder) => occupantOf(folder) ?? []);

/**
 * If an earlier `encode` wrote this folder, says what it is, as a reason to skip it. Such a folder
 * must not be encoded into a new store: its shards may hold files that the user now excludes.
 */
export function earlierOutput(folder: string): string | undefined {
  const hasData = (path: string): boolean => existsSync(join(path, DATA_FILE));
  const isShard = (path: string): boolean => hasData(path) && !!occupantOf(path)?.storeId;
  if (isStagingName(basename(folder)) && expandStore(folder).some(hasData))
    return "an unfinished store";
  if (isShard(folder)) return "a shard of a store";
  const names = attempt(() => readdirSync(folder)) ?? [];
  return names.length > 0 && names.every((name) => isShard(join(folder, name)))
    ? "a store"
    : undefined;
}

export type AnyCode = Pick<Manifest, keyof Code>;

/** What a store shows to every client: the files of a folder, or the columns of a table. */
export type Published = { readonly files: readonly { readonly name: string }[] } | TableColumns;

/** How the contents of a store differ from the old one's, in ways that the user may not intend. */
function contentChanges(old: Manifest, next: Published): (string | false)[] {
  if ("files" in next) {
    const known = new Set((isTable(old) ? [] : old.files).map(({ name }) => name));
    const added = next.files.map(({ name }) => name).filter((name) => !known.has(name));
    // If every file is new, the user is encoding another folder, and has not forgotten an --exclude.
    const isSome = added.length > 0 && added.length < next.files.length;
    return [isSome && `adds ${plural(added.length, "file")}: ${showNames(added)}`];
  }
  if (!isTable(old)) return [];
  const known = new Set(old.columns);
  const added = next.columns.filter((name) => !known.has(name));
  return [
    old.key !== next.key && `changes the key from ${quote(old.key)} to ${quote(next.key)}`,
    old.ignoreCase !== next.ignoreCase && `turns --ignore-case ${next.ignoreCase ? "on" : "off"}`,
    added.length > 0 && `adds ${plural(added.length, "column")}: ${showNames(added)}`,
  ];
}

/**
 * Warns when `--force` replaces the store at `out` by one with another code or key, or with more files
 * or columns. The likely cause is that the user ran the command again and forgot a flag, such as `-N`
 * or `--exclude`, or exported more of a table than before.
 */
export function changeWarning(
  out: string,
  code: AnyCode,
  published: Published,
): string | undefined {
  let old: Manifest | undefined;
  for (const folder of shardFoldersIn(out)) old ??= manifestIn(folder);
  if (!old) return undefined;
  const packing = ({ version }: AnyCode): string =>
    version === TABLE ? "a table" : version === PACKED ? "packed" : "padded";
  const changes = [
    ...(["N", "K", "field"] as const).map(
      (key) => old[key] !== code[key] && `changes ${key} from ${old[key]} to ${code[key]}`,
    ),
    old.version !== code.version && `changes it from ${packing(old)} to ${packing(code)}`,
    ...contentChanges(old, published),
  ].filter(Boolean);
  return changes.length > 0 ? `replacing the store ${quote(out)} ${changes.join(", ")}` : undefined;
}

/**
 * Whether encoding `files` could give the `old` store again. The new id needs the files' hashes, which
 * are not known yet, so the old hashes stand in for them. If the id differs even so, the code, a name or
 * a size has changed, and the caller can refuse before it encodes anything.
 */
export function mayBeSameStore(
  old: Manifest,
  code: Code,
  files: readonly Omit<FileEntry, "sha256">[],
): boolean {
  if (isTable(old)) return false;
  const listed = files.map((file, at) => ({ ...file, sha256: old.files[at]?.sha256 ?? "" }));
  return createManifest(code, listed).storeId === old.storeId;
}

export function refuseOverwrite({ folder, storeId, index }: Occupant): never {
  const what = storeId
    ? `${index ? `shard ${index}` : "a shard"} of store ${shortId(storeId)}`
    : "files that cannot be identified";
  throw new InputError(
    `${quote(folder)} holds ${what}, which this would replace with something different`,
    { advice: "use --force to overwrite it" },
  );
}

/** Removes a shard's own files, and its folder if nothing else is in it. */
export function evict({ folder }: Occupant): void {
  for (const name of SHARD_FILES) rmSync(join(folder, name), { force: true });
  attempt(() => rmdirSync(folder));
  syncFolder(existsSync(folder) ? folder : dirname(folder));
}
