import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { cleanups, flipByte, tempFolder } from "../support/files.ts";
import { serverFlags, succeeded, wpir } from "../support/processes.ts";
import { listen, proxies } from "../support/proxy.ts";
import { fetchFile, makeStore, SAMPLE, serveStore } from "../support/stores.ts";

let [store, urls, cache] = [];
beforeAll(async () => {
  const { later, undo } = cleanups();
  store = await makeStore({}, later);
  urls = await serveStore(store, {}, later);
  return undo;
});
beforeEach(() => {
  cache = join(tempFolder(), "mds-wpir");
  vi.stubEnv("XDG_CACHE_HOME", join(cache, ".."));
  onTestFinished(() => vi.unstubAllEnvs());
});

async function manifestsFetched(options) {
  const seen = await proxies(urls);
  expect(await fetchFile("a", seen.urls, options)).toMatchObject({ bytes: SAMPLE.a, warnings: "" });
  return seen.flatMap(({ requests }) => requests).filter(({ path }) => path === "/v1/manifest")
    .length;
}

/** It names the store as server 1 does, and leaves its manifest to `send`. */
const impostor = (send) =>
  listen(({ url }, response) =>
    url === "/v1/store"
      ? response.end(JSON.stringify({ storeId: store.manifest.storeId, index: 1, routes: [] }))
      : send(response),
  );

test("one manifest is fetched, and then none, unless the cache is off", async () => {
  expect(await manifestsFetched({ cache: false })).toBe(1);
  expect(readdirSync(join(cache, ".."))).toEqual([]);
  expect([
    await manifestsFetched(),
    await manifestsFetched(),
    await manifestsFetched({ cache: false }),
  ]).toEqual([1, 0, 1]);
  expect(succeeded(await wpir`list --no-cache ${serverFlags(urls)}`).stdout).toMatch(/3,000 +a/);
});

test("a cache that is damaged or cannot be written only costs a download", async () => {
  await manifestsFetched();
  const path = join(cache, `${store.manifest.storeId}.v1`);
  flipByte(path, 50);
  expect([await manifestsFetched(), await manifestsFetched()]).toEqual([1, 0]);
  rmSync(path);
  mkdirSync(path);
  expect([await manifestsFetched(), readdirSync(cache).length]).toEqual([1, 1]);
  rmSync(cache, { recursive: true });
  writeFileSync(cache, "");
  expect(await manifestsFetched()).toBe(1);
});

test("a wrong manifest is named, and the next server is asked", async () => {
  const other = await makeStore({ files: { a: "other" } });
  for (const [manifest, reason] of [
    [other.manifest, /another store than it named/],
    [{ ...store.manifest, K: 2 }, /does not hash/],
  ]) {
    const bad = await impostor((response) =>
      response.end(JSON.stringify({ ...manifest, index: 1 })),
    );
    const result = await fetchFile("a", [bad, ...urls.slice(1)], { cache: false });
    expect(result).toMatchObject({
      bytes: SAMPLE.a,
      servers: [2, 3, 4, 5],
      warnings: expect.stringMatching(reason),
    });
  }
});

test("a manifest that keeps coming, but slowly, does not hold the client up", async () => {
  const slow = await impostor((response) => {
    const drip = setInterval(() => response.write(" ".repeat(100)), 20);
    response.on("close", () => clearInterval(drip));
  });
  const { stdout } = succeeded(
    await wpir`list --no-cache --timeout 1s ${serverFlags([slow, urls[1]])}`,
  );
  expect(stdout).toMatch(/2 of 5 shards found/);
});
