/** Properties of a table's format, with no socket and no disk, and fuzz runs of its parsers. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { findLines } from "../../client/retrieval/lookup.ts";
import { shardInMemory, shardsOf } from "../../protocol/encode.ts";
import { encodeTableInMemory } from "../../protocol/encode-table.ts";
import { answer, query, recover } from "../../protocol/steps.ts";
import { InputError } from "../../shared/errors.ts";
import { decodeRows, encodeRow } from "../../shared/formats/bucket.ts";
import { parseServedManifest } from "../../shared/formats/manifest.ts";
import { parseJson } from "../../shared/formats/parse.ts";
import { storeOf } from "../../shared/formats/store.ts";
import { createTableManifest } from "../../shared/formats/table-manifest.ts";
import { range, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { planFor } from "../../theory/strategy/sampler.ts";
import { settingFor } from "../../theory/strategy/setting.ts";
import { damaged, mutated } from "../support/damage.ts";
import { wordRows } from "../support/tables.ts";

const WORDS = { rowFormat: "cells", columns: ["word", "meaning"], key: "word", ignoreCase: false };
const encode = (rows, given) =>
  encodeTableInMemory(rows, { ...WORDS, field: 256, M: 4, N: 5, K: 3, ...given });

/** A function that retrieves a bucket by the protocol's three steps, with the code's padding. */
async function fetcherOf({ store, data }, bits = 0) {
  const budget = { kind: "leakageBits", amount: bits };
  const { strategy } = await choose("auto", settingFor(store), budget);
  const random = seededRandom(1);
  return (bucket, from = data) => {
    const { queries, secret } = query(store, planFor(strategy, bucket, random), bucket, random);
    const answers = from.map((bytes, j) =>
      answer(shardInMemory(store.layout, j + 1, bytes), queries[j]),
    );
    const [pieces, kept] = [recover(store, secret, answers), []];
    let next = pieces.next();
    for (; !next.done; next = pieces.next())
      if (next.value.file === bucket) kept.push(Buffer.from(next.value.bytes));
    return { isVerified: next.value.isVerified, bytes: Buffer.concat(kept), pieces: kept.length };
  };
}

const ODD = ["", " ", "007", "\0", "\ufeffa", 'a"b\\', "a\r\nb", "\u2028", "😀", "x".repeat(127)];
const text = fc.oneof(
  fc.constantFrom(...ODD, "é".repeat(8200)),
  fc.string({ unit: "binary", maxLength: 6 }),
);
const keyText = fc
  .oneof(fc.constantFrom("a", "A", " a", "\u00e9", "e\u0301", "__proto__"), text)
  .filter((key) => key.trim() !== "");

const tables = fc
  .uniqueArray(fc.oneof(fc.constantFrom("constructor", "2", "1"), text), { maxLength: 3 })
  .map((names) => [...names, "__proto__"])
  .chain((columns) => fc.tuple(fc.constant(columns), fc.nat(columns.length - 1)))
  .chain(([columns, keyAt]) =>
    fc.record({
      columns: fc.constant(columns),
      key: fc.constant(columns[keyAt]),
      rows: fc.array(fc.tuple(...columns.map((_, at) => (at === keyAt ? keyText : text)))),
      ignoreCase: fc.boolean(),
      M: fc.constantFrom(1, 2, 16),
      field: fc.constantFrom(256, 7, 257, 65_521),
      K: fc.integer({ min: 1, max: 5 }),
      bits: fc.nat(5),
    }),
  );

test("any table gives each key the rows that a search of its input gives", async () => {
  const roundTrips = fc.asyncProperty(tables, keyText, async ({ rows, bits, ...table }, other) => {
    const encoded = encode(rows, table);
    const served = JSON.parse(JSON.stringify({ ...encoded.manifest, index: 1 }));
    const { manifest } = parseServedManifest(served);
    const fetch = await fetcherOf(encoded, bits);
    const keyAt = table.columns.indexOf(table.key);
    const form = (key) => (table.ignoreCase ? key.toLowerCase() : key).trim().normalize();
    const found = findLines(manifest, [other, ...rows.map((row) => row[keyAt])], (bucket) => {
      const { isVerified, bytes } = fetch(bucket);
      expect(isVerified).toBe(true);
      return bytes;
    });
    for (const { key, lines } of found) {
      const cells = lines
        .map((line) => new Map(Object.entries(JSON.parse(line))))
        .map((members) => table.columns.map((name) => members.get(name)));
      expect(cells).toEqual(rows.filter((row) => form(row[keyAt]) === form(key)));
    }
  });
  await fc.assert(roundTrips, { seed: 31, numRuns: 100 });
});

