/** Manifests on disk, by store id. Whatever is wrong with the cache, it only costs a download. */

import { hash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { attempt } from "../../shared/errors.ts";
import type { FileEntry, Manifest } from "../../shared/formats/manifest.ts";
import { LIMITS } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";

/** The oldest beyond these are removed. */
const MAX_MANIFESTS = 32;

/** Throws if there is none. An empty or relative variable would put one in every working folder. */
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

/** Its digest stays in the cache's bytes until it is asked for, since a retrieval needs only one. */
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

/** A checksum of the rest, the number of files, their digests, and then all else as JSON. */
function toBytes({ files, ...rest }: Manifest): Buffer {
  const count = Buffer.alloc(4);
  count.writeUInt32LE(files.length);
  const json = {
    ...rest,
    names: files.map(({ name }) => name),
    sizes: files.map(({ size }) => size),
  };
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
    // It shows which stores this user has visited.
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
