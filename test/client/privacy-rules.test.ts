/** The rules of docs/privacy.md, seen from the servers' side. Rule 7 is in services/server.test.ts. */

import crypto from "node:crypto";
import { existsSync, readdirSync, statSync } from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { NODE } from "../../client/node/platform.ts";
import { pooledLink } from "../../client/node/pooled-link.ts";
import { Cluster } from "../../client/retrieval/cluster.ts";
import { retrieve as retrieveOnce } from "../../client/retrieval/retrieve.ts";
import { audit, optimise, retrieve } from "../../index.ts";
import { matrixOf } from "../../shared/formats/query.ts";
import { range, sum, times } from "../../shared/numbers.ts";
import { secureRandom, seededRandom } from "../../shared/random.ts";
import { cleanups, noise, tempFolder } from "../support/files.ts";
import { answeredRows } from "../support/matrices.ts";
import { until, wpir } from "../support/processes.ts";
import { hangUp, proxies } from "../support/proxy.ts";
import { fetchFile, makeStore, SAMPLE, serveStore } from "../support/stores.ts";
import { live, plannerFor, querySets, samplerOf, strategyFor } from "../support/strategies.ts";

/** Enough to download directly every time, which leaves two of five servers with nothing to send. */
const DIRECT = { scheme: "mix", leakageBits: 2 };

let urls;
beforeAll(async () => {
  const { later, undo } = cleanups();
  urls = await serveStore(await makeStore({}, later), {}, later);
  return undo;
});

async function connect(servers, transport) {
  const cluster = await Cluster.connect(servers, { cache: false }, transport ?? NODE);
  onTestFinished(() => cluster.close());
  return cluster;
}

describe("1. every server gets a query, in an order and with headers that ignore the file", () => {
  test("the all-dummy ones too", async () => {
    const seen = await proxies(urls);
    for (const name of ["a", "b", "c"]) await fetchFile(name, seen.urls, DIRECT);
    expect(seen.map(({ queries }) => queries.length)).toEqual([3, 3, 3, 3, 3]);
    expect(
      seen.flatMap(({ queries }) => queries).filter(({ query }) => answeredRows(query, 2) === 0),
    ).toHaveLength(6);
    const { storeId } = await (await fetch(`${urls[0]}/v1/store`)).json();
    for (const [at, { url, queries }] of seen.entries()) {
      for (const { rawHeaders, body } of queries) {
        const host = new URL(url).host;
        expect(rawHeaders).toEqual([
          "host",
          host,
          "connection",
          "close",
          "content-type",
          "application/octet-stream",
          "accept-encoding",
          "identity",
          "wpir-edition",
          `${storeId.slice(0, 16)}/${at + 1}`,
          "content-length",
          `${body.length}`,
        ]);
      }
    }
  });

  test("in the order of the shards", async () => {
    const cluster = await connect(urls.toReversed());
    const spies = cluster.servers.map(({ connection }) => vi.spyOn(connection, "request"));
    const planner = plannerFor({ scheme: "mix", budget: DIRECT }, cluster.manifest);
    for (const wanted of range(3)) {
      await retrieveOnce(cluster, planner, wanted, seededRandom(wanted));
      const order = spies.map((spy) => spy.mock.invocationCallOrder[wanted]);
      expect(order).toEqual(times(5, (at) => order[0] + at));
    }
  });
});

