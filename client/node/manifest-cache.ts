/**
 * Keeps manifests (a store's parameters and list of files) on disk by store id, so that a later
 * retrieval need not download one again. Every error here is ignored on purpose: a missing, damaged
 * or unwritable cache only costs that download.
 */

import { hash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { attempt } from "../../shared/errors.ts";
import { type FileEntry, isTable, type Manifest } from "../../shared/formats/manifest.ts";
import { LIMITS } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";

/** The oldest beyond these are removed. */
const MAX_MANIFESTS = 32;

/**
 * The cache's folder, by each system's convention. Throws if there is none. A variable that is empty
 * or relative is ignored, since it would put a cache in every working folder.
 */
function cacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const named = [XDG_CACHE_HOME, process.platform === "win32" ? LOCALAPPDATA : undefined];
  const parent =
    named.find((path) => path && isAbsolute(path)) ??
    join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache");
  if (!isAbsolute(parent)) throw new Error("there is no home folder");
  return join(parent, "mds-wpir");
}

const DIGEST_BYTES = 32;

/**
 * A file of a cached manifest. Its SHA-256 is turned into hex only when asked for, since a retrieval
 * needs few of them.
 */
class CachedEntry implements FileEntry {
  constructor(
    readonly name: string,
    readonly size: number,
    private readonly digests: Buffer,
    private readonly at: number,
  ) {}

  get sha256(): string {
    return this.digests.toString("hex", this.at * DIGEST_BYTES, (this.at + 1) * DIGEST_BYTES);
  }

  toJSON(): FileEntry {
    return { name: this.name, size: this.size, sha256: this.sha256 };
  }
}

/**
 * The format of a cache file: the SHA-256 of all that follows, the number of files (4 bytes,
 * little-endian), each file's SHA-256 (32 bytes), and then the rest of the manifest as JSON. A table has no files.
 */
function toBytes(manifest: Manifest): Buffer {
  const { files, ...rest } = { files: [] as readonly FileEntry[], ...manifest };
  const count = Buffer.alloc(4);
  count.writeUInt32LE(files.length);
  const listed = { names: files.map(({ name }) => name), sizes: files.map(({ size }) => size) };
  // Earlier releases share this folder, and trust what they find in it. An entry with no names is a miss
  // to them, so they ask a server and say that the format is too new, rather than see an empty folder.
  const json = isTable(manifest) ? rest : { ...rest, ...listed };
  const digests = Buffer.from(files.map(({ sha256 }) => sha256).join(""), "hex");
  const body = Buffer.concat([count, digests, Buffer.from(JSON.stringify(json))]);
  return Buffer.concat([hash("sha256", body, "buffer"), body]);
}

function fromBytes(bytes: Buffer): Manifest | undefined {
  const body = bytes.subarray(DIGEST_BYTES);
  if (!hash("sha256", body, "buffer").equals(bytes.subarray(0, DIGEST_BYTES))) return undefined;
  const digests = body.subarray(4);
  const { names, sizes, ...rest } = JSON.parse(
    digests.toString("utf8", body.readUInt32LE() * DIGEST_BYTES),
  );
  if (isTable(rest)) return rest;
  return {
    ...rest,
    files: times(names.length, (at) => new CachedEntry(names[at], sizes[at], digests, at)),
  };
}

/** The name carries the version of this layout, so that a later one simply misses. */
const pathOf = (storeId: string): string => join(cacheFolder(), `${storeId}.v1`);

export function cachedManifest(storeId: string): Manifest | undefined {
  return attempt(() => {
    const path = pathOf(storeId);
    const stats = fs.statSync(path);
    if (!stats.isFile() || stats.size > LIMITS.manifestBytes) return undefined;
    const manifest = fromBytes(fs.readFileSync(path));
    return manifest?.storeId === storeId ? manifest : undefined;
  });
}

export function cacheManifest(manifest: Manifest): void {
  attempt(() => {
    const folder = cacheFolder();
    // Only its owner may read the folder, since it shows which stores they have used.
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    const path = pathOf(manifest.storeId);
    const partial = `${path}.${randomBytes(6).toString("hex")}`;
    try {
      fs.writeFileSync(partial, toBytes(manifest), { mode: 0o600 });
      fs.renameSync(partial, path);
    } finally {
      fs.rmSync(partial, { force: true });
    }
    const newestFirst = fs
      .readdirSync(folder)
      .filter((name) => /^[0-9a-f]{64}\./.test(name))
      .map((name) => ({ path: join(folder, name), time: fs.statSync(join(folder, name)).mtimeMs }))
      .sort((a, b) => b.time - a.time);
    for (const old of newestFirst.slice(MAX_MANIFESTS)) fs.rmSync(old.path);
  });
}
