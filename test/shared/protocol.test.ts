import { hash } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../shared/errors.ts";
import { QueryHistogram } from "../../shared/formats/histogram.ts";
import { createManifest, parseServedManifest, sortByName } from "../../shared/formats/manifest.ts";
import { parseJson } from "../../shared/formats/parse.ts";
import { nameOf } from "../../shared/formats/query-id.ts";
import { range, times } from "../../shared/numbers.ts";
import { distinct, seededRandom } from "../../shared/random.ts";
import { VERSION } from "../../shared/version.ts";
import { damaged } from "../support/damage.ts";
import { ROOT, readJson } from "../support/files.ts";
import { fromFields, overAll } from "../support/matrices.ts";

const entry = (name) => ({ name, size: 5, sha256: "ab".repeat(32) });
const MANIFEST = createManifest({ version: 1, field: 256, N: 3, K: 2 }, ["a", "b"].map(entry));

test("files sort by their UTF-8 bytes, which is not JavaScript's order", () => {
  const names = ["B", "a", "a/b", "é", "\uff5e", "😀"];
  expect(sortByName(names.toReversed().map(entry)).map(({ name }) => name)).toEqual(names);
  expect(names.toSorted()).not.toEqual(names);
});

test("a damaged manifest is refused clearly, or is the same manifest", () => {
  const survives = fc.property(damaged({ ...MANIFEST, index: 2 }), (bytes) => {
    let parsed;
    try {
      parsed = parseServedManifest(parseJson(bytes.toString(), "the manifest"));
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toMatch(/^the manifest/);
      return;
    }
    expect(parsed.manifest).toEqual(MANIFEST);
  });
  fc.assert(survives, { seed: 4, numRuns: 2000 });
});

test.each([
  [{ field: 6, N: 3, K: 2 }, ["a"], /256 or a prime/],
  [{ field: 256, N: 2, K: 3 }, ["a"], /K must not exceed N/],
  [{ field: 256, N: 3, K: 2 }, ["a", "a"], /twice/],
  [{ field: 256, N: 3, K: 2 }, [], /M \(files\)/],
])("a manifest that hashes well must still make sense: %j %j", (code, names, message) => {
  expect(() =>
    parseServedManifest({ ...createManifest({ version: 1, ...code }, names.map(entry)), index: 1 }),
  ).toThrow(message);
});

test("a capped histogram keeps the smallest ids, complete, in any order of arrival", () => {
  const ids = times(300, (at) => nameOf(overAll([[at % 100]], 1), 1).id);
  for (const seed of range(5)) {
    const histogram = new QueryHistogram(10);
    for (const at of distinct(seededRandom(seed), 300, 300)) {
      const bin = histogram.bin(ids[at], () => ({ count: 0 }));
      if (bin) bin.count++;
    }
    const { bins, truncated } = histogram.read();
    expect([...bins]).toEqual(
      [...new Set(ids)]
        .sort()
        .slice(0, 10)
        .map((id) => [id, { count: 3 }]),
    );
    expect(truncated).toBe(true);
  }
});

test("the version is the package's", () => {
  expect(VERSION).toBe(readJson(ROOT, "package.json").version);
});

test("a query's id is the hash of its full matrix as JSON, however it is held", () => {
  for (let seed = 0; seed < 300; seed++) {
    const random = seededRandom(seed);
    const outside = [2, 11, 256, 1000, 65_521][seed % 5];
    const [first, count, after] = times(3, () => random.int(60));
    const [isLinear, stripes] = [seed % 2 === 0, 1 + random.int(2)];
    const width = isLinear ? stripes : 1;
    const rows = times(1 + random.int(3), () => times(count * width, () => random.int(outside)));
    const pad = (files) => times(files * width, () => outside);
    const json = JSON.stringify(rows.map((row) => [...pad(first), ...row, ...pad(after + 1)]));
    const query = fromFields({ first, count, rows, stripes, outside, isLinear });
    expect(nameOf(query, first + count + after + 1).id).toBe(hash("sha256", json).slice(0, 16));
  }
});