describe("2. a short file is fetched like a long one", () => {
  const files = { long: noise(3_000_000), short: Buffer.from("x") };

  test("with the whole manifest, all of every answer, and the same writes", async () => {
    const seen = await proxies(await serveStore(await makeStore({ files, N: 2, K: 1 })));
    for (const servers of [seen.urls, seen.urls.slice(1)]) {
      const cluster = await connect(servers);
      const budget = servers.length === 2 ? DIRECT : { leakageBits: 0 };
      const planner = plannerFor({ scheme: "mix", budget }, cluster.manifest);
      const runs = [];
      for (const wanted of [0, 1]) {
        const writes = [];
        const write = (bytes, offset) => writes.push([offset, bytes.length]);
        const { rounds } = await retrieveOnce(cluster, planner, wanted, seededRandom(1), { write });
        runs.push({ writes, bytes: sum(rounds[0].requests.map(({ answerBytes }) => answerBytes)) });
      }
      expect(runs[1]).toEqual(runs[0]);
      expect(runs[1].bytes).toBe(servers.length === 2 ? 3_000_000 : 6_000_000);
    }
    expect(new Set(seen[1].requests.map(({ path }) => path))).toEqual(
      new Set(["/v1/store", "/v1/manifest", "/v1/diagonal", "/v1/shard"]),
    );
  });

  test("into a temporary file, which is delivered only when the last byte is in", async () => {
    let release;
    const holdBack = ({ answer, response }) => {
      response.writeHead(200, { "content-length": answer.length }).write(answer.subarray(0, -1));
      release = () => response.end(answer.subarray(-1));
      return false;
    };
    const store = await makeStore({ files, N: 2, K: 1 });
    const seen = await proxies((await serveStore(store)).slice(1), { 1: holdBack });
    const folder = tempFolder();
    const out = join(folder, "short");
    const retrieval = retrieve("short", { servers: seen.urls, out });
    await until(() => release && readdirSync(folder).length === 1);
    expect(existsSync(out)).toBe(false);
    release();
    await retrieval;
    expect(readdirSync(folder).map((name) => [name, statSync(join(folder, name)).size])).toEqual([
      ["short", 1],
    ]);
  });
});

describe("3. randomness comes from node:crypto, without bias", () => {
  function feedWords(word) {
    const spy = vi
      .spyOn(crypto, "randomBytes")
      .mockImplementation((size) =>
        Buffer.from(Uint32Array.from(times(Math.ceil(size / 4), word)).buffer),
      );
    syncBuiltinESMExports();
    onTestFinished(() => {
      spy.mockRestore();
      syncBuiltinESMExports();
    });
  }

  test("a draw that is out of range is thrown away, and never reduced", () => {
    feedWords((at) => [0x02_03_ff_03, 1023, 1000, 999][at] ?? 0);
    const random = secureRandom();
    expect([random.int(3), random.int(1000)]).toEqual([2, 999]);
  });

  test("a retrieval uses no other source", async () => {
    const seen = await proxies(urls);
    const distinctQueries = async () => {
      for (const _ of range(6)) await fetchFile("a", seen.urls);
      return new Set(seen[0].queries.splice(0).map(({ body }) => body.join())).size;
    };
    expect(await distinctQueries()).toBeGreaterThan(1);
    feedWords((at) => at * 2_654_435_761);
    expect(await distinctQueries()).toBe(1);
  });

  test("get takes no seed", async () => {
    expect(await wpir`get a --out - --seed 1 --server ${urls[0]}`).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/unknown option '--seed'/),
    });
  });
});

test("4. a retry repeats the same query", async () => {
  const busy = ({ response }) => !response.writeHead(503).end();
  const seen = await proxies(urls, {
    2: (request) => (request.turn === 1 ? hangUp(request) : undefined),
    4: (request) => (request.turn <= 2 ? busy(request) : undefined),
  });
  expect(await fetchFile("a", seen.urls)).toMatchObject({ bytes: SAMPLE.a, rounds: 1 });
  expect(seen.map(({ queries }) => queries.length)).toEqual([1, 2, 1, 3, 1]);
  expect(seen.map(({ queries }) => new Set(queries.map(({ body }) => body.join())).size)).toEqual([
    1, 1, 1, 1, 1,
  ]);
});

