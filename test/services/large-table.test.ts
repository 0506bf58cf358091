/** A server on a table of 2^24 buckets: its limits and its work count the crowd, and never M. */

import { expect, onTestFinished, test } from "vitest";
import { buildApp } from "../../services/server/app.ts";
import { readCompact, writeCompact } from "../../shared/formats/compact.ts";
import { diagonalRows, readDiagonal, writeDiagonal } from "../../shared/formats/diagonal.ts";
import { HEADER_BYTES, writeHeader } from "../../shared/formats/header.ts";
import { readLinear, writeLinear } from "../../shared/formats/linear.ts";
import { formFor, queryOf } from "../../shared/formats/query.ts";
import { storeOf } from "../../shared/formats/store.ts";
import { createTableManifest } from "../../shared/formats/table-manifest.ts";
import { MiB } from "../../shared/limits.ts";
import { plainAnswer, plainLinearAnswer } from "../support/answers.ts";
import { noise } from "../support/files.ts";

const M = 2 ** 24;
const SHARE = 400;
const manifest = createTableManifest({
  ...{ field: 256, M, N: 5, K: 3, bucketBytes: 3 * SHARE, root: "0".repeat(64), rows: 1 },
  ...{ rowFormat: "cells", columns: ["key"], key: "key", ignoreCase: false },
});
const { layout } = storeOf(manifest);

test("the limit on a query's entries counts its range, on every binary route", () => {
  const headerOf = (count, height, stripes) =>
    writeHeader({ first: 0, count, rows: Array(height), form: { stripes } }, HEADER_BYTES + 2).fill(
      0,
      HEADER_BYTES,
    );
  for (const read of [readDiagonal, readCompact, readLinear]) {
    expect(() => read(headerOf(M / 2 + 1, 2, 1), M, layout.field)).toThrow(/entries of the query/);
    // One at the limit passes that check, and is refused only for the rest of its body.
    expect(() => read(headerOf(M / 2, 2, 1), M, layout.field)).toThrow(/calls for|outside/);
  }
  expect(() => readLinear(headerOf(M / 2, 2, 2), M, layout.field)).toThrow(/entries of the query/);
});

test("a small crowd is answered on every binary route, with nothing done for other buckets", async () => {
  // The shard would take 6.7 GB. Only the crowd, its last four buckets, has bytes here.
  const crowd = { first: M - 4, count: 4 };
  const data = noise(4 * SHARE);
  function read(into, offset) {
    const start = offset - crowd.first * SHARE;
    if (start < 0) throw new Error("a read outside the crowd");
    into.set(data.subarray(start, start + into.length));
  }
  let layoutCalls = 0;
  const counted = new Proxy(layout, {
    get(target, key) {
      layoutCalls++;
      return target[key];
    },
  });
  const before = process.memoryUsage().arrayBuffers;
  const app = await buildApp(
    { index: 4, manifest, layout: counted, read },
    { recordQueries: true },
  );
  onTestFinished(() => app.close());
  const post = (url, payload, type = "application/octet-stream") =>
    app.inject({ method: "POST", url, payload, headers: { "content-type": type } });

  const alone = { version: 1, field: 256, K: 3, files: Array(4).fill({ size: 3 * SHARE }) };
  const sums = {
    form: formFor(2, 5),
    ...crowd,
    rows: diagonalRows(3, 2),
    picks: Uint32Array.of(0, 1, 2, 3),
  };
  const expected = plainAnswer(alone, data, { stripes: 2, query: sums.rows });
  expect((await post("/v1/diagonal", writeDiagonal(sums, M))).rawPayload).toEqual(expected);
  expect((await post("/v1/compact", writeCompact(sums))).rawPayload).toEqual(expected);
  const whole = queryOf(formFor(0, 1), crowd, [[0, 0, 0, 0]]);
  expect((await post("/v1/compact", writeCompact(whole))).rawPayload).toEqual(data);
  const rows = [[7, 0, 255, 1]];
  const linear = queryOf({ kind: "linear", stripes: 1, outside: 256 }, crowd, rows);
  expect((await post("/v1/linear", writeLinear(linear, layout.field))).rawPayload).toEqual(
    plainLinearAnswer(alone, data, { first: 0, stripes: 1, rows }),
  );
  const json = await post("/v1/query", '{"stripes":2,"query":[[0,1]]}', "application/json");
  expect(json.json().message).toMatch(/2 entries, expected 16777216/);
  for (const route of ["/v1/manifest", "/v1/store", "/v1/stats", "/metrics", "/openapi.json"]) {
    const { statusCode, body } = await app.inject(route);
    expect([statusCode, body.length < 30_000]).toEqual([200, true]);
  }

  // A loop over the buckets would ask the layout of each, and a list of them takes 16 MiB or more.
  expect(layoutCalls).toBeLessThan(2000);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(8 * MiB);
});
