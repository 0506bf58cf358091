/**
 * Lookups in generated tables at (N, K) = (5, 3), whose rows have about 32 bytes, on five server
 * processes: the bytes of a first lookup, lookups a second at each budget, and how little a lookup's time
 * and memory depend on the number of rows.
 */

import { once } from "node:events";
import { Agent, createServer, request } from "node:http";
import type { AddressInfo } from "node:net";
import { connect } from "../../client/node/index.ts";
import { times } from "../../shared/numbers.ts";
import { showCount } from "../../shared/text.ts";
import {
  compared,
  medians,
  memoryProbe,
  node,
  scratchFolder,
  script,
  seconds,
  serverFlags,
  serveShard,
  startServer,
  type TableRow,
  WPIR,
} from "../measure.ts";

/** The keys of a generated table are key1, key2 and so on. A miss exits 3, which fails the benchmark. */
const KEY = "key77";

const CLIENTS = 4;
const SECONDS_PER_BUDGET = 3;

interface Running {
  readonly urls: readonly string[];
  stop(): Promise<void>;
}

/** Encodes a table with its buckets sized for a budget of `bits`, and serves it. */
async function publish(rows: number, bits: number): Promise<Running> {
  const store = scratchFolder();
  await node(WPIR, "encode", "--rows", rows, "--leakage", bits, "--out", store.path);
  const servers = await Promise.all(times(5, (at) => serveShard(store.path, at + 1)));
  async function stop(): Promise<void> {
    await Promise.all(servers.map((server) => server.stop()));
    store.remove();
  }
  return { urls: servers.map(({ url }) => url), stop };
}

/** The bodies of all requests and replies of one lookup with no cache, as a proxy at each server counts them. */
async function bodyBytesOfFirstLookup(urls: readonly string[]): Promise<number> {
  let bytes = 0;
  function count(chunk: Buffer): void {
    bytes += chunk.length;
  }
  const proxies = urls.map((url) =>
    createServer((incoming, outgoing) => {
      const { method, headers } = incoming;
      const passed = request(url + incoming.url, { method, headers, agent: false }, (reply) => {
        outgoing.writeHead(reply.statusCode!, reply.headers);
        reply.on("data", count).pipe(outgoing);
      });
      incoming.on("data", count).pipe(passed);
    }).listen(0, "127.0.0.1"),
  );
  await Promise.all(proxies.map((proxy) => once(proxy, "listening")));
  const through = proxies.map((proxy) => `127.0.0.1:${(proxy.address() as AddressInfo).port}`);
  await node(WPIR, "lookup", KEY, "--no-cache", ...serverFlags(through));
  for (const proxy of proxies) proxy.close();
  return bytes;
}

/** Several calls overlap on one open client in this process, and each has another key. */
async function lookupsPerSecond(servers: readonly string[], leakageBits: number): Promise<number> {
  const client = await connect({ servers, leakageBits, cache: false });
  const end = performance.now() + 1000 * SECONDS_PER_BUDGET;
  let lookups = 0;
  async function keepAsking(): Promise<void> {
    while (performance.now() < end) {
      const key = `key${++lookups}`;
      const { rows } = await client.lookup(key);
      if (rows.length !== 1) throw new Error(`the lookup of ${key} gave a wrong result`);
    }
  }
  const time = await seconds(() => Promise.all(times(CLIENTS, keepAsking)));
  await client.close();
  return lookups / time;
}

/** One lookup at a time, against five requests at once to bare Fastify, with bodies of the same mean sizes. */
async function againstBareRequests(servers: readonly string[]): Promise<TableRow> {
  const client = await connect({ servers, leakageBits: 8, cache: false });
  const { uploadBytes, answerBytes } = (await client.lookup(KEY)).receipt;
  const answerLength = String(Math.round(answerBytes / servers.length));
  const bare = await Promise.all(
    servers.map(() => startServer(script("baselines/bare-fastify.js"), [answerLength])),
  );
  const body = Buffer.alloc(Math.round(uploadBytes / servers.length));
  const agent = new Agent({ keepAlive: true });
  const options = {
    agent,
    method: "POST",
    headers: { "content-type": "application/octet-stream" },
  };
  const ask = ({ url }: { url: string }): Promise<unknown> =>
    new Promise((resolve) =>
      request(`${url}/v1/query`, options, (reply) => reply.resume().on("end", resolve)).end(body),
    );
  let keys = 0;
  const [time, baseline] = await medians(
    3001,
    () => seconds(() => client.lookup(`key${++keys}`)),
    () => seconds(() => Promise.all(bare.map(ask))),
  );
  agent.destroy();
  await Promise.all([client.close(), ...bare.map((server) => server.stop())]);
  return compared(
    "a lookup on an open client at 8 bits, against five bare requests",
    time,
    baseline,
    2,
  );
}

async function* amongAMillion(): AsyncGenerator<TableRow> {
  const { urls, stop } = await publish(1e6, 0);
  const bytes = await bodyBytesOfFirstLookup(urls);
  yield {
    work: "first lookup among 10^6 rows at 0 bits, no cache: all bodies",
    measured: `${(bytes / 1000).toFixed(1)} kB`,
    target: "< 30 kB",
    met: bytes < 30_000,
  };
  // Not counted. It lets the clients and the servers compile their code before the first budget.
  await lookupsPerSecond(urls, 8);
  for (const bits of [0, 4, 8, 12]) {
    yield {
      work: `lookups among 10^6 rows at ${bits} bits, ${CLIENTS} clients`,
      measured: `${showCount(Math.round(await lookupsPerSecond(urls, bits)))} a second`,
    };
  }
  yield await againstBareRequests(urls);
  await stop();
}

async function* againstASmallTable(): AsyncGenerator<TableRow> {
  const [large, small] = [await publish(1e7, 8), await publish(1e5, 8)];
  const run = ({ urls }: Running, ...nodeFlags: string[]): Promise<unknown> =>
    node(...nodeFlags, WPIR, "lookup", KEY, "--leakage", 8, "--no-cache", ...serverFlags(urls));
  const [time, baseline] = await medians(
    21,
    () => seconds(() => run(large)),
    () => seconds(() => run(small)),
  );
  yield compared("lookup among 10^7 rows at 8 bits, against 10^5", time, baseline, 1.3);
  const scratch = scratchFolder();
  const probe = memoryProbe(scratch.path);
  await run(large, ...probe.flags);
  const peak = probe.peak();
  yield {
    work: "its peak memory",
    measured: `${peak.toFixed(0)} MiB`,
    target: "< 120 MiB",
    met: peak < 120,
  };
  await Promise.all([large.stop(), small.stop()]);
  scratch.remove();
}

export async function* lookup(): AsyncGenerator<TableRow> {
  yield* amongAMillion();
  yield* againstASmallTable();
}
