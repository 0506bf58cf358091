import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { InputError } from "../../index.ts";
import { buildApp } from "../../services/server/app.ts";
import { readDiagonal, writeDiagonal } from "../../shared/formats/diagonal.ts";
import { sum, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { plainAnswer } from "../support/answers.ts";
import { mutated } from "../support/damage.ts";
import { fromFields, toFields, widen } from "../support/matrices.ts";
import { listen, proxies } from "../support/proxy.ts";
import { fetchFile, filesOf, makeStore, openShards, serveStore } from "../support/stores.ts";

/** By the definition in docs/formats.md. */
function fieldsOf(first, digits, height, stripes) {
  const w = Math.max(height, stripes);
  const entry = (x, row) => (x < w ? Math.min((row + x) % w, stripes) : stripes);
  const rows = times(height, (row) => digits.map((x) => entry(x, row)));
  return { first, count: digits.length, stripes, outside: height + stripes, rows };
}

const queries = (M, most) =>
  fc
    .tuple(fc.nat(M), fc.nat(M), fc.nat(most - 1), fc.nat(most - 1), fc.nat())
    .map(([a, b, height, stripes, seed]) => {
      const random = seededRandom(seed);
      const w = 1 + Math.max(height, stripes);
      const draw = () => (seed % 3 === 0 && random.int(20) > 0 ? w : random.int(w + 1));
      return fieldsOf(Math.min(a, b), times(Math.abs(a - b), draw), height + 1, stripes + 1);
    });

const write = (fields, M = 9999) => writeDiagonal(fromFields(fields), M);

async function setUp(options) {
  const shard = (await openShards(await makeStore(options))).at(-1);
  const app = await buildApp(shard);
  onTestFinished(() => app.close());
  const headers = { "content-type": "application/octet-stream" };
  const post = (payload) => app.inject({ method: "POST", url: "/v1/diagonal", payload, headers });
  return { shard, app, post, data: readFileSync(join(shard.folder, "data.bin")) };
}

test("the bytes are as docs/formats.md gives them", () => {
  // 1 + 3·4 + 0·16 = 13, and then 2, which starts at bit 6.
  expect(write(fieldsOf(1, [1, 3, 0, 2], 3, 2)).toString("hex")).toBe(
    "0100000004000000030002008d00",
  );
});

test("any query survives the wire, and no other matrix is taken for one", () => {
  const property = fc.property(fc.oneof(queries(40, 6), queries(7, 1024)), (fields) => {
    expect(toFields(readDiagonal(write(fields), 40))).toEqual(fields);
    if (fields.count === 0) return;
    expect(write({ ...fields, outside: fields.outside + 1 })).toBeUndefined();
    const rows = fields.rows.with(0, fields.rows[0].with(0, fields.stripes + 1));
    expect(write({ ...fields, rows })).toBeUndefined();
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("fuzzing: a body is refused with a reason, or is the one encoding of a valid query", () => {
  let accepted = 0;
  const bodies = queries(9, 6).chain((fields) => mutated(write(fields)));
  const property = fc.property(bodies, (body) => {
    let query;
    try {
      query = readDiagonal(body, 9);
    } catch (error) {
      return error instanceof InputError;
    }
    accepted++;
    return query.first + query.count <= 9 && writeDiagonal(query, 9).equals(body);
  });
  fc.assert(property, { seed: 2, numRuns: 4000 });
  expect(accepted).toBeGreaterThan(200);
});

test.each([
  [256, false, times(900, () => 1301)],
  [257, false, times(120, () => 5)],
  [256, true, times(300, (at) => (at * at) % 3001)],
  [7, true, [40_000, ...times(90, () => 33), 0]],
])("a store over the field of %i answers as defined (packed: %s)", async (field, packed, sizes) => {
  const { shard, post, data } = await setUp({ files: filesOf(sizes), N: 3, K: 2, field, packed });
  const M = sizes.length;
  for (const fields of fc.sample(queries(M, 5), { seed: 3, numRuns: 14, unbiased: true })) {
    const expected = plainAnswer(shard.manifest, data, { ...fields, query: widen(fields, M) });
    expect((await post(write(fields))).rawPayload.equals(expected)).toBe(true);
  }
});

test("the route names the cause of a refusal, and is in the OpenAPI document", async () => {
  const { app, post } = await setUp();
  const body = write(fieldsOf(0, [0, 1, 2], 2, 1));
  const refusals = [
    [body.subarray(0, 9), /its header takes 12/],
    [Buffer.concat([body, Buffer.alloc(1)]), /has 14 bytes; its header calls for 13/],
    [Buffer.from(body).fill(27, 12), /a digit is out of range/],
    [write(fieldsOf(1, [0, 1, 2], 2, 1)), /first \+ count must be a whole number from 0 to 3/],
  ];
  for (const [payload, message] of refusals)
    expect((await post(payload)).json()).toMatchObject({
      statusCode: 400,
      message: expect.stringMatching(message),
    });
  expect((await app.inject("/openapi.json")).json().paths["/v1/diagonal"].post).toBeDefined();
});

test.each([
  [5, 3, 2],
  [20, 17, 4.4],
])("at (%i, %i), proxies count at most %f bits a file", async (N, K, bits) => {
  const store = await makeStore({ files: filesOf(times(300, () => 20)), N, K });
  const seen = await proxies(await serveStore(store));
  for (const budget of [{}, { leakageBits: 5 }, { scheme: "mix", leakageBits: 9 }]) {
    const { bytes, uploadBytes } = await fetchFile("f7", seen.urls, budget);
    const bodies = seen.map(({ queries }) => queries.at(-1).body);
    expect([bytes, uploadBytes]).toEqual([store.files.f7, sum(bodies.map(({ length }) => length))]);
    for (const { length } of bodies) expect(length).toBeLessThanOrEqual(12 + (300 * bits) / 8);
  }
});

test("a server without the route gets the same matrix in an older form", async () => {
  const store = await makeStore({ N: 3, K: 2 });
  const urls = await serveStore(store);
  const older = async (routes) => {
    const [inner] = await proxies([urls[0]]);
    const identity = { storeId: store.manifest.storeId, index: 1, routes };
    const url = await listen(async (request, response) => {
      if (request.url === "/v1/store") return response.end(JSON.stringify(identity));
      const { method, headers } = request;
      const body = method === "POST" ? Buffer.concat(await request.toArray()) : undefined;
      const type = { "content-type": headers["content-type"] ?? "" };
      const reply = await fetch(inner.url + request.url, { method, headers: type, body });
      response.end(Buffer.from(await reply.arrayBuffer()));
    });
    expect((await fetchFile("a", [url, ...urls.slice(1)])).bytes).toEqual(store.files.a);
    return inner.queries.map(({ path }) => path);
  };
  expect(await older(["/v1/compact", "/v1/linear"])).toEqual(["/v1/compact"]);
  expect(await older([])).toEqual(["/v1/query"]);
});
