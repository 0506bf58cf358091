/** Simulations of tables: hits and misses against the input, the three costs, and what is refused. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { optimise, simulate } from "../../index.ts";
import { tempFolder } from "../support/files.ts";
import { makeStore, serveStore } from "../support/stores.ts";
import { makeTable, wordRows } from "../support/tables.ts";

function csvOf(rows) {
  const table = join(tempFolder(), "words.csv");
  writeFileSync(table, `${[["word", "meaning"], ...rows].join("\n")}\n`);
  return { table, key: "word" };
}

const answersOf = ({ findings }) => findings.map(({ answer }) => answer);
const rowsCheck = ({ checks }) => checks.find(({ name }) => name === "rows");
const RUN = { seed: 1, retrievals: 120 };

test("hits and misses are held against the input, and the costs are counted", async () => {
  const out = tempFolder();
  const rows = [...wordRows(300), ...wordRows(100)];
  const result = await simulate({ ...csvOf(rows), ...RUN, buckets: 32, leakageBits: 2.5, out });
  expect(answersOf(result)).toEqual(["yes", "yes", "yes"]);
  expect(result.table).toMatchObject({ rows: 400, revealedBits: 2, wrong: 0, hasInput: true });

  const log = readFileSync(join(out, "retrievals.jsonl"), "utf8")
    .trim()
    .split("\n")
    .map(JSON.parse);
  for (const entry of log)
    expect(entry.rows).toBe(rows.filter(([word]) => word === entry.key).length);
  const hits = log.filter((entry) => entry.rows > 0).length;
  expect(result.table).toMatchObject({ hits, misses: 120 - hits });
  expect(Math.min(hits, 120 - hits)).toBeGreaterThan(30);

  const { measured, expected } = result.phases[0].costs;
  for (const key of Object.keys(expected)) expect(measured[key] / expected[key]).toBeCloseTo(1, 1);
  // What leakage saves is in the queries as well as in the answers.
  const { measuredBytes, zeroLeakageBytes } = result.traffic;
  const [atZero] = (await optimise({ ...csvOf(rows), buckets: 32 })).ladder;
  expect(zeroLeakageBytes - measuredBytes).toBeCloseTo(
    atZero.uploadBytes + atZero.downloadBytes - measured.uploadBytes - measured.downloadBytes,
    3,
  );
  const report = readFileSync(join(out, "report.html"), "utf8");
  expect(report).toContain(`${hits} hits and ${120 - hits} misses`);
  expect(report).toContain("The three costs of a lookup against the budget");
  expect(report).not.toMatch(/\$\{|undefined|NaN/);
});

test("a table of one row has one bucket, and its chart is drawn without a warning", async () => {
  const warn = vi.spyOn(console, "warn");
  onTestFinished(() => warn.mockRestore());
  const out = tempFolder();
  const result = await simulate({ rows: 1, N: 3, K: 2, seed: 1, retrievals: 10, out });
  expect(answersOf(result)).toEqual(["yes", "yes", "yes"]);
  expect(readFileSync(join(out, "report.html"), "utf8")).toContain("the table has one bucket");
  expect(warn).not.toHaveBeenCalled();
});

test("a server that dies and one that lies change no row", async () => {
  const faults = { kills: [{ server: 1, after: 10 }], corrupt: [3] };
  const result = await simulate({
    rows: 500,
    buckets: 16,
    N: 5,
    K: 2,
    leakageBits: 1,
    ...RUN,
    ...faults,
  });
  expect(result).toMatchObject({ passed: true, failures: 0, restarted: 2 });
  expect(rowsCheck(result).status).toBe("passed");
});

test.each([
  [
    "a changed cell",
    (rows) => rows.map(([word, meaning]) => [word, `${meaning}.`]),
    /not the input's/,
  ],
  ["rows in another order", (rows) => rows.toReversed(), /not in their order/],
  ["lost rows", (rows) => rows.slice(0, 50), /found 1 row, and the input has 2/],
])("a store with %s fails, though its buckets are verified", async (_, change, reason) => {
  const rows = [...wordRows(50), ...wordRows(50).map(([word]) => [word, "again"])];
  const servers = await serveStore(makeTable({ rows: change(rows) }));
  const result = await simulate({ ...csvOf(rows), servers, seed: 1, retrievals: 20 });
  expect(result).toMatchObject({ passed: false, failures: 0 });
  expect(answersOf(result)[0]).toBe("no");
  expect(rowsCheck(result).detail).toMatch(reason);
});

test("running servers, with and without the input, and with one key", async () => {
  const store = makeTable();
  const run = { servers: await serveStore(store), seed: 1, retrievals: 10 };
  const blind = await simulate(run);
  expect(blind).toMatchObject({ passed: true, table: { hits: 0, misses: 10, hasInput: false } });
  expect(blind.findings[0].reason).toMatch(/could not be held against an input/);

  const input = csvOf(store.rows);
  const hit = await simulate({ ...run, ...input, want: " word7", collude: 2 });
  expect(hit).toMatchObject({ passed: true, table: { hits: 10, misses: 0 } });
  const miss = await simulate({ ...run, ...input, want: "Word7", leakageBits: 4 });
  expect(miss).toMatchObject({ passed: true, table: { hits: 0, misses: 10 } });
  const longer = await simulate({ ...run, ...csvOf(wordRows(301)), want: "word7" });
  expect(rowsCheck(longer).detail).toBe("the input has rows = 301, and the store has 300");
});

test("what a table cannot take is refused", async () => {
  const servers = await serveStore(await makeStore());
  for (const [options, reason] of [
    [{ exhaustive: true }, /no --exhaustive/],
    [{ epsilon: 1 }, /no --epsilon/],
    [{ scheme: "olr" }, /no --scheme/],
    [{ packed: true }, /is for files/],
    [{ servers }, /hold files, and not a table/],
    [{ rows: undefined, buckets: 4 }, /is for a table/],
  ])
    await expect(simulate({ rows: 10, ...options })).rejects.toThrow(reason);
});
