import fc from "fast-check";
import { expect, test } from "vitest";
import { audit, optimise } from "../../index.ts";
import { toInnerStrategy, toPublicStrategy } from "../../library/strategy.ts";
import { locateErrors } from "../../shared/code/locate.ts";
import { fieldOf } from "../../shared/field/index.ts";
import { range, subsets, times } from "../../shared/numbers.ts";
import { distinct, seededRandom } from "../../shared/random.ts";
import { auditExactly } from "../../theory/proof/exact.ts";
import REFERENCE from "../fixtures/crowds.json";
import {
  choose,
  expectClose,
  live,
  outcomes,
  packedSetting,
  plannerFor,
  samplerOf,
  shape,
  walked,
} from "../support/strategies.ts";

const [{ sizes: SIZES }, ...ROWS] = REFERENCE;

test.each(ROWS.filter(({ collude, spare }) => collude > 1 || spare > 0))(
  "the reference values for $files files at ($N, $K), T = $collude and S = $spare",
  async ({ files, N, K, collude, spare, points }) => {
    const setting = {
      ...(files === "sizes" ? packedSetting(SIZES, N, K) : shape(files, N, K)),
      collude,
      spare,
    };
    for (const { leakageBits, rate } of points) {
      const { strategy } = await choose("auto", setting, { leakageBits });
      expect([strategy.scheme, strategy.leakageBits < leakageBits + 1e-9]).toEqual(["star", true]);
      expectClose(strategy.rate, rate);
    }
  },
);

/** For each group, whether the counts of all that it sees differ between the two files. */
function tellsApart(sampler, groups) {
  const counts = groups.map(() => new Map());
  for (const { wanted, queries } of outcomes(sampler)) {
    for (const [at, group] of groups.entries()) {
      const view = group.map((server) => queries[server]).join("|");
      counts[at].set(view, (counts[at].get(view) ?? 0) + (wanted === 0 ? 1 : -1));
    }
  }
  return counts.map((views) => [...views.values()].some((difference) => difference !== 0));
}

test.each([
  [3, 1, 2, 0, 5, []],
  [4, 1, 2, 1, 5, []],
  [4, 1, 2, 1, 5, [1]],
  [5, 1, 2, 1, 7, [2, 5]],
  [4, 1, 3, 0, 5, []],
  [5, 2, 1, 1, 7, [3, 4]],
])(
  "at (N, K, T, S) = (%i, %i, %i, %i) over GF(%i), with %j down, any T see the same for every file",
  async (N, K, collude, spare, field, down) => {
    const planner = plannerFor(
      { scheme: "auto", budget: { leakageBits: 0 }, collude, spare },
      { M: 2, N, K, field },
    );
    const servers = live(N).filter(({ index }) => !down.includes(index));
    const strategy = toPublicStrategy(await planner.plan(servers));
    expect(strategy.form.isLinear).toBe(true);
    expect(tellsApart(strategy, subsets(servers.length, collude))).not.toContain(true);
    expect(tellsApart(strategy, subsets(servers.length, collude + 1))).toContain(true);
    // And so in a restart, with a server that was down as its witness.
    const witness = live(N)[down[0] - 1];
    const groups = subsets(servers.length + (witness ? 1 : 0), collude);
    expect(
      tellsApart(
        { ...strategy, ...samplerOf(planner.perfect(servers, undefined, witness), 2) },
        groups,
      ),
    ).not.toContain(true);
  },
);

test.each([
  [{ M: 2, N: 4, K: 1, collude: 2, spare: 1, field: 5, leakageBits: 0.5 }],
  [{ M: 2, N: 5, K: 1, collude: 2, spare: 2, field: 7, leakageBits: 0.3 }],
  [{ M: 2, N: 4, K: 2, spare: 1, field: 7, leakageBits: 0.4 }],
  [{ M: 2, N: 3, K: 1, scheme: "star", field: 5, leakageBits: 0.2 }],
])("the audit confirms %j", async (options) => {
  const strategy = await optimise(options);
  // The walk takes the sampler's own queries, as the wire does, and not matrices made from them.
  for (const { checks, leakageBits } of [
    await audit(strategy),
    auditExactly(toInnerStrategy(strategy)),
  ]) {
    expect(checks.filter(({ status }) => status !== "passed")).toEqual([]);
    expectClose(leakageBits, options.leakageBits, 1e-9);
  }
});

test("with fewer than K + T live, whole crowds keep the budget against any T", async () => {
  const planner = plannerFor(
    { scheme: "auto", budget: { leakageBits: 1 }, collude: 3 },
    { M: 4, N: 6, K: 2 },
  );
  const strategy = toPublicStrategy(await planner.plan(live(4)));
  expect(await audit(walked(strategy))).toMatchObject({
    passed: true,
    rate: expect.closeTo(0.5, 9),
    leakageBits: expect.closeTo(1, 9),
    groups: { length: 4 },
  });
});

test.each([
  [{ N: 5, K: 3, collude: 3 }, /needs N ≥ K \+ T \+ S = 6 servers.*add up to 2/],
  [{ N: 5, K: 3, collude: 2, spare: 1 }, /= 6 servers/],
  [{ N: 7, K: 3, collude: 2, field: 7 }, /at least 10 elements.*--field 256/],
  [{ N: 200, K: 100, collude: 2 }, /--field 307/],
  [{ collude: 2, scheme: "olr" }, /olr .*use --scheme star/],
  [{ spare: 1, scheme: "crowds" }, /use --scheme star/],
  [{ collude: 0 }, /--collude must be/],
])("%j is refused, with what would work", async (options, message) => {
  await expect(optimise({ M: 3, ...options })).rejects.toThrow(message);
});

test("wrong symbols are found wherever they are, the point 0 included", () => {
  const cases = fc.tuple(
    fc.constantFrom(256, 13, 257),
    fc.integer({ min: 1, max: 5 }),
    fc.nat(7),
    fc.nat(),
  );
  const property = fc.property(cases, ([order, dimension, spare, seed]) => {
    const [field, random] = [fieldOf(order), seededRandom(seed)];
    const points = distinct(random, dimension + spare, 13);
    const polynomial = times(dimension, () => random.int(order));
    const wrong = distinct(random, random.int(1 + (spare >> 1)), points.length);
    const values = points.map((x, at) => {
      const value = polynomial.reduce((total, factor) => field.add(field.mul(total, x), factor));
      return wrong.includes(at) ? field.add(value, 1 + random.int(order - 1)) : value;
    });
    expect(locateErrors(field, points, values, dimension)).toEqual(
      range(13).filter((at) => wrong.includes(at)),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