describe.each([256, 7, 257, 65_521])("over the field of %i", (field) => {
  /** A table whose buckets do not fill the code's last symbols. */
  const small = () =>
    times(3, (more) => encode([["a", "x".repeat(40 + more)], ...wordRows(2)], { field })).find(
      ({ store, manifest }) => store.layout.paddedBytes(0) > manifest.bucketBytes,
    );

  function passes(store, bucket, bytes, pieceBytes) {
    const check = store.checkOf(bucket, bytes.length);
    for (let at = 0; at < bytes.length; at += pieceBytes)
      check.update(bytes.subarray(at, at + pieceBytes));
    return check.passed();
  }

  test("every changed byte of a bucket fails the check, in pieces of any length", async () => {
    const table = small();
    const fetch = await fetcherOf(table);
    for (const bucket of range(4)) {
      const { bytes } = fetch(bucket);
      expect(bytes.length).toBeGreaterThan(table.manifest.bucketBytes);
      for (const pieceBytes of [1, 31, bytes.length]) {
        expect(passes(table.store, bucket, bytes, pieceBytes)).toBe(true);
        const unnoticed = range(bytes.length).filter((at) =>
          passes(table.store, bucket, bytes.with(at, bytes[at] ^ (1 << (at % 8))), pieceBytes),
        );
        expect(unnoticed).toEqual([]);
      }
    }
  });

  test("every changed symbol of a share fails the retrieval, the code's padding too", async () => {
    const table = encode(wordRows(9), { field, N: 3 });
    const { layout } = table.store;
    const fetch = await fetcherOf(table, 2);
    expect(fetch(1).isVerified).toBe(true);
    for (const [shard, bytes] of table.data.entries()) {
      for (let at = layout.offsetOf(1); at < layout.offsetOf(2); at += layout.field.symbolBytes) {
        const changed = Uint8Array.from(bytes).with(at, bytes[at] === 0 ? 1 : bytes[at] - 1);
        expect(fetch(1, table.data.with(shard, changed)).isVerified, `${shard} ${at}`).toBe(false);
      }
    }
  });

  test("another bucket in its place fails, even one with the same rows and its own path", async () => {
    const table = encode(wordRows(5), { field, M: 8 });
    const fetch = await fetcherOf(table);
    const buckets = times(8, (bucket) =>
      fetch(bucket).bytes.subarray(0, table.manifest.bucketBytes),
    );
    for (const [from, bytes] of buckets.entries()) {
      const copies = shardsOf(
        table.store.layout,
        times(8, () => bytes),
      );
      // Two empty buckets side by side are the same bytes, and either is right in both places.
      expect(times(8, (bucket) => fetch(bucket, copies).isVerified)).toEqual(
        buckets.map((own, bucket) => bucket >> 1 === from >> 1 && own.equals(bytes)),
      );
    }
  });
});

test.each([256, 257])("a bucket of two segments is checked in both (%i)", async (field) => {
  // The second segment starts 20 bytes before the bucket ends, and so inside its path.
  const rows = [["a", "x".repeat(720_720 - 32 - 5 + 20)]];
  const table = encode(rows, { field, M: 2, N: 1, K: 1 });
  const { layout } = table.store;
  const fetch = await fetcherOf(table, 1);
  expect(fetch(1)).toMatchObject({ isVerified: true, pieces: 2 });
  expect(findLines(table.manifest, ["a"], (at) => fetch(at).bytes)[0].lines).toHaveLength(1);
  for (const symbol of [0, 720_700, 720_719, 720_720, layout.shareOf(1) - 1]) {
    const [bytes, at] = [table.data[0], layout.offsetOf(1) + symbol * layout.field.symbolBytes];
    const changed = new Uint8Array(bytes).fill(bytes[at] === 0 ? 1 : bytes[at] - 1, at, at + 1);
    expect(fetch(1, [changed]).isVerified, `${symbol}`).toBe(false);
  }
});

test("any bytes are refused as a malformed bucket, or give rows that they have room for", () => {
  const valid = Buffer.concat([...wordRows(3), ["é", "x".repeat(200)]].map(encodeRow));
  const bodies = fc.oneof(mutated(valid), fc.uint8Array({ maxLength: 40 }));
  const outcomes = new Set();
  const survives = fc.property(bodies, fc.integer({ min: 1, max: 3 }), (body, width) => {
    let rows;
    try {
      rows = decodeRows(body, width);
    } catch (error) {
      outcomes.add(error.message);
      return;
    }
    outcomes.add("read");
    const again = Buffer.concat(rows.map(encodeRow));
    expect(again.length).toBeLessThanOrEqual(body.length);
    expect(decodeRows(again, width)).toEqual(rows);
  });
  fc.assert(survives, { seed: 31, numRuns: 3000 });
  expect(outcomes).toEqual(new Set(["read", "the table was published with a malformed bucket"]));
});

describe("a table's manifest", () => {
  const { manifest } = encode(wordRows(9));

  function parsed(text) {
    try {
      return parseServedManifest(parseJson(text, "the manifest")).manifest;
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
      return undefined;
    }
  }

  test("that is damaged is refused clearly, or is the same manifest", () => {
    const survives = fc.property(damaged({ ...manifest, index: 2 }), (bytes) => {
      expect(parsed(bytes.toString()) ?? manifest).toEqual(manifest);
    });
    fc.assert(survives, { seed: 31, numRuns: 2000 });
  });

  test("that is false but hashes to its id is refused clearly, or describes a possible store", () => {
    const values = fc.constantFrom(-1, 0, 1, 2, 3, 0.5, 7, 2 ** 24, 2 ** 25, 2 ** 30, 2 ** 53, "");
    const changes = fc.dictionary(
      fc.constantFrom("field", "M", "N", "K", "bucketBytes", "rows", "key", "columns"),
      fc.oneof(values, fc.constantFrom([], ["word"], ["word", "word"])),
      { maxKeys: 2 },
    );
    const survives = fc.property(changes, (changed) => {
      const claimed = createTableManifest({ ...manifest, ...changed });
      const table = parsed(JSON.stringify({ ...claimed, index: 1 }));
      if (!table) return;
      expect(range(25).map((d) => 2 ** d)).toContain(table.M);
      expect(table.columns.filter((name) => name === table.key)).toHaveLength(1);
      expect(
        storeOf(table)
          .checkOf(table.M - 1, table.bucketBytes)
          .passed(),
      ).toBe(false);
    });
    fc.assert(survives, { seed: 31, numRuns: 1000 });
  });
});
