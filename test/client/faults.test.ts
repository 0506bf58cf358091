/** Server processes that misbehave in ways that are easier to stage by proxy than by signal. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { optimise, retrieve } from "../../index.ts";
import { LIMITS, MiB } from "../../shared/limits.ts";
import { range } from "../../shared/numbers.ts";
import { cleanups, noise, snapshot, tempFolder } from "../support/files.ts";
import { startServers, urlsOf } from "../support/processes.ts";
import { hangUp, listen, proxies, spoil } from "../support/proxy.ts";
import { fetchFile, makeStore, SAMPLE, serveStore } from "../support/stores.ts";
import { live, plannerFor } from "../support/strategies.ts";

// A real retrieval takes no seed, so each fault here must work on any queries. With this many
// files, a zero-leakage row lacks a cover with a chance of at most (3/4)^102, or 2e-13.
const FILES = {
  ...SAMPLE,
  ...Object.fromEntries(range(100).map((at) => [`z${at}`, noise(50, at)])),
};

let store;
let urls;
beforeAll(async () => {
  const { later, undo } = cleanups();
  store = await makeStore({ files: FILES }, later);
  urls = urlsOf(await startServers(store.shards, [], { later }));
  return undo;
});

const namesOf = (warnings) =>
  [...warnings.matchAll(/server (\d) \S+ sent wrong data/g)].map((match) => Number(match[1]));

describe("wrong data", () => {
  test.each([1, 3, 5])("from server %i: all the rounds are run, and it is named", async (bad) => {
    const seen = await proxies(urls, { [bad]: spoil });
    const result = await fetchFile("a", seen.urls);
    expect(result).toMatchObject({ bytes: SAMPLE.a, rounds: 6 });
    expect(namesOf(result.warnings)).toEqual([bad]);
    expect(seen.map(({ queries }) => queries.length)).toEqual([6, 6, 6, 6, 6]);
  });

  test("that does not recur convicts nobody, though every round then succeeds", async () => {
    const seen = await proxies(urls, {
      2: (request) => (request.turn === 1 ? spoil(request) : undefined),
    });
    const { bytes, warnings } = await fetchFile("a", seen.urls);
    expect(bytes).toEqual(SAMPLE.a);
    expect(namesOf(warnings)).toEqual([]);
    expect(warnings).toMatch(/suspects: server 1 .*server 5/);
  });

  test("from two servers whose errors cancel gives the right file, but blames a third", async () => {
    // Positions 0 to 3 of this code sum to zero, so the round without server 5 succeeds.
    const seen = await proxies(urls, { 1: spoil, 2: spoil });
    const { bytes, warnings } = await fetchFile("a", seen.urls);
    expect([bytes, namesOf(warnings)]).toEqual([SAMPLE.a, [5]]);
  });

  test("with one server to spare is overcome by whole shards", async () => {
    const result = await fetchFile("b", (await proxies(urls.slice(1), { 1: spoil })).urls);
    expect(result).toMatchObject({ bytes: SAMPLE.b, wholeShards: true });
  });

  test("from a server that then dies is overcome on the rest", async () => {
    const seen = await proxies(urls, {
      5: (request) => (request.turn <= 5 ? spoil(request) : hangUp(request)),
    });
    expect((await fetchFile("a", seen.urls)).bytes).toEqual(SAMPLE.a);
  });

  test.each([
    [
      "from two servers",
      5,
      { 1: spoil, 2: (request) => spoil(request, 1) },
      {},
      /did not help; suspects: server 1/,
    ],
    ["with no server to spare", 3, { 1: spoil }, {}, /no server can be spared; suspects/],
    ["under --no-restart", 5, { 1: spoil }, { noRestart: true }, /SHA-256 check, and --no-restart/],
  ])("%s fails, and leaves what was at --out", async (_, live, meddlers, options, message) => {
    const folder = tempFolder();
    const out = join(folder, "file");
    writeFileSync(out, "precious");
    const before = snapshot(folder);
    const seen = await proxies(urls.slice(0, live), meddlers);
    await expect(retrieve("a", { servers: seen.urls, out, ...options })).rejects.toThrow(message);
    expect(snapshot(folder)).toEqual(before);
  });

  test("outside a prime field is met like any other", async () => {
    const servers = await serveStore(await makeStore({ files: FILES, field: 7 }));
    const seen = await proxies(servers, { 4: ({ answer }) => answer.fill(7) });
    expect(await fetchFile("c", seen.urls)).toMatchObject({
      bytes: SAMPLE.c,
      rounds: 6,
      warnings: expect.stringMatching(/server 4 .*sent wrong data/),
    });
  });
});

describe("an answer", () => {
  const chunked =
    (change) =>
    ({ answer, response }) => {
      response.write(change(answer));
      return !response.end();
    };
  const [longer, shorter] = [
    (answer) => Buffer.concat([answer, Buffer.of(0)]),
    (answer) => answer.subarray(1),
  ];

  test.each([
    ["announced too long", ({ answer }) => longer(answer), /wrong length/],
    ["announced too short", ({ answer }) => shorter(answer), /wrong length/],
    ["streamed too long", chunked(longer), /wrong length/],
    ["streamed too short", chunked(shorter), /wrong length/],
    [
      "refused",
      ({ response }) => !response.writeHead(500).end('{"message":"no \\u001b[2J"}'),
      /replied 500: no/,
    ],
    [
      "redirected",
      ({ response }) => !response.writeHead(307, { location: "/v1/query" }).end(),
      /replied 307/,
    ],
    ["never sent", () => false, /timed out/, { timeoutMs: 1000 }],
  ])("that is %s is a failure of its server", async (_, meddle, message, options = {}) => {
    const result = await fetchFile("a", (await proxies(urls, { 2: meddle })).urls, options);
    expect(result).toMatchObject({ bytes: SAMPLE.a, rounds: 2 });
    expect(result.warnings).toMatch(new RegExp(`^server 2 .*${message.source}`));
  });

  test("may take longer than the time-out if it keeps coming, and others may wait for it", async () => {
    const files = { a: noise(6 * MiB), b: "b" };
    async function drip({ answer, response }) {
      response.writeHead(200, { "content-length": answer.length });
      for (const at of range(16)) {
        response.write(answer.subarray(at, at + 1));
        await setTimeout(100);
      }
      return !response.end(answer.subarray(16));
    }
    const servers = await serveStore(await makeStore({ files, N: 2, K: 2 }));
    const result = await fetchFile("a", (await proxies(servers, { 1: drip })).urls, {
      timeoutMs: 1000,
    });
    expect([result.rounds, result.bytes.equals(files.a)]).toEqual([1, true]);
  });
});

describe("a wrong set-up", () => {
  test("a shard that is listed twice is asked once", async () => {
    const seen = await proxies([...urls, urls[1]].reverse());
    const result = await fetchFile("a", [...seen.urls, `${seen.urls[1]}/`]);
    expect(result).toMatchObject({
      bytes: SAMPLE.a,
      servers: [1, 2, 3, 4, 5],
      warnings: expect.stringMatching(/same shard as server 2/),
    });
    expect(seen.map(({ queries }) => queries.length)).toEqual([1, 1, 1, 1, 0, 1]);
  });

  test("a shard of another store is named and not asked, and --store-id decides", async () => {
    const other = await makeStore({ files: { a: "other" }, N: 2, K: 1 });
    const strangers = await proxies(urlsOf(await startServers(other.shards)));
    const result = await fetchFile("a", [strangers.urls[0], ...urls.slice(1)]);
    expect(result).toMatchObject({
      bytes: SAMPLE.a,
      warnings: expect.stringMatching(/server 1 .* holds a shard of another store/),
    });
    expect(strangers[0].queries).toEqual([]);
    const { storeId } = other.manifest;
    expect(`${(await fetchFile("a", [...urls, ...strangers.urls], { storeId })).bytes}`).toBe(
      "other",
    );
    await expect(fetchFile("a", urls, { storeId })).rejects.toThrow(
      /no server can be used.*another store/,
    );
    await expect(fetchFile("a", [...urls.slice(3), ...strangers.urls])).rejects.toThrow(
      /choose with --store-id/,
    );
  });

  test("a forged, endless or senseless manifest is named and not used", async () => {
    const forged = {
      ...store.manifest,
      index: 1,
      files: store.manifest.files.with(0, { ...store.manifest.files[0], size: 1 }),
    };
    const released = (reply) =>
      listen(({ url }, response) =>
        url === "/v1/manifest" ? reply(response) : response.writeHead(404).end(),
      );
    const bad = await Promise.all([
      released((response) => response.end(JSON.stringify(forged))),
      released((response) =>
        response.writeHead(200, { "content-length": LIMITS.manifestBytes + 1 }).write("{"),
      ),
      listen((_, response) => response.end("<html>")),
    ]);
    const { bytes, warnings } = await fetchFile("a", [...bad, ...urls.slice(1)]);
    expect(bytes).toEqual(SAMPLE.a);
    expect(warnings.split("\n").slice(0, 3)).toEqual(
      ["does not hash to its store id", "the limit", "not valid JSON"].map((reason, at) =>
        expect.stringMatching(`^${bad[at]} .*${reason}`),
      ),
    );
  });

  test("fewer than K servers fail, with the missing ones named", async () => {
    await expect(fetchFile("a", [urls[1], urls[3]])).rejects.toThrow(
      /3 are needed; missing: server 1, server 3, server 5/,
    );
  });

  test("a strategy for another shape is refused", async () => {
    const strategy = await optimise({ M: 2, N: 3, K: 2 });
    await expect(fetchFile("a", urls, { strategy })).rejects.toThrow(
      /is for .*\(2, 3, 2\), but the store is \(103, 5, 3\)/,
    );
  });
});

describe("planning", () => {
  const planner = (scheme, M, N, K) =>
    plannerFor({ scheme, budget: { leakageBits: 0.5 } }, { M, N, K });

  test("falls back to diagonal when the smaller code's programme is too large", async () => {
    expect(await planner("pattern", 3, 15, 10).plan(live(15))).toMatchObject({ scheme: "pattern" });
    expect(await planner("pattern", 3, 15, 10).plan(live(13))).toMatchObject({
      scheme: "diagonal",
      figures: { leakageBits: expect.closeTo(0.5, 9) },
    });
  });

  test("refuses queries over the limit before any is drawn", async () => {
    await expect(planner("mix", 100_000, 255, 128).plan(live(255))).rejects.toThrow(
      /over the limit of 16 MiB/,
    );
  });
});

test("a name from a manifest never decides where a file is written", async () => {
  const folder = tempFolder();
  await expect(retrieve("a", { servers: urls, out: folder })).rejects.toThrow(/must name a file/);
  await expect(retrieve("a", { servers: urls, out: join(folder, "new/") })).rejects.toThrow(
    /must name a file/,
  );
  await retrieve("a", { servers: urls, out: join(folder, "chosen") });
  expect(Object.keys(snapshot(folder))).toEqual(["chosen"]);
  expect(readFileSync(join(folder, "chosen"))).toEqual(SAMPLE.a);
});
