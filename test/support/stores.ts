import { join } from "node:path";
import { Writable } from "node:stream";
import { onTestFinished } from "vitest";
import { encode, retrieve, serve } from "../../index.ts";
import { Shard } from "../../services/store/shard.ts";
import { noise, tempFolder, writeFiles } from "./files.ts";

export const SAMPLE = { a: noise(3000, "a"), b: noise(10, "b"), c: noise(1234, "c") };

export async function makeStore(
  { files = SAMPLE, N = 5, K = 3, field = 256, packed = false } = {},
  later = onTestFinished,
) {
  const root = tempFolder(later);
  const folder = writeFiles(join(root, "in"), files);
  const out = join(root, "store");
  return { ...(await encode({ folder, out, N, K, field, packed })), root, folder, out, files };
}

/** They are read from the disk, unless they are given a `budget` of memory. */
export async function openShards({ shards }, later = onTestFinished, budget = undefined) {
  const opened = await Promise.all(shards.map((folder) => Shard.open(folder, undefined, budget)));
  later(() => {
    for (const shard of opened) shard.close();
  });
  return opened;
}

/** Servers in this process, on real sockets. */
export async function serveStore({ shards }, options = {}, later = onTestFinished) {
  const servers = [];
  for (const [at, shard] of shards.entries()) {
    servers.push(await serve(shard, typeof options === "function" ? options(at + 1) : options));
  }
  later(() => Promise.all(servers.map((server) => server.close())));
  return servers.map(({ url }) => url);
}

/** Retrieves into memory, and collects the warnings. */
export async function fetchFile(name, servers, options = {}) {
  const chunks = [];
  const warnings = [];
  const out = new Writable({ write: (chunk, _, done) => done(void chunks.push(chunk)) });
  const onWarning = (warning) => warnings.push(warning);
  const receipt = await retrieve(name, { servers, out, onWarning, ...options });
  return { ...receipt, bytes: Buffer.concat(chunks), warnings: warnings.join("\n") };
}

/** Files named by their place in the list. */
export const filesOf = (sizes) =>
  Object.fromEntries(sizes.map((size, at) => [`f${at}`, noise(size, at)]));
