import { hash } from "node:crypto";
import { expect, test } from "vitest";
import { audit, optimise } from "../../index.ts";
import { toPublicStrategy } from "../../library/strategy.ts";
import { sum, times } from "../../shared/numbers.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import CROWDS from "../fixtures/crowds.json";
import REFERENCE from "../fixtures/repeatable.json";
import {
  choose,
  live,
  packedSetting,
  plannerFor,
  realise,
  shape,
  strategyDocument,
} from "../support/strategies.ts";

const [{ sizes: SIZES }] = CROWDS;
const heavy = (M) => times(M, (at) => 1000 + Math.floor((1000 * M) / (at + 1)));

const best = (setting, budget) => choose("auto", { ...setting, repeatable: true }, budget);
const splitOf = ({ crowds }) =>
  crowds.splits.map(({ value }) => value.map(({ count, size }) => `${count}×${size}`).join(" "));

test.each(REFERENCE)(
  "the reference values for $files files at ($N, $K)",
  async ({ files, N, K, collude, points }) => {
    const setting = {
      ...(files === "sizes" ? packedSetting(SIZES, N, K) : shape(files, N, K)),
      collude,
    };
    for (const { leakageBits, rate } of points) {
      const { strategy } = await best(setting, { leakageBits });
      expect(strategy.rate).toBeCloseTo(rate, 9);
      const proof = await audit(strategy);
      expect([proof.passed, proof.repeatLeakageBits <= leakageBits]).toEqual([true, true]);
      expect((await best(setting, { rate: rate - 1e-9 })).strategy.repeatLeakageBits).toBe(
        strategy.repeatLeakageBits,
      );
    }
  },
);

// These must never change: a user's old and new crowds together would leak more than either.
test.each([
  [shape(64, 5, 3), 2, "44d8f930d4c1"],
  [shape(100_000, 5, 3), 9, "6aec50d6ae98"],
  [packedSetting(SIZES, 5, 3), 2.5, "f59a61753456"],
  [packedSetting(heavy(6000), 5, 3), 3, "a66df200144c"],
  [{ ...packedSetting(heavy(6000), 9, 3), collude: 2, smallestCrowd: 4 }, 8, "2616cf739540"],
])("the split is pinned (%#)", async (setting, leakageBits, pin) => {
  const { strategy } = await best(setting, { leakageBits });
  expect(hash("sha256", `${splitOf(strategy)}`).slice(0, 12)).toBe(pin);
  expect(sum(strategy.crowds.splits[0].value.map(({ count }) => count))).toBeLessThanOrEqual(
    2 ** leakageBits,
  );
});

test.each([
  [shape(700, 5, 3), 100],
  [shape(900, 14, 10), 60],
  [packedSetting(heavy(800), 5, 3), 70],
])(
  "past the exact recursion's reach, the search is within 0.5% of it (%#)",
  async (setting, most) => {
    const { M, N, K, layout, r } = setting;
    const lengths = times(M, (file) => layout?.stripedBytes(file, r) ?? 1);
    const costs = times(M, (a) => {
      let [total, weight] = [0, 1];
      return times(M - a, (at) => {
        [total, weight] = [total + weight * lengths[a + at], (weight * K) / N];
        return (at + 1) * total;
      });
    });
    let least = times(M + 1, (b) => (b === 0 ? 0 : Infinity));
    for (let turn = 0; turn < most; turn++) {
      const next = [...least];
      for (let a = 0; a < M; a++)
        for (let b = a + 1; b <= M; b++)
          next[b] = Math.min(next[b], least[a] + costs[a][b - a - 1]);
      least = next;
    }
    const { strategy } = await best(setting, { leakageBits: Math.log2(most) });
    expect(strategy.rate).toBeGreaterThan((0.995 * sum(layout?.sizes ?? lengths)) / least[M]);
  },
);

test.each([{}, { collude: 2 }])(
  "with servers down the crowds stay the same, for %j",
  async (demands) => {
    const setting = { ...packedSetting(SIZES, 6, 3), ...demands };
    const { recipe, strategy } = await best(setting, { leakageBits: 3 });
    const document = strategyDocument(recipe, strategy);
    expect(document).toMatchObject({ version: 3, repeatable: true });
    const loaded = realise(parseStrategyFile(Buffer.from(JSON.stringify(document))));
    for (const policy of [
      { scheme: "auto", budget: { leakageBits: 3 }, repeatable: true, ...demands },
      { strategy: loaded },
    ]) {
      for (const count of [5, 4, 3]) {
        const fewer = toPublicStrategy(await plannerFor(policy, setting).plan(live(count)));
        expect(splitOf(fewer)).toEqual(splitOf(strategy));
        expect((await audit(fewer)).passed).toBe(true);
      }
    }
  },
);

test("the limit over repeats counts the pieces, and a false one fails the proof", async () => {
  const limitOf = async (options) => (await optimise({ M: 64, ...options })).repeatLeakageBits;
  expect([await limitOf({}), await limitOf({ leakageBits: 2 })]).toEqual([0, 6]);
  const crowds = await optimise({ M: 64, scheme: "crowds", leakageBits: 2.5 });
  expect(crowds.repeatLeakageBits).toBeGreaterThan(2.5);
  expect((await audit({ ...crowds, repeatLeakageBits: 2.5 })).passed).toBe(false);
  await expect(optimise({ scheme: "mix", repeatable: true })).rejects.toThrow(
    /cannot keep --repeatable; use --scheme crowds/,
  );
});
