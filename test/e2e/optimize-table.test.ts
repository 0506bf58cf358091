/** `optimize` on a table, held against the store that `encode` makes, and the commands that take none. */
import { statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { curve, encode, optimise } from "../../index.ts";
import { range } from "../../shared/numbers.ts";
import { tempFolder, writeFiles } from "../support/files.ts";
import { succeeded, wpir } from "../support/processes.ts";
import { wordRows } from "../support/tables.ts";

function wordsFile(count = 3000) {
  const lines = [["word", "meaning"], ...wordRows(count)].map((cells) => cells.join(","));
  return join(writeFiles(tempFolder(), { "words.csv": lines.join("\n") }), "words.csv");
}

const refusal = (cause) => ({ code: 2, stdout: "", stderr: expect.stringMatching(cause) });

describe("optimise({ table })", () => {
  test("each line of the ladder is for the store that encode makes with that budget", async () => {
    const table = { table: wordsFile(), key: "word" };
    const plan = await optimise({ ...table, leakageBits: 3.7 });
    expect(plan.ladder.map(({ leakageBits }) => leakageBits)).toEqual(range(plan.ladder.length));
    expect(2 ** (plan.ladder.length - 1)).toBe(plan.ladder.at(-1).M);
    for (const leakageBits of [0, 3]) {
      const { manifest } = await encode({ ...table, leakageBits, out: tempFolder() });
      const { M, bucketBytes } = manifest;
      expect(plan.ladder[leakageBits]).toMatchObject({ M, bucketBytes });
    }
    const { M, leakageBits, ...own } = plan.ladder[3];
    expect(plan).toMatchObject({ ...own, leakageBits, shape: { M }, rows: 3000 });
    expect(plan.tableBytes).toBe(statSync(table.table).size);
  });

  test("the number of buckets changes with the budget, unless it is fixed", async () => {
    const countsIn = ({ ladder }) => new Set(ladder.map(({ M }) => M));
    expect(countsIn(await optimise({ rows: 100_000, N: 14, K: 10 })).size).toBeGreaterThan(1);
    const fixed = await optimise({ rows: 1000, buckets: 64, link: "4g" });
    expect([...countsIn(fixed)]).toEqual([64]);
    // Each bit halves the reading, and the sixth names the bucket, which 3 of 5 servers then read.
    const { ladder, storeBytes } = fixed;
    expect(ladder.map(({ readBytes }) => readBytes)).toEqual(
      range(7).map((bits) => expect.closeTo((0.6 * (storeBytes / 5)) / 2 ** bits, 6)),
    );
    expect(ladder[0].seconds).toBe(fixed.time.predictedSeconds);
  });

  test.each([
    [{ epsilon: 1 }, /a table takes no --epsilon/],
    [{ scheme: "mix" }, /a table takes no --scheme/],
    [{ collude: 3 }, /needs N ≥ K \+ T \+ S/],
    [{ link: "slow" }, /slow/],
    [{ M: 4 }, /`M` is for a store of files/],
  ])("%j is refused before the table is read", async (options, cause) => {
    await expect(optimise({ table: "missing.csv", ...options })).rejects.toThrow(cause);
  });

  test("curve refuses a table", async () => {
    await expect(curve({ table: "words.csv" })).rejects.toThrow(/optimise/);
  });
});

describe("wpir optimize", () => {
  test("shows the ladder beside the whole table, and proves the strategy", async () => {
    const path = wordsFile();
    const { stdout } = succeeded(
      await wpir`optimize ${path} --key word --leakage 2 --collude 2 --link 4g --prove`,
    );
    expect(stdout).toMatch(/^reveals +2 bits +any 2 servers together learn/m);
    expect(stdout).toMatch(/--leakage +buckets +up +down +a server reads +on 4g/);
    expect(stdout).toMatch(/^whole table .* ms$/m);
    expect(stdout).toMatch(/the store that encode makes with that --leakage/);
    expect(stdout).toMatch(/: PROVED/);
  });

  test("says what a server reads where sizes are known, and only there", async () => {
    const folder = writeFiles(tempFolder(), { a: "a".repeat(900), b: "b".repeat(300) });
    const planOf = async (...words) =>
      JSON.parse(succeeded(await wpir`optimize ${words} --json`).stdout);
    // With no leakage a server reads 3/5 of its shard, which is a third of the files.
    expect(await planOf(folder)).toMatchObject({ readBytes: 240, padded: { readBytes: 360 } });
    expect((await planOf("-M", "10", "--file-size", "300")).readBytes).toBeCloseTo(600, 9);
    expect(await planOf("-M", "10")).not.toHaveProperty("readBytes");
  });

  test.each([
    ["optimize TABLE --key word --out s.json", /no strategy to save/],
    ["optimize TABLE --key word --strategy s.json", /a table takes no --strategy/],
    ["optimize --rows 100 --smallest-crowd 2", /a table takes no --smallest-crowd/],
    ["curve TABLE", /optimize TABLE.*simulate TABLE/],
    ["live TABLE --key word", /optimize TABLE.*simulate TABLE/],
    ["deploy kubernetes TABLE", /deploy compose TABLE/],
    ["deploy kubernetes --rows 100", /deploy compose TABLE/],
    ["deploy kubernetes photos", /takes no arguments/],
    ["deploy compose TABLE --key word --rate 0.5", /a table takes no --rate/],
    ["deploy compose TABLE --key wrod", /wrod/],
    ["deploy compose /dev/stdin --key word", /cannot mount/],
  ])("%s is refused", async (line, cause) => {
    const words = line.split(" ").map((word) => (word === "TABLE" ? wordsFile(5) : word));
    expect(await wpir`${words}`).toMatchObject(refusal(cause));
  });
});

test("a budget whose query is over the limit is warned of in a plan, and refused in a deployment", async () => {
  const warnings = [];
  const table = { rows: 10, buckets: 2 ** 24, onWarning: (text) => warnings.push(text) };
  const refused = () => warnings.filter((text) => /would refuse.*--leakage 2 would fit/.test(text));
  await optimise({ ...table, leakageBits: 2 });
  expect(refused()).toHaveLength(0);
  await optimise({ ...table, leakageBits: 1 });
  expect(refused()).toHaveLength(1);
  expect(await wpir`deploy compose --rows 10 --buckets 16777216`).toMatchObject(
    refusal(/--leakage 2 would fit/),
  );
});
