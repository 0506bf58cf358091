/** Lookups in this process, and what a server can read from their requests. */
import { NODE } from "../../client/node/platform.ts";
import { Cluster } from "../../client/retrieval/cluster.ts";
import { KeyList, lookUp } from "../../client/retrieval/lookup.ts";
import { createTableManifest } from "../../shared/formats/table-manifest.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
import { times } from "../../shared/numbers.ts";
import { listen } from "./proxy.ts";

/** Resolves to the receipt, with each key's lines and the warnings. */
export async function lookup(keys, urls, given = {}) {
  const { bits = 0, padTo, maxDownload, noRestart, cache = false, ...demands } = given;
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  const list = new KeyList(keys, padTo);
  const cluster = await Cluster.connect(urls, { cache, onWarning }, NODE);
  const policy = { scheme: "auto", budget: { kind: "leakageBits", amount: bits }, ...demands };
  const { found, receipt } = await lookUp(cluster, list, policy, {
    maxDownload,
    noRestart,
  }).finally(() => cluster.close());
  return { ...receipt, lines: found.map(({ lines }) => lines), warnings: warnings.join("\n") };
}

/** The line that `wordRows` has for a word. */
export const lineFor = (at) => `{"word":"word${at}","meaning":"meaning ${at}"}`;

/** The buckets that a request names, read from its header by hand. */
export const rangeOf = ({ path, body }, M) =>
  path === "/v1/shard"
    ? { first: 0, count: M }
    : { first: body.readUInt32LE(0), count: body.readUInt32LE(4) };

/** The bits of a hash that a request shows, such as "011". It is undefined for the empty query. */
export function shownBy(request, M) {
  const { first, count } = rangeOf(request, M);
  if (count === 0) return undefined;
  if (first % count !== 0 || !Number.isInteger(Math.log2(count))) return `${first}+${count}`;
  return ((M + first) / count).toString(2).slice(1);
}

/** Five servers that claim a table which does not exist. They note each query, and refuse it. */
export async function pretend(claims) {
  const manifest = createTableManifest({
    ...{ field: 256, M: 16, N: 5, K: 3, bucketBytes: 2000, root: "0".repeat(64), rows: 1 },
    ...{ rowFormat: "cells", columns: ["word"], key: "word", ignoreCase: false, ...claims },
  });
  const queries = [];
  const start = (at) =>
    listen(async (request, response) => {
      const [path, index] = [request.url, at + 1];
      if (path === "/v1/manifest") return response.end(JSON.stringify({ ...manifest, index }));
      if (path === "/v1/store")
        return response.end(JSON.stringify({ storeId: manifest.storeId, index, routes: ROUTES }));
      queries.push({ path, body: Buffer.concat(await request.toArray()) });
      response.writeHead(400).end();
    });
  return { urls: await Promise.all(times(5, start)), queries };
}
