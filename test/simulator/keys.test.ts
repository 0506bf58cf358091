/** The keys that a simulation looks up, and the proof at the largest number of buckets. */
import { expect, test } from "vitest";
import { times } from "../../shared/numbers.ts";
import { goodnessOfFit } from "../../simulator/audit/statistics.ts";
import { KeyChooser } from "../../simulator/run/keys.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { proveRequest } from "../../theory/proof/prove.ts";
import { settingFor } from "../../theory/strategy/setting.ts";
import { bitsOf, wordRows } from "../support/tables.ts";

const COLUMNS = {
  rowFormat: "cells",
  columns: ["word", "meaning"],
  key: "word",
  ignoreCase: false,
};

async function keysOf(rows, M, retrievals, seed = 1) {
  const source = {
    keyAt: 0,
    async forEachRow(visit) {
      for (const [at, cells] of rows.entries()) visit(cells, at + 1);
      return COLUMNS;
    },
  };
  const chooser = await KeyChooser.open({ ...COLUMNS, M }, source, { seed, retrievals });
  return times(retrievals, (at) => chooser.keyOf(at + 1));
}

test("buckets are uniform, even if all the rows are in a quarter of them", async () => {
  const rows = wordRows(400).filter(([word]) => bitsOf(word, 2) === 0);
  const keys = await keysOf(rows, 16, 4000);
  for (const { key, bucket } of keys) expect(bitsOf(key, 4)).toBe(bucket);
  const cells = times(16, (at) => ({
    observed: keys.filter(({ bucket }) => bucket === at).length,
    expected: 250,
  }));
  expect(goodnessOfFit(cells)).toBeGreaterThan(0.001);
  // So few buckets have rows that every lookup in one of them is a hit.
  for (const { bucket, rows: own } of keys) expect(own.count).toBe(Number(bucket < 4));
});

test("about half of the keys are hits, with all their rows however far apart those stand", async () => {
  const rows = [...wordRows(3000), ...wordRows(3000).reverse(), ...wordRows(1000)];
  const keys = await keysOf(rows, 8, 400);
  const hits = keys.filter(({ key }) => key.startsWith("word"));
  expect(Math.abs(hits.length - 200)).toBeLessThan(40);
  for (const { key, rows: own } of keys)
    expect(own.count).toBe(rows.filter(([word]) => word === key).length);
});

test("the seed decides the keys, at any number of buckets", async () => {
  const run = async (seed) =>
    (await keysOf(wordRows(100), 2 ** 24, 50, seed)).map(({ key }) => key);
  expect(await run(1)).toEqual(await run(1));
  expect(await run(1)).not.toEqual(await run(2));
});

test("a table of 2^24 buckets is proved", async () => {
  const setting = settingFor({ M: 2 ** 24, N: 5, K: 3, isTable: true });
  const { strategy } = await choose("auto", setting, { kind: "leakageBits", amount: 12 });
  expect(proveRequest(strategy)).toMatchObject({
    passed: true,
    repeatLeakageBits: 12,
    smallestCrowd: 4096,
  });
});
