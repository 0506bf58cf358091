import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { encode, InputError } from "../../index.ts";
import { encodeTableInMemory } from "../../protocol/encode-table.ts";
import { lookupBytes } from "../../services/table/bucket-count.ts";
import { Partitions } from "../../services/table/partitions.ts";
import { Paths } from "../../services/table/paths.ts";
import { planTable } from "../../services/table/plan.ts";
import { encodeRow } from "../../shared/formats/bucket.ts";
import { MerkleTree } from "../../shared/formats/merkle.ts";
import { times } from "../../shared/numbers.ts";
import { tableCosts } from "../../theory/optimiser/table-costs.ts";
import { noise, snapshot, tempFolder } from "../support/files.ts";
import { bitsOf, wordRows } from "../support/tables.ts";

const COLUMNS = { rowFormat: "cells", columns: ["word", "meaning"], key: "word" };

/** Saves rows below a header, and gives the options that encode them. */
function saved(rows, header = COLUMNS.columns) {
  const root = tempFolder();
  const quoted = (cell) => `"${cell.replaceAll('"', '""')}"`;
  const lines = [header, ...rows].map((row) => `${row.map(quoted).join(",")}\n`);
  writeFileSync(join(root, "table.csv"), lines.join(""));
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  const [table, out] = [join(root, "table.csv"), join(root, "store")];
  return { options: { table, key: "word", delimiter: ",", out, onWarning }, warnings };
}

async function expectSameAsInMemory(rows, given) {
  const { manifest, shards } = await encode({ ...saved(rows).options, ...given });
  const { N = 5, K = 3, field = 256, ignoreCase = false, buckets: M = manifest.M } = given;
  const expected = encodeTableInMemory(rows, { ...COLUMNS, N, K, field, ignoreCase, M });
  expect(manifest).toEqual(expected.manifest);
  expect(shards).toHaveLength(N);
  for (const [at, shard] of shards.entries())
    expect(readFileSync(join(shard, "data.bin")).equals(expected.data[at])).toBe(true);
}

test("any table gives byte for byte the store of the encoder in memory", async () => {
  const text = fc.oneof(
    fc.string({ unit: "grapheme" }),
    fc.string({ unit: fc.constantFrom(...'a,"é\n '), maxLength: 150, size: "max" }),
  );
  const key = fc.oneof(
    fc.constantFrom("a", "A", " a", "é", "e\u0301"),
    text.map((rest) => `k${rest}`),
  );
  const code = fc.constantFrom(
    { N: 5, K: 3 },
    { N: 1, K: 1 },
    { N: 3, K: 2, field: 257 },
    { N: 4, K: 3, field: 7 },
  );
  const rows = fc.array(fc.tuple(key, text), { minLength: 1, maxLength: 80, size: "max" });
  const buckets = fc.constantFrom(undefined, 1, 2, 16, 512);
  await fc.assert(
    fc.asyncProperty(rows, code, buckets, fc.boolean(), (rows, code, buckets, ignoreCase) =>
      expectSameAsInMemory(rows, { ...code, buckets, ignoreCase }),
    ),
    { seed: 1, numRuns: 25 },
  );
});

test("so do long rows, in buckets of several segments whose path lies across two", async () => {
  const long = times(2, (at) => ["long", String(at).repeat(720_700)]);
  await expectSameAsInMemory([...long, ["a", "é".repeat(40_000)]], { N: 2, K: 1, buckets: 4 });
  await expectSameAsInMemory(long, { N: 2, K: 1, buckets: 4 });
});

test.each([0, 3000, 2 ** 20])("rows are sorted stably with %i bytes to sort in", (sortBytes) => {
  // Most prefixes share one or two first bytes, and one has enough rows to reach the disk.
  const prefixes = [0, 0xffffff, 0x123456, 0x123456, 0x123456, 0x123457, 0x123400, 0x12ff00];
  const rows = [...noise(6000)].map((byte, at) => ({
    prefix: prefixes[byte % 8],
    cells: [`row ${at}`, "x".repeat(at % 2000 === 7 ? 70_000 : byte)],
  }));
  const partitions = new Partitions(sortBytes);
  onTestFinished(() => partitions.close());
  for (const [at, { prefix, cells }] of rows.entries()) partitions.add(prefix, cells, at);
  const sorted = Buffer.concat(Array.from(partitions.sorted(), (piece) => Buffer.from(piece)));
  rows.sort((a, b) => a.prefix - b.prefix);
  expect(sorted.equals(Buffer.concat(rows.map(({ cells }) => encodeRow(cells))))).toBe(true);
});

test("a tree that is built in groups has the root and paths of the whole tree", () => {
  const [M, leaves] = [64, noise(64 * 32)];
  const [paths, whole] = [new Paths(M, 8), new MerkleTree(leaves)];
  onTestFinished(() => paths.close());
  for (let at = 0; at < M; at++) paths.addLeaf(at, leaves.subarray(32 * at, 32 * at + 32));
  expect(paths.root).toEqual(whole.root);
  for (let at = 0; at < M; at++) {
    const [found, expected] = times(2, () => new Uint8Array(6 * 32));
    paths.writePath(at, found);
    whole.writePath(at, expected);
    expect(found).toEqual(expected);
  }
});

