/** Manifests on disk, by store id. Whatever is wrong with the cache, it only costs a download. */

import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { attempt } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { canonicalText, fromCanonical, type Manifest } from "../../shared/protocol/manifest.ts";

/** The oldest beyond these are removed. */
const MAX_MANIFESTS = 32;

function cacheFolder(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, "mds-wpir");
  if (process.platform === "win32" && LOCALAPPDATA) return join(LOCALAPPDATA, "mds-wpir");
  return join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache", "mds-wpir");
}

/** Each file holds the text whose SHA-256 is its name, so one hash finds any damage. */
export function cachedManifest(storeId: string): Manifest | undefined {
  return attempt(() => {
    const path = join(cacheFolder(), `${storeId}.json`);
    const stats = fs.statSync(path);
    if (!stats.isFile() || stats.size > LIMITS.manifestBytes) return undefined;
    return fromCanonical(fs.readFileSync(path), storeId);
  });
}

export function cacheManifest(manifest: Manifest): void {
  attempt(() => {
    const folder = cacheFolder();
    // It shows which stores this user has visited.
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    const path = join(folder, `${manifest.storeId}.json`);
    const partial = `${path}.${randomBytes(6).toString("hex")}`;
    try {
      fs.writeFileSync(partial, canonicalText(manifest, manifest.files), { mode: 0o600 });
      fs.renameSync(partial, path);
    } finally {
      fs.rmSync(partial, { force: true });
    }
    const newestFirst = fs
      .readdirSync(folder)
      .filter((name) => /^[0-9a-f]{64}\.json/.test(name))
      .map((name) => ({ path: join(folder, name), time: fs.statSync(join(folder, name)).mtimeMs }))
      .sort((a, b) => b.time - a.time);
    for (const old of newestFirst.slice(MAX_MANIFESTS)) fs.rmSync(old.path);
  });
}
