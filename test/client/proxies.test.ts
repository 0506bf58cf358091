/** Servers behind proxies, and slow ones. */
import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { cleanups } from "../support/files.ts";
import { serverFlags, shell, succeeded, wpir } from "../support/processes.ts";
import { listen, proxies } from "../support/proxy.ts";
import { fetchFile, makeStore, SAMPLE, serveStore } from "../support/stores.ts";

let [store, urls] = [];
beforeAll(async () => {
  const { later, undo } = cleanups();
  store = await makeStore({ N: 3, K: 1 }, later);
  urls = await serveStore(store, {}, later);
  return undo;
});

function drip(response, bytes = 1) {
  const timer = setInterval(() => response.write(" ".repeat(bytes)), 100);
  response.on("close", () => clearInterval(timer));
  return false;
}

describe("a response that drips", () => {
  test.each(["/v1/store", "/v1/manifest"])(
    "on %s has its server dropped and named",
    async (route) => {
      const identity = JSON.stringify({ storeId: store.manifest.storeId, index: 1, routes: [] });
      const slow = await listen(({ url }, response) =>
        url === route ? drip(response) : response.end(identity),
      );
      expect(
        await fetchFile("a", [slow, ...urls.slice(1)], { timeoutMs: 1000, cache: false }),
      ).toMatchObject({
        bytes: SAMPLE.a,
        servers: [2, 3],
        warnings: expect.stringContaining(`${slow} timed out: slower than 100 B a second`),
      });
    },
  );

  test("as an answer is held to --min-speed", async () => {
    // Under star no answer is empty, whatever the queries.
    const seen = await proxies(urls, { 2: ({ response }) => drip(response, 20) });
    const { bytes, stderr } = succeeded(
      await wpir`get a --out - --scheme star --timeout 1s --min-speed 2k ${serverFlags(seen)}`,
    );
    expect([bytes, stderr]).toEqual([
      SAMPLE.a,
      expect.stringMatching(/server 2 .*slower than 2 KiB/),
    ]);
  });
});

describe("a refusal", () => {
  const refusing =
    (status, headers = {}, page = "", times = 1) =>
    ({ response, turn }) =>
      turn <= times ? !response.writeHead(status, headers).end(page) : undefined;

  test.each([
    [503, {}, 3000],
    [502, {}, 300_000],
    [429, {}, 0],
    [504, { "retry-after": "Thu, 01 Jan 1970 00:00:00 GMT" }, 0],
    [408, { "retry-after": "soon" }, 0],
  ])("with the passing status %i gets the same query again", async (status, headers, size) => {
    const seen = await proxies(urls, { 2: refusing(status, headers, "x".repeat(size)) });
    expect(await fetchFile("a", seen.urls)).toMatchObject({
      bytes: SAMPLE.a,
      rounds: 1,
      warnings: "",
    });
    expect(seen.map(({ queries }) => queries.length)).toEqual([1, 2, 1]);
    expect(seen[1].queries[1].body).toEqual(seen[1].queries[0].body);
  });

  test("is not repeated before its Retry-After, and that wait is not a time-out", async () => {
    let isOpen = false;
    function meddle(request) {
      if (request.turn === 1)
        setTimeout(() => {
          isOpen = true;
        }, 900);
      return isOpen ? undefined : refusing(429, { "retry-after": "1" }, "", 9)(request);
    }
    const seen = await proxies(urls, { 2: meddle });
    expect(await fetchFile("a", seen.urls, { timeoutMs: 1000 })).toMatchObject({ rounds: 1 });
    expect(seen[1].queries).toHaveLength(2);
  });

  test.each([
    [429, { "retry-after": "3600" }, /replied 429 and asks for a wait of 3600 s/],
    [
      308,
      { location: "https://example.org/v1/compact" },
      /a redirect to https:\/\/example.org\/v1\/compact, which is not followed/,
    ],
    [413, {}, /replied 413 to a query of \d+ B/],
    [403, {}, /replied 403;/],
  ])("with %i is final, and explained", async (status, headers, message) => {
    const seen = await proxies(urls, { 2: refusing(status, headers) });
    expect(await fetchFile("a", seen.urls)).toMatchObject({
      rounds: 2,
      warnings: expect.stringMatching(message),
    });
    expect(seen[1].queries).toHaveLength(1);
  });
});

test("a proxy is told not to compress answers, and one that does anyway is named", async () => {
  const seen = await proxies(urls, {
    2({ response, answer }) {
      response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(answer));
      return false;
    },
  });
  expect((await fetchFile("a", seen.urls)).warnings).toMatch(/encoded its answer with gzip/);
  expect(seen[1].queries[0].rawHeaders.join()).toContain("accept-encoding,identity");
});

test("a proxy may compress what describes the store", async () => {
  const gzipping = await listen(async ({ url }, response) => {
    const body = Buffer.from(await (await fetch(urls[0] + url)).arrayBuffer());
    response.writeHead(200, { "content-encoding": "gzip" }).end(gzipSync(body));
  });
  succeeded(await wpir`list --no-cache --server ${gzipping}`);
});

test("https to an http port names the likely cause", async () => {
  await expect(fetchFile("a", [urls[0].replace("http", "https")])).rejects.toThrow(
    /probably serves plain http:\/\/$/,
  );
});

test("one address that is given three times is asked as one server", async () => {
  const seen = await proxies(urls);
  let turn = 0;
  const roundRobin = await listen(async (request, response) => {
    const { method, url, headers } = request;
    const body = method === "POST" ? Buffer.concat(await request.toArray()) : undefined;
    const target = url === "/v1/store" ? seen.urls[turn++ % 3] : seen.urls[0];
    const type = { "content-type": headers["content-type"] ?? "" };
    response.end(
      Buffer.from(await (await fetch(target + url, { method, body, headers: type })).arrayBuffer()),
    );
  });
  const result = await fetchFile("a", [roundRobin, `${roundRobin}/`, roundRobin.slice(7)]);
  expect(result).toMatchObject({
    bytes: SAMPLE.a,
    servers: [1],
    warnings: expect.stringMatching(/more than once/),
  });
  expect(seen.flatMap(({ queries }) => queries)).toHaveLength(1);
});

test("a proxy in the environment is not used, since it would see every query", async () => {
  let requests = 0;
  const proxy = await listen((_, response) => response.end(`${++requests}`));
  const env = { HTTP_PROXY: proxy, http_proxy: proxy, NO_PROXY: "", no_proxy: "" };
  const { bytes } = succeeded(await shell(`wpir get a --out - --server ${urls}`, { env }));
  expect([bytes, requests]).toEqual([SAMPLE.a, 0]);
});
