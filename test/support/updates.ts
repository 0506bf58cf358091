/** Servers whose shards a test replaces, as an operator would, and clients that stay connected to them. */
import { renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { connect, serve } from "../../index.ts";
import { tempFolder } from "./files.ts";
import { proxy } from "./proxy.ts";

/** One server, which `update` gives another shard. */
export async function updatable(shard, options) {
  const link = join(tempFolder(), "shard");
  symlinkSync(shard, link);
  const server = await serve(link, options);
  onTestFinished(server.close);
  function update(next) {
    symlinkSync(next, `${link}.next`);
    renameSync(`${link}.next`, link);
    return server.reload();
  }
  return { url: server.url, update, close: server.close };
}

/** All of a store's servers, each behind a proxy. `meddlers` is keyed by shard index, and may change later. */
export async function deployment({ shards }, options = {}) {
  const meddlers = {};
  const servers = await Promise.all(shards.map((shard) => updatable(shard, options)));
  const seen = await Promise.all(
    servers.map(({ url }, at) => proxy(url, (query) => meddlers[at + 1]?.(query), false, false)),
  );
  return {
    servers,
    seen,
    meddlers,
    urls: seen.map(({ url }) => url),
    /** `indices` are from 1. */
    update: (next, indices = servers.map((_, at) => at + 1)) =>
      Promise.all(indices.map((index) => servers[index - 1].update(next.shards[index - 1]))),
    /** Each server's queries since this was last called. */
    takeQueries: () => seen.map(({ queries }) => queries.splice(0)),
    /** How often each server has been asked what it holds. */
    looks: () =>
      seen.map(({ requests }) => requests.filter(({ path }) => path === "/v1/store").length),
  };
}

export async function open(servers, options = {}) {
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  const client = await connect({ servers, cache: false, onWarning, ...options });
  onTestFinished(client.close);
  return Object.assign(client, { warnings });
}
