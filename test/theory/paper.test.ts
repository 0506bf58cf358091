/** The worked examples of Orvedal, Lin and Rosnes, at (M, N, K) = (2, 3, 2). */

import { describe, expect, test } from "vitest";
import { listStrategies } from "../../bench/baselines/all-strategies.ts";
import { sum } from "../../shared/numbers.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import { schemeNamed } from "../../theory/schemes/index.ts";

import { answeredRows } from "../support/matrices.ts";
import { ALL_SCHEMES, realise, shape, strategyFor } from "../support/strategies.ts";

// Each table line: the query's rows, i with P(q|1) = z_i / 3, the same for P(q|2), the answer length.
const EXAMPLES = {
  ztsl: {
    strategies: [
      [0, 0],
      [1, 2],
      [2, 1],
    ],
    z: [0.5, 0.3, 0.2],
    download: ([z1]) => 3 + z1,
    table:
      "00/11 1 1 1, 12/20 2 2 1, 21/02 3 3 1, 10/21 1 2 1, 22/00 2 3 1, 01/12 3 1 1, 20/01 1 3 2, 02/10 2 1 2, 11/22 3 2 0",
  },
  olr: {
    strategies: [
      [0, 1],
      [0, 2],
      [1, 0],
      [1, 2],
      [2, 0],
      [2, 1],
    ].map((column) => column.map((entry) => [entry])),
    z: [0.02, 0.07, 0.11, 0.17, 0.26, 0.37],
    download: ([z1, z2, z3, , z5]) => 2 + 2 * (z1 + z2 + z3 + z5),
    table:
      "00/21 1 2 1, 00/12 2 1 1, 21/00 3 5 1, 21/12 4 6 0, 12/00 5 3 1, 12/21 6 4 0, 10/01 1 3 2, 10/22 2 4 1, 01/10 3 1 2",
  },
};

describe.each(Object.entries(EXAMPLES))("%s", (scheme, { strategies, z, download, table }) => {
  const listed = strategies.map((strategy, at) => ({ probability: z[at], strategy }));
  const file = { version: 1, scheme, M: 2, N: 3, K: 2, strategies: listed };
  const strategy = realise(parseStrategyFile(Buffer.from(JSON.stringify(file))));

  test.each(table.split(", "))("has the table's column %s", (line) => {
    const [rows, first, second, length] = line.split(" ");
    const query = rows.split("/").map((row) => [...row].map(Number));
    const chances = [...strategy.logLikelihoods(query)].map(Math.exp);
    expect(chances[0]).toBeCloseTo(z[first - 1] / 3, 12);
    expect(chances[1]).toBeCloseTo(z[second - 1] / 3, 12);
    expect(answeredRows(query, 1)).toBe(Number(length));
  });

  test("has the paper's download", () => {
    expect(2 / strategy.rate).toBeCloseTo(download(z), 12);
  });
});

test("ZTSL leaks the sum of each query's largest likelihood, read off the table", () => {
  const { strategies, z, table } = EXAMPLES.ztsl;
  const listed = strategies.map((strategy, at) => ({ probability: z[at], strategy }));
  const file = { version: 1, scheme: "ztsl", M: 2, N: 3, K: 2, strategies: listed };
  const lines = table.split(", ").map((line) => line.split(" "));
  const L = sum(lines.map(([, first, second]) => Math.max(z[first - 1], z[second - 1]) / 3));
  expect(realise(parseStrategyFile(Buffer.from(JSON.stringify(file)))).leakageBits).toBeCloseTo(
    Math.log2(L),
    12,
  );
});

test.each([
  ["olr", 1500],
  ["zyqt", 216_000],
  ["ztsl", 25],
])("%s has %i strategies at (3, 5, 3)", (name, count) => {
  expect(listStrategies(schemeNamed(name).rules, shape(3, 5, 3))).toHaveLength(count);
});

test.each(ALL_SCHEMES)("%s reaches the capacity at zero leakage, at any M", async (name) => {
  for (const [M, N, K] of [
    [2, 3, 2],
    [3, 5, 3],
    [4, 6, 4],
    [100_000, 7, 3],
  ]) {
    const { rate, leakageBits } = await strategyFor(name, [M, N, K], 0);
    const series = sum(Array.from({ length: M }, (_, power) => (K / N) ** power));
    expect(rate).toBeCloseTo(1 / series, 12);
    expect(leakageBits).toBe(0);
  }
});