describe("5. after a failure, the retrieval starts again at zero leakage", () => {
  test("even if the lost answer would have been empty", async () => {
    const strategy = await optimise({ M: 3, N: 5, K: 3, ...DIRECT });
    const queries = strategy.sample(0, seededRandom(1));
    const idle = 1 + queries.findIndex((query) => answeredRows(query, 2) === 0);
    const seen = await proxies(urls, { [idle]: hangUp });
    const result = await fetchFile("a", seen.urls, {
      strategy: { ...strategy, sample: () => queries },
    });
    expect(result).toMatchObject({
      bytes: SAMPLE.a,
      restarted: true,
      warnings: expect.stringMatching(/restarting at zero leakage on 4 servers/),
    });
    expect(seen.filter((_, at) => at + 1 !== idle).map((server) => server.queries.length)).toEqual([
      2, 2, 2, 2,
    ]);
  });

  test("so that a survivor's two queries together stay within the budget", async () => {
    const servers = await serveStore(await makeStore({ files: { a: "a", b: "b" }, N: 3, K: 1 }));
    const cluster = await connect(servers, { ...NODE, link: pooledLink });
    const everyone = cluster.servers;
    everyone[2].connection.close();
    const policy = { scheme: "mix", budget: { leakageBits: 0.25 } };
    const planner = plannerFor(policy, cluster.manifest);

    // Server 1 has few enough views to count them all, for each file.
    const samples = 750;
    const views = new Map();
    for (const turn of range(2 * samples)) {
      cluster.servers = everyone;
      const { rounds, failure } = await retrieveOnce(
        cluster,
        planner,
        turn % 2,
        seededRandom(9, turn),
      );
      expect([rounds.length, failure]).toEqual([2, undefined]);
      const view = rounds
        .map(({ requests }) => JSON.stringify(matrixOf(requests[0].query, 2)))
        .join();
      views.set(view, views.get(view) ?? [0, 0]).get(view)[turn % 2]++;
    }

    // Its best guess, under the model of a restart that spends the budget again, gains nothing.
    const [first, again] = await Promise.all(
      [3, 2].map((N) => strategyFor("mix", [2, N, 1], 0.25)),
    );
    const hits = [...views].map(([view, counts]) => {
      const [a, b] = JSON.parse(`[${view}]`);
      const [one, two] = [0, 1].map((m) => first.logLikelihoods(a)[m] + again.logLikelihoods(b)[m]);
      return Math.abs(one - two) < 1e-9 ? sum(counts) / 2 : counts[one > two ? 0 : 1];
    });
    expect(Math.abs(sum(hits) / (2 * samples) - 2 ** 0.25 / 2)).toBeLessThan(0.025);
    const restart = {
      ...(await strategyFor("zyqt", [2, 2, 1], 0)),
      ...samplerOf(planner.perfect(live(2)), 2),
    };
    expect(await audit(restart)).toMatchObject({ passed: true, leakageBits: 0 });
  });

  // The figures in docs/faults.md. Server 1 sees its own query, and whether server 3 failed.
  test.each([
    ["always", () => true, 0],
    ["on answers that are not empty", (query) => answeredRows(query, 1) > 0, 0.15],
    ["on one file's share", (query) => query.some((row) => row[0] === 0), 0.74],
  ])(
    "the restart itself leaks what a fault depends on: a server that fails %s",
    async (_, fails, bits) => {
      const sets = [...querySets(await strategyFor("zyqt", [3, 3, 2], 0))];
      const views = new Map();
      for (const { queries, wanted } of sets) {
        const view = JSON.stringify([queries[0], fails(queries[2])]);
        views.set(view, views.get(view) ?? [0, 0, 0]).get(view)[wanted] += 3 / sets.length;
      }
      expect(
        Math.log2(sum([...views.values()].map((chances) => Math.max(...chances)))),
      ).toBeCloseTo(bits, 2);
    },
  );

  test.each([{ leakageBits: 0.6 }, { rate: 0.66, scheme: "olr" }])(
    "and with a server known to be down, keeps the budget of %j",
    async (budget) => {
      const strategy = await optimise({ M: 3, N: 5, K: 3, ...budget });
      for (const policy of [budget, { strategy }]) {
        const result = await fetchFile("c", urls.slice(1), policy);
        expect(result).toMatchObject({ bytes: SAMPLE.c, servers: [2, 3, 4, 5], restarted: false });
        expect(result.leakageBits).toBeCloseTo(strategy.leakageBits, 6);
      }
    },
  );
});

test("6. the budget is zero unless it is given, on any number of servers", async () => {
  for (const live of [5, 4, 3]) {
    const seen = await proxies(urls.slice(0, live));
    expect((await fetchFile("b", seen.urls)).leakageBits).toBe(0);
    const perfect = await strategyFor("diagonal", [3, live, 3], 0);
    for (const { queries } of seen) {
      const logs = [...perfect.logLikelihoods(queries[0].query ?? [])];
      expect(logs[0] > -Infinity && new Set(logs).size === 1).toBe(true);
    }
  }
});
