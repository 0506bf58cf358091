/** What a server tells browsers and caches, and the compressed manifest. */
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { serve } from "../../index.ts";
import { times } from "../../shared/numbers.ts";
import { noise } from "../support/files.ts";
import { listen } from "../support/proxy.ts";
import { send } from "../support/requests.ts";
import { fetchFile, filesOf, makeStore, serveStore } from "../support/stores.ts";
import { makeTable } from "../support/tables.ts";

const PAGE = "https://example.org";
const ALLOWED = "access-control-allow-origin";
const QUERY = JSON.stringify({ stripes: 1, query: [[0, 0, 0]] });

async function serving(options, store = {}) {
  const [url] = await serveStore(await makeStore({ N: 1, K: 1, ...store }), options);
  return (route, headers, more) =>
    send(url + route, { headers: { origin: PAGE, ...headers }, ...more });
}

const preflight = (ask, route) =>
  ask(route, { "access-control-request-method": "POST" }, { method: "OPTIONS" });

test("without the option, no origin is allowed", async () => {
  const ask = await serving({});
  expect((await preflight(ask, "/v1/query")).status).toBe(404);
  expect((await ask("/v1/store")).headers).not.toHaveProperty(ALLOWED);
});

test("answers and errors carry the headers, and a preflight needs no token and is no query", async () => {
  const ask = await serving({
    token: "t",
    allowOrigin: ["http://other", "HTTPS://Example.org:443/"],
  });
  expect(await preflight(ask, "/v1/query")).toMatchObject({
    status: 204,
    headers: {
      [ALLOWED]: PAGE,
      "access-control-allow-headers": "authorization, content-type, wpir-edition",
      "access-control-max-age": "86400",
    },
  });
  const token = { authorization: "Bearer t" };
  const json = { ...token, "content-type": "application/json" };
  const replies = [
    await ask("/v1/query", json, { body: QUERY }),
    await ask("/v1/shard", token),
    await ask("/v1/manifest", token),
    await ask("/v1/query", json, { body: "{" }),
    await ask("/v1/store"),
    await ask("/nowhere", token),
    await ask("/v1/shard", { ...token, "wpir-edition": `${"0".repeat(16)}/1` }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 400, 401, 404, 409]);
  for (const { headers } of replies)
    expect(headers).toMatchObject({
      [ALLOWED]: PAGE,
      "access-control-expose-headers": "retry-after, wpir-newest",
      "cache-control": "no-store",
      vary: expect.stringContaining("Origin"),
    });
  expect((await ask("/v1/stats", token)).json().queries).toBe(2);
  expect((await ask("/v1/store", { origin: `${PAGE}.net` })).headers).not.toHaveProperty(ALLOWED);
});

test("the statistics and the metrics stay closed, even under *", async () => {
  const ask = await serving({ allowOrigin: "*" });
  expect((await ask("/v1/store")).headers[ALLOWED]).toBe("*");
  for (const route of ["/v1/stats", "/metrics?x", "/v1/%73tats"]) {
    const { status, headers } = await ask(route);
    expect([status, headers[ALLOWED]]).toEqual([200, undefined]);
  }
  expect((await preflight(ask, "/v1/stats")).headers).not.toHaveProperty(ALLOWED);
});

test.each([
  "localhost:3000",
  `${PAGE}/app`,
  "https://*.example.org",
  "null",
  `${PAGE},${PAGE}`,
  "",
])("%j is refused as an origin", (allowOrigin) =>
  expect(serve("nowhere", { allowOrigin })).rejects.toThrow(/is not an origin/),
);

test("a folder's manifest is compressed for a client that accepts that, and nothing else is", async () => {
  const ask = await serving({}, { files: filesOf(times(60, () => 0).with(0, 3000)) });
  const accepting = (coding, route = "/v1/manifest") => ask(route, { "accept-encoding": coding });
  const plain = await ask("/v1/manifest");
  for (const coding of ["gzip", "br, GZIP;q=0.5", "*"]) {
    const { bytes, headers } = await accepting(coding);
    expect([headers["content-encoding"], headers.vary]).toEqual(["gzip", "Accept-Encoding"]);
    expect(gunzipSync(bytes)).toEqual(plain.bytes);
    expect(bytes.length).toBeLessThan(plain.bytes.length / 2);
  }
  for (const coding of ["identity", "gzip;q=0", "*, gzip; q=0.0", "br"])
    expect((await accepting(coding)).bytes).toEqual(plain.bytes);
  expect((await accepting("gzip", "/v1/shard")).headers).not.toHaveProperty("content-encoding");
  const [table] = await serveStore(makeTable({ N: 1, K: 1 }));
  const reply = await send(`${table}/v1/manifest`, { headers: { "accept-encoding": "gzip" } });
  expect(reply.json().rows).toBe(300);
});

test("the client's limit on a manifest counts its bytes after expanding", async () => {
  const bomb = gzipSync(Buffer.alloc(65 * 2 ** 20, " "), { level: 1 });
  const storeId = noise(32).toString("hex");
  const url = await listen(({ url }, response) =>
    url === "/v1/store"
      ? response.end(JSON.stringify({ storeId, index: 1, routes: [] }))
      : response.writeHead(200, { "content-encoding": "gzip" }).end(bomb),
  );
  await expect(fetchFile("a", [url])).rejects.toThrow(/sent over 67,108,864 bytes, the limit/);
});
