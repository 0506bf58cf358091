/** Stored format 3: its fixtures, against a second implementation that follows docs/formats.md alone. */
import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { encode } from "../../index.ts";
import { ROOT, readJson, snapshot, tempFolder } from "../support/files.ts";
import { serverFlags, succeeded, wpir } from "../support/processes.ts";
import { serveStore } from "../support/stores.ts";

const FIXTURES = join(ROOT, "test/fixtures/format-3");

const WORDS = {
  file: "words.csv",
  table: { rowFormat: "cells", columns: ["word", "meaning"], key: "word" },
  rows: [
    ["apple", "a fruit"],
    ["Apple", "a company"],
    ["Café", "coffee, and a place for it"],
    ["007", ""],
    ["oak", 'a "hard" wood'],
    ["apple", "a tree"],
    ["long", "la".repeat(70)],
  ],
  found: ["007", '{"word":"007","meaning":""}'],
};
const LINES = readFileSync(join(FIXTURES, "events.jsonl"), "utf8").split("\n");
const EVENTS = {
  file: "events.jsonl",
  table: { rowFormat: "json", columns: ["id", "name", "tags"], key: "id" },
  rows: ["12345678901234567890", "a", "7"].map((key, at) => [key, LINES[at]]),
  found: ["12345678901234567890", LINES[0]],
};

const digest = (...parts) => hash("sha256", Buffer.from(parts.flatMap((p) => [...p])), "buffer");
const lengthBytes = (n) => (n < 128 ? [n] : [128 + (n % 128), ...lengthBytes(n >> 7)]);

function plainBuckets(rows, M) {
  const bodies = Array.from({ length: M }, () => []);
  for (const { row, prefix } of rows
    .map((row) => {
      const key = Buffer.from(row[0].trim().toLowerCase().normalize("NFC"));
      return { row, prefix: digest(key).readUIntBE(0, 3) };
    })
    .sort((a, b) => a.prefix - b.prefix)) {
    for (const cell of row.map((text) => Buffer.from(text)))
      bodies[prefix >> (24 - Math.log2(M))].push(...lengthBytes(cell.length + 1), ...cell);
  }
  const longest = Math.max(1, ...bodies.map(({ length }) => length));
  for (const body of bodies) while (body.length < longest) body.push(0);
  const node = (first, count) =>
    count === 1
      ? digest([0], bodies[first])
      : digest([1], node(first, count / 2), node(first + count / 2, count / 2));
  const buckets = bodies.map((body, at) => {
    const bucket = [...body];
    for (let count = 1; count < M; count *= 2)
      bucket.push(...node((Math.floor(at / count) ^ 1) * count, count));
    return bucket;
  });
  return { buckets, root: node(0, M).toString("hex") };
}

/** The three shards at K = 2. The line through (0, a) and (1, b) has the value a + 2 (b − a) at 2. */
function plainShards(buckets, field) {
  const double = (x) => (x << 1) ^ (x & 128 ? 0x11d : 0);
  const third = (a, b) => (field === 256 ? a ^ double(a ^ b) : (2 * b - a + 257) % 257);
  const shards = [[], [], []];
  for (const bucket of buckets) {
    const share = Math.ceil(bucket.length / 2);
    for (let at = 0; at < share; at++) {
      const [a, b] = [bucket[at], bucket[share + at] ?? 0];
      for (const [shard, symbol] of [a, b, third(a, b)].entries())
        shards[shard].push(...(field === 256 ? [symbol] : [symbol & 255, symbol >> 8]));
    }
  }
  return shards.map((bytes) => Buffer.from(bytes));
}

test.each([
  ["gf256", WORDS, { field: 256, M: 8, ignoreCase: false }],
  ["gf257", WORDS, { field: 257, M: 4, ignoreCase: true }],
  ["json-lines", EVENTS, { field: 256, M: 2, ignoreCase: false }],
])(
  "the fixture %s is as documented, is served, and is written again",
  async (name, input, given) => {
    const { file, table, rows, found } = input;
    const { field, M, ignoreCase } = given;
    const shards = [1, 2, 3].map((index) => join(FIXTURES, name, `shard-${index}`));
    const { buckets, root } = plainBuckets(rows, M);
    const code = { field, M, N: 3, K: 2, bucketBytes: buckets[0].length };
    const rest = { ...code, root, ...table, ignoreCase, rows: rows.length };
    const storeId = hash("sha256", JSON.stringify([3, ...Object.values(rest)]));
    for (const [at, data] of plainShards(buckets, field).entries()) {
      expect(readJson(shards[at], "manifest.json")).toEqual({ version: 3, storeId, ...rest });
      expect(readFileSync(join(shards[at], "data.bin"))).toEqual(data);
    }

    const servers = serverFlags(await serveStore({ shards }));
    expect(succeeded(await wpir`lookup ${found[0]} ${servers}`).stdout).toBe(`${found[1]}\n`);

    const out = join(tempFolder(), "store");
    const options = { key: table.key, N: 3, K: 2, field, buckets: M, ignoreCase, out };
    await encode({ table: join(FIXTURES, file), ...options });
    expect(snapshot(out)).toEqual(snapshot(join(FIXTURES, name)));
  },
);
