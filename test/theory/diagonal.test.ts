import { expect, test } from "vitest";
import { audit, curve, optimise } from "../../index.ts";
import { rateAt } from "../../theory/optimiser/curve.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import REFERENCE from "../fixtures/diagonal.json";
import {
  expectClose,
  live,
  plannerFor,
  realise,
  solve,
  strategyDocument,
} from "../support/strategies.ts";

test.each(REFERENCE)("the reference values at ($M, $N, $K)", async ({ points, ...shape }) => {
  for (const { rate, leakageBits, epsilon } of points) {
    const budget = epsilon === undefined ? { leakageBits } : { epsilon };
    const strategy = await optimise({ ...shape, ...budget, scheme: "diagonal" });
    expectClose(strategy.rate, rate, 1e-9);
    expectClose(strategy.leakageBits, leakageBits, 1e-9);
    if (epsilon !== undefined) continue;
    const byRate = await optimise({ ...shape, rate, scheme: "diagonal" });
    expectClose(byRate.leakageBits, leakageBits, 1e-7);
  }
});

// docs/diagonal.md lists these.
test.each([
  [2, 5, 3],
  [4, 5, 3],
  [12, 3, 2],
  [4, 6, 4],
  [5, 4, 3],
  [3, 7, 4],
  [4, 5, 2],
  [5, 4, 2],
])("at (%i, %i, %i) its curve is that of pattern's programme", async (M, N, K) => {
  const { curves } = await curve({ M, N, K, scheme: ["diagonal", "pattern"] });
  for (const [one, other] of [curves, curves.toReversed()])
    for (const { leakageBits, rate } of one.corners)
      expectClose(rateAt(other, leakageBits), rate, 1e-7);
});

test.each([
  [3, 5, 3],
  [4, 3, 2],
  [3, 6, 4],
  [3, 5, 2],
  [3, 4, 2],
  [2, 10, 4],
])("a walk of its sampler at (%i, %i, %i) confirms every claim", async (M, N, K) => {
  const budgets = [{}, { leakageBits: 0.3 }, { epsilon: 1.5 }, { mutualInformationBits: 0.1 }];
  for (const budget of budgets) {
    const strategy = await optimise({ M, N, K, ...budget, scheme: "diagonal" });
    const found = await audit({ ...strategy, sample: (...all) => strategy.sample(...all) });
    expect(found.checks.filter(({ status }) => status !== "passed")).toEqual([]);
    for (const key of ["rate", "leakageBits", "mutualInformationBits", "namedOutright"])
      expectClose(found[key], strategy[key], 1e-9);
    expectClose(found.epsilon ?? -1, strategy.epsilon ?? -1, 1e-9);
    for (const [key, amount] of Object.entries(budget)) expectClose(found[key], amount, 1e-9);
  }
});

test.each([
  [100, 14, 10],
  [1000, 20, 17],
  [300, 7, 2],
  [3000, 5, 3],
])("at (%i, %i, %i), auto takes it, and is no worse than the older schemes", async (M, N, K) => {
  const rivals = [
    [{ leakageBits: 0 }, ["zyqt"]],
    [{ leakageBits: 0.7 * Math.log2(M) }, ["mix", "crowds"]],
    [{ epsilon: 6 }, ["thin"]],
  ];
  for (const [budget, schemes] of rivals) {
    const chosen = await optimise({ M, N, K, ...budget });
    expect(chosen.scheme).toBe("diagonal");
    for (const scheme of schemes)
      expect(chosen.rate + 1e-12).toBeGreaterThan(
        (await optimise({ M, N, K, ...budget, scheme })).rate,
      );
  }
});

test.each([{ leakageBits: 3 }, { epsilon: 4 }])(
  "for %j, its strategy file loads again, and keeps the budget with a server down",
  async (budget) => {
    const { recipe, strategy } = await solve("diagonal", [200, 6, 4], budget);
    const document = JSON.parse(JSON.stringify(strategyDocument(recipe, strategy)));
    const load = (changes) =>
      realise(parseStrategyFile(Buffer.from(JSON.stringify({ ...document, ...changes }))));
    expect(document.version).toBe(3);
    expect(load()).toMatchObject({ rate: strategy.rate, epsilon: strategy.epsilon });
    const caps = (cap, probability) => ({ thin: undefined, caps: [{ cap, probability }] });
    expect(() => load(caps(200, 1))).toThrow(/a cap must be below M = 200/);
    expect(() => load(caps(3, "1/2"))).toThrow(/must sum to 1/);
    expect(() => load({ ...caps(3, 1), scheme: "thin" })).toThrow(/thin has no "caps"/);
    const fewer = await plannerFor({ strategy: load() }, { M: 200, N: 6, K: 4 }).plan(live(5));
    const [[key, amount]] = Object.entries(budget);
    expect(fewer.scheme).toBe("diagonal");
    expectClose(fewer.figures[key], amount, 1e-9);
  },
);
