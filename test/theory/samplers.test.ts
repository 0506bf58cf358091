import { beforeAll, describe, expect, test } from "vitest";
import { range, sum, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { goodnessOfFit } from "../../simulator/audit/statistics.ts";
import { answeredRows } from "../support/matrices.ts";
import {
  ALL_SCHEMES,
  countQuerySets,
  expectClose,
  querySets,
  strategyFor,
} from "../support/strategies.ts";

const CASES = ALL_SCHEMES.flatMap((name) =>
  [
    [[2, 3, 2], 0],
    [[3, 3, 2], 0.4],
    [[3, 4, 2], 0.5],
    [[3, 3, 1], 0.3],
    [[2, 5, 2], 0.2],
  ].map((rest) => [name, ...rest]),
).concat([
  ["olr", [3, 4, 3], 0],
  ["olr", [2, 5, 3], 0.3],
  ["pattern", [3, 5, 3], 0.6],
]);

/** Every query that can be sent, with P(q|m) for each m. */
function likelihoods(strategy) {
  const all = new Map();
  for (const { queries } of querySets(strategy)) {
    for (const query of queries) all.set(JSON.stringify(query), query);
  }
  return new Map(
    [...all].map(([key, query]) => [key, [...strategy.logLikelihoods(query)].map(Math.exp)]),
  );
}

describe.each(CASES)("%s at %j within %d bits", (name, dimensions, bits) => {
  const [M, N, K] = dimensions;
  let [strategy, table] = [];
  beforeAll(async () => {
    strategy = await strategyFor(name, dimensions, bits);
    table = [...likelihoods(strategy)];
  });

  test("has the rate and leakage that its concrete queries add up to", () => {
    const { r } = strategy.shape;
    for (const m of range(M)) {
      expectClose(sum(table.map(([, chances]) => chances[m])), 1, 1e-9);
      const rows = sum(
        table.map(([key, chances]) => chances[m] * answeredRows(JSON.parse(key), r)),
      );
      expectClose((K * r) / (N * rows), strategy.rate, 1e-9);
    }
    expectClose(
      Math.log2(sum(table.map(([, chances]) => Math.max(...chances)))),
      strategy.leakageBits,
      1e-9,
    );
  });

  test("sends each query as often as P(q|m) says, to the first server and the last", () => {
    const random = seededRandom(7, `${name}${dimensions}`);
    const samples = 4000;
    for (const [wanted, server] of [
      [0, 0],
      [M - 1, N - 1],
    ]) {
      const counts = new Map();
      for (const _ of range(samples)) {
        const key = JSON.stringify(strategy.sample(wanted, random)[server]);
        counts.set(key, (counts.get(key) ?? 0) + 1);
      }
      // Rare queries share a cell with their neighbours in the list.
      const cells = [{ observed: 0, expected: 0 }];
      for (const [key, chances] of table) {
        if (cells[0].expected >= 20) cells.unshift({ observed: 0, expected: 0 });
        cells[0].observed += counts.get(key) ?? 0;
        cells[0].expected += samples * chances[wanted];
      }
      expect(sum(cells.map(({ observed }) => observed))).toBe(samples);
      expect(goodnessOfFit(cells.filter(({ expected }) => expected > 0))).toBeGreaterThan(1e-5);
    }
  });
});

test("likelihoods do not underflow at a thousand files", async () => {
  const strategy = await strategyFor("mix", [1000, 6, 4], 1);
  const [query] = strategy.sample(5, seededRandom(1));
  const logs = strategy.logLikelihoods(query);
  expect(logs[5]).toBeCloseTo(-1000 * Math.log(3) + Math.log(1 - 1.5 / 999), 6);
  expect(new Set(logs).size).toBe(1);
});

test.each(ALL_SCHEMES)("%s gives no chance to a query that it never sends", async (name) => {
  const strategy = await strategyFor(name, [2, 3, 2], 0.3);
  for (const query of [
    [
      [0, 0],
      [0, 0],
    ],
    [
      [9, 0],
      [1, 1],
    ],
    [[0]],
    times(5, () => [0, 1]),
  ]) {
    expect([...strategy.logLikelihoods(query)]).toEqual([-Infinity, -Infinity]);
  }
});

test("an exhaustive run is counted, or refused with its count", async () => {
  expect(countQuerySets(await strategyFor("zyqt", [2, 3, 2], 0))).toBe(2 * 6 ** 2);
  const large = await strategyFor("zyqt", [3, 5, 3], 0);
  expect(() => countQuerySets(large)).toThrow(/648,000 retrievals/);
});
