import { readFileSync, truncateSync } from "node:fs";
import { get } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import fc from "fast-check";
import { pino } from "pino";
import { describe, expect, onTestFinished, test } from "vitest";
import { answer } from "../../protocol/steps.ts";
import { buildApp } from "../../services/server/app.ts";
import { LIMITS, MiB } from "../../shared/limits.ts";
import { range, sum, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { plainAnswer } from "../support/answers.ts";
import { damaged } from "../support/damage.ts";
import { noise } from "../support/files.ts";
import { overAll } from "../support/matrices.ts";
import { startServer, until } from "../support/processes.ts";
import { makeStore, openShards, serveStore } from "../support/stores.ts";

const BODY = {
  stripes: 2,
  query: [
    [0, 2, 4],
    [3, 1, 2],
    [4, 3, 3],
  ],
};

async function setUp(storeOptions, appOptions) {
  const store = await makeStore(storeOptions);
  const shard = (await openShards(store)).at(-1);
  const app = await buildApp(shard, appOptions);
  onTestFinished(() => app.close());
  const post = (payload, headers = { "content-type": "application/json" }) =>
    app.inject({ method: "POST", url: "/v1/query", payload, headers });
  return { store, shard, app, post, data: readFileSync(join(shard.folder, "data.bin")) };
}

describe("POST /v1/query", () => {
  test.each([
    [256, 3, 3000],
    [7, 3, 100],
    [257, 3, 101],
    [256, 2, 1],
    [256, 6, 1_500_001],
    [257, 1100, 30],
  ])("sums as defined over the field of %i, with %i files of %i bytes", async (field, M, size) => {
    const files = Object.fromEntries(times(M, (at) => [`f${at}`, noise(size, at)]));
    const { shard, post, data } = await setUp({ field, files, N: 3, K: 2 });
    const random = seededRandom(M);
    for (const stripes of [1, 17]) {
      const query = [
        times(M, () => random.int(stripes + 1)),
        times(M, () => stripes),
        times(M, () => stripes - 1),
      ];
      const reply = await post({ stripes, query });
      expect(reply.headers["content-type"]).toBe("application/octet-stream");
      expect(reply.rawPayload.equals(plainAnswer(shard.manifest, data, { stripes, query }))).toBe(
        true,
      );
    }
  });

  test("answers a row of zeros in full, and rows of dummies not at all", async () => {
    const { post } = await setUp({ files: { a: Buffer.alloc(60), b: "" } });
    expect((await post({ stripes: 2, query: [[0, 1]] })).rawPayload).toEqual(Buffer.alloc(10));
    expect(await post({ stripes: 2, query: [[2, 99]] })).toMatchObject({
      statusCode: 200,
      body: "",
    });
  });

  test("reads only the stripes that the query names, and short files in runs", async () => {
    async function readsFor(files, rows) {
      const { shard } = await setUp({ files });
      const reads = [];
      const spy = {
        layout: shard.layout,
        read: (into, offset) => reads.push([offset, into.length]),
      };
      Array.from(answer(spy, overAll(rows, 2)).chunks);
      return reads;
    }
    expect(await readsFor({ a: noise(60_000), b: "", c: "" }, BODY.query)).toEqual([
      [0, 10_000],
      [30_000, 10_000],
    ]);
    const short = Object.fromEntries(times(500, (at) => [`f${at}`, noise(300)]));
    expect(await readsFor(short, [times(500, (at) => at % 3)])).toEqual([[0, 50_000]]);
  });

  test.each([
    ["{", /not valid JSON/],
    ["", /not valid JSON/],
    ["[]", /object with "stripes" and "query"/],
    [{ query: BODY.query }, /stripes: expected a whole number/],
    [{ ...BODY, stripes: 0 }, /stripes: .* 1 to 1024/],
    [{ ...BODY, stripes: 1025 }, /stripes: .* 1 to 1024/],
    [{ stripes: 2 }, /query: expected a list of rows/],
    [{ stripes: 2, query: [] }, /1 to 1024 rows, got 0/],
    [{ stripes: 2, query: times(1025, () => [2, 2, 2]) }, /1 to 1024 rows, got 1025/],
    [{ stripes: 2, query: [0, 1, 2] }, /row 0 is not a list/],
    [
      {
        stripes: 2,
        query: [
          [0, 1, 2],
          [0, 1],
        ],
      },
      /row 1 has 2 entries, expected 3/,
    ],
    ...[-1, 0.5, "1", null].map((entry) => [
      { stripes: 2, query: [[0, entry, 2]] },
      /row 0, entry 1/,
    ]),
  ])(
    "refuses malformed query %# with a 400 that says why, and goes on",
    async (payload, message) => {
      const { post, app } = await setUp();
      const reply = await post(payload);
      expect(reply.statusCode).toBe(400);
      expect(reply.json().message).toMatch(message);
      expect((await post(BODY)).statusCode).toBe(200);
      expect((await app.inject("/v1/stats")).json().queries).toBe(1);
    },
  );

  test("takes a body up to its limit, of the right type", async () => {
    const { post } = await setUp();
    expect((await post(JSON.stringify(BODY).padEnd(LIMITS.queryBytes))).statusCode).toBe(200);
    expect((await post(" ".repeat(LIMITS.queryBytes + 1))).json()).toMatchObject({
      statusCode: 413,
      message: expect.stringMatching(/16 MiB/),
    });
    expect((await post("a=1", { "content-type": "text/plain" })).json().message).toMatch(
      /application\/json/,
    );
  });

  test("answers a damaged query rightly, or refuses it", async () => {
    const { post, shard, data } = await setUp();
    const survives = fc.asyncProperty(damaged(BODY), async (bytes) => {
      const reply = await post(bytes);
      if (reply.statusCode === 200)
        expect(reply.rawPayload).toEqual(plainAnswer(shard.manifest, data, JSON.parse(bytes)));
      else
        expect(reply.json()).toMatchObject({
          statusCode: 400,
          message: expect.stringMatching(/\w+ \w+/),
        });
    });
    await fc.assert(survives, { seed: 6, numRuns: 600 });
  });
});

test("the other routes give the manifest, the shard, the counts and their own description", async () => {
  const { app, post, store, data } = await setUp();
  expect((await app.inject("/v1/manifest")).json()).toEqual({ ...store.manifest, index: 5 });
  expect((await app.inject("/v1/shard")).rawPayload).toEqual(data);
  await post(BODY);
  expect((await app.inject("/v1/stats")).json()).toEqual({
    index: 5,
    queries: 2,
    answerBytes: 4000,
  });
  for (const _ of range(2))
    expect((await app.inject("/metrics")).body).toMatch(/^wpir_answer_bytes_total 4000$/m);
  expect((await app.inject("/healthz")).statusCode).toBe(200);
  const { paths } = (await app.inject("/openapi.json")).json();
  expect(Object.keys(paths)).toEqual(
    expect.arrayContaining(["/v1/manifest", "/v1/shard", "/v1/stats", "/healthz"]),
  );
  expect(
    paths["/v1/query"].post.requestBody.content["application/json"].schema.properties.query.items
      .minItems,
  ).toBe(3);
});

describe("privacy rule 7: a server records queries only when told to", () => {
  const marked = { stripes: 2, query: [[0, 987_654, 1]] };

  test("by default none reaches its logs, stats or metrics, even a malformed one", async () => {
    const lines = [];
    const { app, post } = await setUp(
      {},
      { logger: pino({ level: "trace" }, { write: (line) => lines.push(line) }) },
    );
    for (const payload of [marked, { ...marked, stripes: 0 }, JSON.stringify(marked).slice(0, -1)])
      await post(payload);
    expect(lines).toEqual([]);
    for (const route of ["/v1/stats", "/metrics"])
      expect((await app.inject(route)).body).not.toMatch(/987654|histogram/);
  });

  test("under --record-queries they are in its stats", async () => {
    const { app, post } = await setUp({}, { recordQueries: true });
    for (const _ of range(2)) await post(marked);
    expect((await app.inject("/v1/stats")).json().histogram).toEqual({
      cap: 4096,
      truncated: false,
      entries: [{ id: expect.any(String), count: 2, query: marked.query }],
    });
  });
});

test("a token guards every route but /healthz", async () => {
  const { app, post } = await setUp({}, { token: "sesame" });
  for (const url of ["/v1/manifest", "/v1/shard", "/v1/stats", "/metrics", "/openapi.json"]) {
    const statusWith = async (authorization) =>
      (await app.inject({ url, headers: { authorization } })).statusCode;
    expect(
      await Promise.all(
        ["", "Bearer sesam", "Bearer sesamE", "sesame", "Bearer sesame"].map(statusWith),
      ),
    ).toEqual([401, 401, 401, 401, 200]);
  }
  expect((await post(BODY)).statusCode).toBe(401);
  expect((await app.inject("/healthz")).statusCode).toBe(200);
});

describe("over a socket", () => {
  const ask = (url, body) =>
    fetch(`${url}/v1/query`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(body),
    });

  test("a shard that fails one read serves nothing more", async () => {
    const store = await makeStore({ files: { a: noise(MiB), b: noise(MiB) }, N: 1, K: 1 });
    const [url] = await serveStore(store, { memory: 0 });
    truncateSync(join(store.shards[0], "data.bin"), MiB);
    await expect(
      ask(url, { stripes: 1, query: [[0, 0]] }).then((reply) => reply.arrayBuffer()),
    ).rejects.toThrow();
    const replies = [
      await ask(url, { stripes: 1, query: [[0, 1]] }),
      await fetch(`${url}/healthz`),
      await fetch(`${url}/v1/manifest`),
    ];
    expect(replies.map(({ status }) => status)).toEqual([500, 500, 500]);
  });

  test("answers wait for readers that stall, the server stays responsive, and too many get a 503", async () => {
    const size = 24 * MiB;
    const { shards } = await makeStore({ files: { a: Buffer.alloc(size) }, N: 1, K: 1 });
    const { url } = await startServer(shards[0]);
    const metric = async (name) =>
      Number(
        new RegExp(`^${name} (.*)$`, "m").exec(await (await fetch(`${url}/metrics`)).text())[1],
      );
    const stalled = await Promise.all(
      times(
        LIMITS.answersInProgress,
        () => new Promise((resolve) => get(`${url}/v1/shard`, { agent: false }, resolve)),
      ),
    );
    expect(await metric("wpir_answers_in_progress")).toBe(LIMITS.answersInProgress);
    expect((await ask(url, { stripes: 1, query: [[1]] })).status).toBe(503);
    expect(await metric("wpir_answer_bytes_total")).toBeLessThan(
      (LIMITS.answersInProgress * size) / 2,
    );

    for (const response of stalled.slice(1)) response.destroy();
    // Requests that are queued on one connection give up their places too.
    const queued = connect(new URL(url).port, "127.0.0.1");
    await until(async () => (await metric("wpir_answers_in_progress")) === 1);
    queued.write("GET /v1/shard HTTP/1.1\r\nhost: test\r\n\r\n".repeat(3));
    await until(async () => (await metric("wpir_answers_in_progress")) === 4);
    queued.destroy();
    expect(sum((await stalled[0].toArray()).map(({ length }) => length))).toBe(size);
    await until(async () => (await metric("wpir_answers_in_progress")) === 0);
    expect((await ask(url, { stripes: 1, query: [[1]] })).status).toBe(200);
  });
});

test("the description has the refusals and the token, and answers are dated", async () => {
  const [url] = await serveStore(await makeStore({ N: 1, K: 1 }), { token: "t" });
  const headers = { authorization: "Bearer t" };
  const { paths, components, security } = await (
    await fetch(`${url}/openapi.json`, { headers })
  ).json();
  expect([components.securitySchemes.bearer.scheme, security]).toEqual([
    "bearer",
    [{ bearer: [] }],
  ]);
  expect(paths["/healthz"].get.security).toEqual([]);
  for (const route of ["/v1/query", "/v1/compact", "/v1/linear"]) {
    const { responses } = paths[route].post;
    expect(Object.keys(responses)).toEqual([
      "200",
      "400",
      "401",
      "409",
      "413",
      "415",
      "500",
      "503",
    ]);
    const refusal = await fetch(url + route, { method: "POST", headers, body: "text" });
    const { required } = responses[refusal.status].content["application/json"].schema;
    expect(Object.keys(await refusal.json())).toEqual(required);
  }
  const answer = await fetch(`${url}/v1/shard`, { headers });
  expect(answer.headers.get("date")).toMatch(/^\w{3}, \d\d \w{3} \d{4} [\d:]{8} GMT$/);
});
