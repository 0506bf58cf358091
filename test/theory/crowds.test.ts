import { describe, expect, test } from "vitest";
import { audit, optimise } from "../../index.ts";
import { range, sum, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { rateAt, traceCurve } from "../../theory/optimiser/curve.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import { crowds } from "../../theory/schemes/crowds.ts";
import { SplitCosts } from "../../theory/schemes/splits/costs.ts";
import { pathFinder } from "../../theory/schemes/splits/path.ts";
import REFERENCE from "../fixtures/crowds.json";
import {
  choose,
  expectClose,
  packedSetting,
  realise,
  shape,
  strategyDocument,
  walked,
} from "../support/strategies.ts";

const [{ sizes: SIZES }, ...ROWS] = REFERENCE;
const best = async (setting, leakageBits, name = "crowds") =>
  (await choose(name, setting, { leakageBits })).strategy;

const heavyTailed = (count, random) =>
  times(count, () => Math.floor(200 * (1e6 / (1 + random.int(1e6))) ** 0.9));

test.each(ROWS.filter(({ collude, spare }) => collude === 1 && spare === 0))(
  "the reference values for $files files at ($N, $K), in crowds of $smallestCrowd or more",
  async ({ files, N, K, smallestCrowd, points }) => {
    const setting = {
      ...(files === "sizes" ? packedSetting(SIZES, N, K) : shape(files, N, K)),
      smallestCrowd,
    };
    const curve = await traceCurve(crowds, setting);
    for (const { leakageBits, rate } of points) {
      const strategy = await best(setting, leakageBits);
      expectClose(strategy.rate, rate);
      expectClose(rateAt(curve, leakageBits), rate);
      expect(strategy.leakageBits).toBeLessThanOrEqual(leakageBits + 1e-9);
      expectClose((await choose("crowds", setting, { rate })).strategy.rate, rate);
    }
  },
);

test.each([
  [3, 2, [40, 17, 3, 0]],
  [3, 1, [90, 31, 30, 5, 1]],
  [2, 1, [500, 90, 31, 30, 5, 1]],
  [4, 2, [64, 33, 8, 8, 1]],
  [5, 2, [100, 7]],
  [3, 3, [100, 40, 41, 7, 0]],
  [3, 2, [9]],
])("the audit confirms it at (%i, %i) on the sizes %j", async (N, K, sizes) => {
  for (const field of [256, 7, 257]) {
    for (const bits of [0, 0.4, 0.9, 1.3, 1.7, 9]) {
      const strategy = await best(packedSetting(sizes, N, K, field), bits);
      const result = await audit(walked(strategy));
      expect(result.checks.filter(({ status }) => status !== "passed")).toEqual([]);
      expectClose(result.rate, strategy.rate, 1e-9);
      expectClose(result.leakageBits, strategy.leakageBits, 1e-9);
    }
  }
});

test("a coin between splits whose lone files differ leaks less than the mean of the two", async () => {
  const splits = [
    { probability: "1/2", runs: [{ alone: 1 }, { crowds: 1, of: 2 }] },
    { probability: "1/2", runs: [{ crowds: 1, of: 2 }, { alone: 1 }] },
  ];
  const file = { version: 2, scheme: "crowds", M: 3, N: 2, K: 1, splits };
  const result = await audit(realise(parseStrategyFile(Buffer.from(JSON.stringify(file)))));
  expect(result).toMatchObject({ passed: true, leakageBits: expect.closeTo(Math.log2(1.75), 9) });
});

describe("above 2,000 files", () => {
  /** The recursion as it is defined, over every start. */
  function plainBest(
    { lengths, setting: { M, smallestCrowd }, rules: { decay } },
    price,
    lonePrice,
  ) {
    const least = new Float64Array(M + 1).fill(Infinity).fill(0, 0, 1);
    for (let a = 0; a < M; a++) {
      least[a + 1] = Math.min(least[a + 1], least[a] + lengths[a] + lonePrice);
      for (let b = a + 1, each = 0, weight = 1; b <= M; b++) {
        each += lengths[b - 1] * weight;
        weight = weight < 1e-30 ? 0 : weight * decay;
        if (b - a >= smallestCrowd)
          least[b] = Math.min(least[b], least[a] + (b - a) * each + price);
      }
    }
    return least[M];
  }

  test.each([
    [5, 3, 1],
    [20, 17, 1],
    [20, 17, 7],
    [100, 99, 1],
    [3, 3, 1],
    [3, 3, 40],
  ])(
    "the path at (%i, %i), with crowds from %i, is within 0.1%% of the plain recursion",
    (N, K, smallestCrowd) => {
      const setting = { ...packedSetting(heavyTailed(2500, seededRandom(N)), N, K), smallestCrowd };
      const prices = new SplitCosts(setting, crowds.rulesFor(setting));
      const find = pathFinder(prices);
      for (const price of range(9).map((power) => 10 ** power)) {
        const lonePrice = K < N && smallestCrowd === 1 ? (price * K) / N : Infinity;
        const split = find(price, lonePrice);
        const spent = sum(split.map(({ count, isAlone }) => count * (isAlone ? lonePrice : price)));
        const ratio = (prices.pointOf(split).cost + spent) / plainBest(prices, price, lonePrice);
        expect(ratio).toBeGreaterThan(1 - 1e-9);
        expect(ratio).toBeLessThan(1.001);
        expect(Math.min(...split.map(({ size }) => size))).toBeGreaterThanOrEqual(smallestCrowd);
      }
    },
  );

  test.each([
    [20, 17],
    [5, 3],
    [4, 4],
  ])("equal files at (%i, %i) need no path, and lose nothing by that", async (N, K) => {
    const size = K * (N - K || 1) * 10;
    for (const bits of [1, 5, 8, 10.5]) {
      const [even, path] = [
        await best(shape(2503, N, K), bits),
        await best(
          packedSetting(
            times(2503, () => size),
            N,
            K,
          ),
          bits,
        ),
      ];
      expectClose(even.rate / path.rate, 1, 1e-3);
    }
  });
});

describe("auto", () => {
  test.each([
    [{ M: 16, N: 8, K: 7, leakageBits: 2 }, "diagonal", 0.304662, /--scheme pattern/],
    [{ M: 1000, N: 6, K: 4, leakageBits: 8 }, "diagonal", 0.447888, /--scheme pattern/],
    [{ M: 16, N: 8, K: 7, leakageBits: 2, scheme: "crowds" }, "crowds", 0.302065, /^$/],
    [{ M: 1000, N: 6, K: 4, leakageBits: 8, scheme: "mix" }, "mix", 1 / (3 - 510 / 666), /^$/],
    [{ M: 4, N: 3, K: 3, leakageBits: 2 }, "crowds", 1, /^$/],
    [{ M: 4, N: 3, K: 3, rate: 0.5 }, "crowds", 0.5, /^$/],
    [{ M: 4, N: 3, K: 3 }, "pattern", 0.25, /^$/],
    [{ M: 4, N: 3, K: 3, leakageBits: 2, scheme: "olr" }, "olr", 0.25, /--scheme crowds can/],
    [{ M: 4, N: 3, K: 2, leakageBits: 2, smallestCrowd: 2 }, "crowds", 0.6, /^$/],
  ])("for %j is %s", async (options, scheme, rate, note) => {
    const notes = [];
    const strategy = await optimise({ ...options, onWarning: (text) => notes.push(text) });
    expect(strategy).toMatchObject({ scheme, rate: expect.closeTo(rate, 5) });
    expect(notes.join()).toMatch(note);
  });

  test("refuses what a scheme cannot keep", async () => {
    await expect(best(packedSetting([5, 1], 3, 2), 1, "mix")).rejects.toThrow(
      /mix assumes equal files/,
    );
    await expect(optimise({ M: 4, scheme: "olr", smallestCrowd: 2 })).rejects.toThrow(
      /has no crowds/,
    );
    await expect(optimise({ M: 4, smallestCrowd: 5 })).rejects.toThrow(/from 1 to 4, got 5/);
  });
});

test("a strategy file keeps the splits, the sizes and the smallest crowd, and is checked", async () => {
  const setting = { ...packedSetting(SIZES, 5, 3, 257), smallestCrowd: 3 };
  const { recipe, strategy } = await choose("auto", setting, { leakageBits: 2.3 });
  const document = strategyDocument(recipe, strategy);
  const load = (changes) =>
    realise(parseStrategyFile(Buffer.from(JSON.stringify({ ...document, ...changes }))));
  expect(load()).toMatchObject({ rate: strategy.rate, leakageBits: strategy.leakageBits });
  expect(() => load({ smallestCrowd: 50 })).toThrow(/has a crowd under/);
  expect(() => load({ sizes: SIZES })).toThrow(/longest first/);
  expect(() => load({ splits: [{ probability: 1, runs: [{ crowds: 1, of: 5 }] }] })).toThrow(
    /covers 5 files/,
  );
  expect(() => load({ scheme: "mix" })).toThrow(/cannot keep --smallest-crowd/);
  expect(() => load({ scheme: "mix", smallestCrowd: 1 })).toThrow(/assumes equal files/);
});
