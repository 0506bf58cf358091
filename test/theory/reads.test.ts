/** What the cost model says that a server reads, against the bytes that the real answer asks of a shard. */
import { describe, expect, test } from "vitest";
import { answer, query } from "../../protocol/steps.ts";
import { Layout, PACKED, PADDED } from "../../shared/formats/layout.ts";
import { sum, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import { tableCosts } from "../../theory/optimiser/table-costs.ts";
import { schemeNamed } from "../../theory/schemes/index.ts";
import { readBytesOf } from "../../theory/strategy/costs.ts";
import { planFor } from "../../theory/strategy/sampler.ts";
import { settingFor } from "../../theory/strategy/setting.ts";

const RETRIEVALS = 1000;
/** Its stripes are longer than the gaps that a server reads through, so it fetches just what is named. */
const LONG = 72_000;

/** The mean bytes that one server fetched and that all answered, and the standard errors of those means. */
function counted(strategy, layout) {
  const { M, N } = strategy.setting;
  const random = seededRandom(1);
  const samples = times(RETRIEVALS, () => {
    const wanted = random.int(M);
    const { queries } = query(strategy.setting, planFor(strategy, wanted, random), wanted, random);
    let [read, answered] = [0, 0];
    for (const [at, one] of queries.entries()) {
      const shard = { index: at + 1, layout, read: (into) => (read += into.length) };
      for (const chunk of answer(shard, one).chunks) answered += chunk.length;
    }
    return { read: read / N, answered };
  });
  const summary = (key) => {
    const mean = sum(samples.map((one) => one[key])) / RETRIEVALS;
    const squares = sum(samples.map((one) => (one[key] - mean) ** 2));
    return { mean, error: Math.sqrt(squares) / RETRIEVALS };
  };
  return { read: summary("read"), answered: summary("answered") };
}

function expectNear({ mean, error }, predicted) {
  expect(Math.abs(mean - predicted)).toBeLessThanOrEqual(4 * error + 1e-6 * predicted);
  // Otherwise a wrong figure could pass.
  expect(error).toBeLessThan(0.04 * predicted);
}

const layoutOf = (version, N, K, sizes) =>
  new Layout({ version, field: 256, N, K, files: sizes.map((size) => ({ size })) });

const strategyFor = async (scheme, store, amount, demands, kind = "leakageBits") =>
  (await choose(scheme, settingFor(store, demands), { kind, amount })).strategy;

describe("what one server reads", () => {
  test.each([
    ["zyqt", 3, 3, 2, 0],
    ["zyqt", 3, 3, 2, 0.5],
    ["ztsl", 3, 5, 3, 0.4],
    ["olr", 3, 5, 3, 0],
    ["olr", 3, 5, 3, 0.6],
    ["pattern", 3, 5, 3, 0.6],
    ["mix", 6, 5, 2, 1],
    ["diagonal", 6, 5, 3, 0.8],
    ["diagonal", 6, 5, 2, 1, {}, "epsilon"],
    ["thin", 6, 5, 3, 2, {}, "epsilon"],
    ["crowds", 6, 5, 3, 1.8],
    ["star", 6, 5, 2, 1.8, { collude: 2, spare: 1 }],
    ["auto", 4, 3, 3, 0],
    ["auto", 4, 3, 3, 1],
  ])("%s at (%i, %i, %i), with a budget of %f", async (scheme, M, N, K, ...budget) => {
    const strategy = await strategyFor(scheme, { M, N, K }, ...budget);
    const layout = layoutOf(PADDED, N, K, Array(M).fill(LONG));
    // Planning knows the layout of one file alone, as all are equal.
    const predicted = readBytesOf(strategy, layoutOf(PADDED, N, K, [LONG]));
    expectNear(counted(strategy, layout).read, predicted);
  });

  test("a strategy that is listed one by one, and treats the files differently", () => {
    const listed = [
      {
        probability: 0.8,
        value: [
          [0, 1],
          [1, 2],
          [1, 2],
        ],
      },
      {
        probability: 0.2,
        value: [
          [2, 0],
          [0, 2],
          [2, 1],
        ],
      },
    ];
    const setting = settingFor({ M: 3, N: 3, K: 2 });
    const strategy = realise({ scheme: schemeNamed("zyqt"), setting, listed });
    const layout = layoutOf(PADDED, 3, 2, [LONG, LONG, LONG]);
    expectNear(counted(strategy, layout).read, readBytesOf(strategy, layout));
  });

  test.each([[0], [1.2], [1.2, { collude: 2 }]])("a packed store at %f bits", async (...budget) => {
    const sizes = [3, 2, 2, 1, 1, 1].map((times) => times * LONG);
    const layout = layoutOf(PACKED, 5, 3, sizes);
    const strategy = await strategyFor("auto", { M: 6, N: 5, K: 3, layout }, ...budget);
    expectNear(counted(strategy, layout).read, readBytesOf(strategy, layout));
  });

  test("short files are fetched with the gaps between them, but never past their crowd", async () => {
    const layout = layoutOf(PADDED, 5, 3, Array(64).fill(600));
    const strategy = await strategyFor("auto", { M: 64, N: 5, K: 3, isTable: true }, 2);
    const { mean } = counted(strategy, layout).read;
    expect(mean).toBeGreaterThan(readBytesOf(strategy, layout));
    expect(mean).toBeLessThanOrEqual(layout.shardBytes / 4);
  });
});

describe("a table's costs", () => {
  const table = { M: 8, N: 5, K: 3, field: 256, bucketBytes: LONG };

  test.each([[{}], [{ collude: 2 }], [{ spare: 1 }]])(
    "are those counted, with %j",
    async (demands) => {
      const layout = layoutOf(PADDED, 5, 3, Array(8).fill(LONG));
      const ladder = tableCosts(table, demands);
      expect(ladder.map(({ leakageBits }) => leakageBits)).toEqual([0, 1, 2, 3]);
      for (const { leakageBits, readBytes, downloadBytes } of ladder) {
        const strategy = await strategyFor(
          "auto",
          { ...table, isTable: true },
          leakageBits,
          demands,
        );
        const { read, answered } = counted(strategy, layout);
        expectNear(read, readBytes);
        expectNear(answered, downloadBytes);
      }
    },
  );

  test("count whole bits, up to all that name a bucket", () => {
    const ladder = tableCosts({ ...table, M: 2 ** 24 }, {}, [0.9, 8.5, 30]);
    expect(ladder.map(({ leakageBits }) => leakageBits)).toEqual([0, 8, 24]);
    expect(ladder[0].readBytes / ladder[1].readBytes).toBeCloseTo(256, 9);
  });
});
