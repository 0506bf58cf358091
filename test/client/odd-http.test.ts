/** One server of three sends odd but possible HTTP. An uncaught error anywhere fails the run. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { getFile } from "../../client/node/get.ts";
import { NODE } from "../../client/node/platform.ts";
import { pooledLink } from "../../client/node/pooled-link.ts";
import { singleLink } from "../../client/node/single-link.ts";
import { Cluster } from "../../client/retrieval/cluster.ts";
import { NO_LEAKAGE } from "../../theory/strategy/budget.ts";
import { tempFolder } from "../support/files.ts";
import { wpir } from "../support/processes.ts";
import { listen } from "../support/proxy.ts";
import { makeStore, SAMPLE, serveStore } from "../support/stores.ts";

const RUNS = 40;

/** `LENGTH` stands for that of the honest body. */
const HEADERS = [
  ...[
    "LENGTH",
    "LENGTH",
    "LENGTH, LENGTH",
    "0",
    "1",
    "-1",
    "x",
    "9".repeat(15),
    "9".repeat(30),
  ].map((value) => `Content-Length: ${value}`),
  ...["chunked", "gzip", "chunked, chunked"].map((value) => `Transfer-Encoding: ${value}`),
  ...["close", "keep-alive", "upgrade\r\nUpgrade: h2c"].map((value) => `Connection: ${value}`),
  ...["0", "-5", "1.2.3", "99999999999", "never"].map((value) => `Retry-After: ${value}`),
  ...["gzip", "identity", ""].map((value) => `Content-Encoding: ${value}`),
  ...["Keep-Alive: timeout=0", "Location: /", "Date: x", "__proto__: x", "no colon", " folded"],
  `X-Long: ${"x".repeat(20_000)}`,
];

const BODIES = {
  honest: (body) => body,
  none: () => "",
  short: (body) => body.slice(0, -1),
  long: (body) => body + "x".repeat(70_000),
  chunked: (body) => `${body.length.toString(16)}\r\n${body}\r\n0\r\nTrailer: x\r\n\r\n`,
  twice: (body) => `${body}HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\nx`,
  null: () => "null",
  object: () => '{"message":{"toString":1}}',
};

const plain = { interim: "", version: "1.1", headers: [], body: "none", ending: "end" };

const replies = fc.record({
  interim: fc.constantFrom("", "", "HTTP/1.1 100 X\r\n\r\n", "HTTP/1.1 103 X\r\nLink: x\r\n\r\n"),
  version: fc.constantFrom("1.1", "1.1", "1.1", "1.0", "2.0"),
  status: fc.oneof(
    { weight: 3, arbitrary: fc.constant(200) },
    fc.constantFrom(0, 99, 100, 101, 102, 199, 204, 206, 304, 404),
    fc.integer({ min: 0, max: 999 }),
  ),
  headers: fc.array(fc.constantFrom(...HEADERS), { maxLength: 3 }),
  body: fc.constantFrom(...Object.keys(BODIES)),
  ending: fc.constantFrom("end", "end", "end", "reset", "wait"),
});

const EXAMPLES = [
  ...[0, 99, 101, 204].map((status) => ({ ...plain, status })),
  { ...plain, status: 101, body: "long", ending: "wait" },
  { ...plain, status: 101, headers: ["Connection: upgrade\r\nUpgrade: h2c"], ending: "reset" },
  { ...plain, status: 200, headers: ["Content-Length: LENGTH"], body: "twice" },
];

/** Stands before `target`, and sends `odd.reply` on the routes that `isOdd` picks. */
async function oddServer(target, isOdd) {
  const odd = { reply: undefined, sent: 0 };
  odd.url = await listen(async (request, response) => {
    const { method, url, socket } = request;
    const { reply } = odd;
    const query = Buffer.concat(await request.toArray());
    const headers = { "content-type": request.headers["content-type"] ?? "text/plain" };
    const honest = await fetch(target + url, {
      method,
      headers,
      body: query.length ? query : undefined,
    });
    const bytes = Buffer.from(await honest.arrayBuffer());
    if (!isOdd(request)) return response.end(bytes);
    odd.sent++;
    const status = `HTTP/${reply.version} ${String(reply.status).padStart(3, "0")} X`;
    const head = [status, ...reply.headers, "", ""].join("\r\n").replaceAll("LENGTH", bytes.length);
    socket.write(
      reply.interim + head + BODIES[reply.body](bytes.toString("latin1")),
      "latin1",
      () => {
        if (reply.ending === "end") socket.end();
        if (reply.ending === "reset" && !socket.destroyed) socket.resetAndDestroy();
      },
    );
  });
  return odd;
}

describe.each([
  ["single", singleLink, 1],
  ["pooled", pooledLink, 2],
])("on the %s link", (_, link, seed) => {
  test.each([
    ["the store's id", ({ url }) => url === "/v1/store"],
    ["the manifest", ({ url }) => url === "/v1/manifest"],
    ["an answer", ({ method }) => method === "POST"],
  ])("odd HTTP for %s does no harm, or its server is dropped and named", async (what, isOdd) => {
    const [first, ...others] = await serveStore(await makeStore({ N: 3, K: 1 }));
    const odd = await oddServer(first, isOdd);
    const out = join(tempFolder(), "a");
    const outcomes = new Set();
    for (const reply of [
      ...EXAMPLES,
      ...fc.sample(replies, { seed: seed + what.length, numRuns: RUNS }),
    ]) {
      Object.assign(odd, { reply, sent: 0 });
      const warnings = [];
      const options = { cache: false, timeoutMs: 300, onWarning: (text) => warnings.push(text) };
      const cluster = await Cluster.connect([odd.url, ...others], options, { ...NODE, link });
      // Under star no answer is empty. But a 404 in discovery marks an old server, which lacks its route.
      const scheme = what === "an answer" ? "star" : "auto";
      await getFile(cluster, "a", out, { scheme, budget: NO_LEAKAGE }).finally(() =>
        cluster.close(),
      );
      const context = JSON.stringify({ reply, warnings }).slice(0, 1000);
      const isDropped = cluster.missing().includes(1);
      outcomes.add(isDropped);
      expect(odd.sent, context).toBeGreaterThan(0);
      expect(readFileSync(out).equals(SAMPLE.a), context).toBe(true);
      if (isDropped) expect(warnings.join(), context).toContain(odd.url);
      // A server that is slow to send the manifest is not dropped once another has sent it.
      if (
        reply.status !== 200 &&
        !(what === "the manifest" && reply.ending === "wait") &&
        what !== "the store's id"
      )
        expect(isDropped, context).toBe(true);
      expect(warnings.join(), context).not.toMatch(
        /Cannot (read|convert)|is not a function|\[object/,
      );
    }
    expect(outcomes.size).toBe(2);
  });
});

test("list drops and names a server that replies 101 and no more", async () => {
  const [first, second] = await serveStore(await makeStore({ N: 2, K: 1 }));
  const odd = Object.assign(await oddServer(first, () => true), {
    reply: { ...plain, status: 101 },
  });
  const { code, stderr } = await wpir`list --server ${odd.url} --server ${second}`;
  expect([code, stderr]).toEqual([0, expect.stringContaining(`${odd.url} replied 101`)]);
});