test.each([0, 3.5, 20])("at %f bits, M is the one that theory finds cheapest", async (bits) => {
  const rows = wordRows(20_000);
  const plan = await planTable({ ...saved(rows).options, leakageBits: bits });
  const stored = rows.map(([key, value]) => [bitsOf(key, 24), 2 + key.length + value.length]);
  const fullest = times(25, (d) => {
    const held = new Map();
    for (const [prefix, bytes] of stored)
      held.set(prefix >> (24 - d), (held.get(prefix >> (24 - d)) ?? 0) + bytes);
    return Math.max(...held.values());
  });
  expect(plan.fullest).toEqual(fullest);
  const allowed = fullest
    .map((bytes, d) => ({ N: 5, K: 3, field: 256, M: 2 ** d, bucketBytes: bytes + 32 * d }))
    .filter(({ M, bucketBytes }) => M * bucketBytes <= 2 * fullest[0]);
  const costs = allowed.map((table) => {
    const [{ uploadBytes, downloadBytes }] = tableCosts(table, {}, [Math.floor(bits)]);
    const ours = lookupBytes({ ...table, leakageBits: bits }, table.M, table.bucketBytes);
    expect(ours / (uploadBytes + downloadBytes)).toBeCloseTo(1, 1);
    return uploadBytes + downloadBytes;
  });
  expect(plan).toMatchObject(allowed[costs.indexOf(Math.min(...costs))]);
});

test.each([
  ["one long row", [["essay", "x".repeat(50_000)]], /"essay" has a row of 48.8 KiB on line 1002\./],
  [
    "a repeated key",
    times(3000, (at) => [at % 2 ? "N/A" : "n/a", `row ${at}`]),
    /"n\/a" has 3,000 rows of .* the first on line 1002\./,
  ],
  [
    "two long rows",
    times(2, (at) => [`essay${at}`, "x".repeat(50_000 - at)]),
    /"essay0" .* line 1002; the key "essay1" .* line 1003\./,
  ],
])("%s is named with its line", async (_, heavy, expected) => {
  const { options, warnings } = saved(wordRows(5000).toSpliced(1000, 0, ...heavy));
  await planTable(options);
  expect(warnings).toEqual([expect.stringMatching(expected)]);
});

test.each([
  ["even rows", wordRows(5000)],
  ["one long row alone", [["essay", "x".repeat(50_000)]]],
  ["a few rows that are all long", times(4, (at) => [`essay${at}`, "x".repeat(50_000)])],
])("no key is blamed among %s", async (_, rows) => {
  const { options, warnings } = saved(rows);
  await planTable(options);
  expect(warnings).toEqual([]);
});

test("bad input and a different table leave an earlier store as it was", async () => {
  const { options } = saved(wordRows(50));
  await encode(options);
  const before = snapshot(join(options.out, ".."));
  const bad = saved([...wordRows(50), ["one", "too", "many"]]).options.table;
  await expect(encode({ ...options, table: bad, force: true })).rejects.toThrow(/line 52/);
  const other = saved(wordRows(51)).options.table;
  await expect(encode({ ...options, table: other })).rejects.toThrow(/--force/);
  await expect(encode({ M: 2, out: options.out })).rejects.toThrow(/--force/);
  await encode(options);
  expect(snapshot(join(options.out, ".."))).toEqual(before);
});

test("replacing a table warns of new columns, and of a changed code or key", async () => {
  const { options, warnings } = saved(wordRows(5));
  await encode(options);
  await encode({ ...options, table: saved(wordRows(6)).options.table, force: true });
  expect(warnings).toEqual([]);
  const { table } = saved([["a", "b", "c"]], ["word", "meaning", "salary"]).options;
  await encode({ ...options, table, key: "meaning", N: 4, force: true });
  expect(warnings).toEqual([
    expect.stringMatching(
      /changes N from 5 to 4, changes the key from "word" to "meaning", adds 1 column: "salary"$/,
    ),
  ]);
  expect(Object.keys(snapshot(options.out))).not.toContain("shard-5");
});

test.each([
  [{ buckets: 12 }, /power of two.*8 or 16/],
  [{ buckets: 2 ** 25 }, /--buckets/],
  [{ leakageBits: -1 }, /--leakage/],
  [{ only: 6 }, /--only/],
  [{ folder: "." }, /`folder` is for a store of files/],
  [{ exclude: ["meaning"] }, /`exclude` is for a store of files/],
])("encode refuses a table with %j", async (given, message) => {
  const root = tempFolder();
  const error = await encode({ rows: 10, out: join(root, "store"), ...given }).catch((e) => e);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
  expect(snapshot(root)).toEqual({});
});
