import { describe, expect, test } from "vitest";
import { listStrategies } from "../../bench/baselines/all-strategies.ts";
import { leastCost } from "../../theory/optimiser/certificate.ts";
import { rateAt, traceCurve } from "../../theory/optimiser/curve.ts";
import { cheapestWithin } from "../../theory/optimiser/optimise.ts";
import { reducedProgramme } from "../../theory/optimiser/reduced.ts";
import { withSolver } from "../../theory/optimiser/solver.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { schemeNamed } from "../../theory/schemes/index.ts";
import { literalProgramme } from "../../theory/schemes/paper/literal.ts";

import { requireSolvable } from "../../theory/schemes/size.ts";
import REFERENCE from "../fixtures/tradeoff.json";
import {
  ALL_SCHEMES,
  expectClose,
  PAPER_SCHEMES,
  shape,
  solve,
  strategyFor,
} from "../support/strategies.ts";

function literalRates(name, dimensions, budgets) {
  const { rules } = schemeNamed(name);
  const programme = literalProgramme(
    rules,
    shape(...dimensions),
    listStrategies(rules, shape(...dimensions)),
  );
  return withSolver(programme, { settings: { solver: "ipm", presolve: "on" } }, (run) =>
    budgets.map((bits) => 1 / run({ weights: { cost: 1, L: 0 }, caps: { L: 2 ** bits } }).cost),
  );
}

/** A solve of these takes seconds, so each is held to the middle of its curve. */
const SLOW = {
  orbits: ["olr 4 5 3", "pattern 100 3 2"],
  literal: ["zyqt 4 3 2", "zyqt 2 5 3", "olr 5 3 2", "olr 3 5 3"],
};
const pointsOf = ({ scheme, M, N, K, points }, method) =>
  SLOW[method].includes(`${scheme} ${M} ${N} ${K}`) ? [points[2]] : points;

describe("the reference values", () => {
  test.each(REFERENCE)("$scheme ($M, $N, $K)", async (row) => {
    const { scheme, M, N, K, maxRate } = row;
    const points = new Set([row.points[0], ...pointsOf(row, "orbits")]);
    for (const { leakageBits, rate } of [...points, { leakageBits: 99, rate: maxRate }]) {
      const { strategy, certificate } = await solve(scheme, [M, N, K], leakageBits);
      expectClose(strategy.rate, rate);
      expect(strategy.leakageBits).toBeLessThanOrEqual(leakageBits + 1e-6);
      if (scheme === "mix" || leakageBits === 0) expect(certificate).toBeUndefined();
      else expectClose(certificate.bound, rate);
    }
  });

  test.each(REFERENCE.filter(({ method }) => method === "literal"))(
    "$scheme ($M, $N, $K), by the literal programme",
    async (row) => {
      const { scheme, M, N, K } = row;
      const points = pointsOf(row, "literal");
      const rates = await literalRates(
        scheme,
        [M, N, K],
        points.map((point) => point.leakageBits),
      );
      for (const [at, { rate }] of points.entries()) expectClose(rates[at], rate);
    },
  );

  // Read from the figures of Huang and Zhao, in the repository warrenzha/WPIR-HT.
  test.each(["zyqt", "olr", "mix", "pattern"])(
    "%s has the published points at (2, 3, 1)",
    async (name) => {
      const published = PAPER_SCHEMES.includes(name)
        ? [7 / 6, 4 / 3, 3 / 2, 5 / 3]
        : [13 / 12, 7 / 6, 5 / 4, 4 / 3];
      for (const [at, cost] of [5 / 4, 7 / 6, 13 / 12, 1].entries()) {
        expectClose(
          2 ** (await strategyFor(name, [2, 3, 1], { rate: 1 / cost })).leakageBits,
          published[at],
        );
      }
    },
  );

  test("ztsl cannot have them: none of its strategies hides both files behind dummies", async () => {
    // The dummy is 2, and rate 1 needs the strategy (2, 2), which does not sum to 0 mod 3.
    const strategies = listStrategies(schemeNamed("ztsl").rules, shape(2, 3, 1));
    expect(strategies.map((columns) => columns.flat())).toEqual([
      [0, 0],
      [1, 2],
      [2, 1],
    ]);
    expectClose((await literalRates("ztsl", [2, 3, 1], [1]))[0], 4 / 5);
    expectClose(2 ** (await strategyFor("ztsl", [2, 3, 1], { rate: 4 / 5 })).leakageBits, 4 / 3);
  });
});

test.each(PAPER_SCHEMES)("%s: orbits lose nothing against the literal programme", async (name) => {
  for (const dimensions of [
    [2, 4, 3],
    [2, 5, 2],
    [3, 6, 4],
    [4, 4, 1],
  ]) {
    const [rate] = await literalRates(name, dimensions, [0.37]);
    expectClose((await strategyFor(name, dimensions, 0.37)).rate, rate);
  }
});

test.each([
  ["zyqt", [3, 5, 3], 846],
  ["zyqt", [30, 3, 2], 256],
  ["olr", [3, 5, 3], 74],
  ["ztsl", [30, 3, 2], 166],
])("%s at %j has %i orbits", (name, dimensions, count) => {
  expect(reducedProgramme(schemeNamed(name), shape(...dimensions)).orbits).toHaveLength(count);
});

test.each([
  [2, 3, 2],
  [3, 3, 2],
  [5, 3, 2],
  [3, 3, 1],
  [3, 4, 2],
  [3, 4, 3],
  [2, 5, 2],
  [2, 5, 3],
  [3, 6, 4],
  [4, 2, 1],
])("pattern is at least as good as the other four at (%i, %i, %i)", async (M, N, K) => {
  const curves = await Promise.all(
    ALL_SCHEMES.slice(0, 5).map((name) => traceCurve(schemeNamed(name), shape(M, N, K))),
  );
  // Its 1 / rate is convex, so the others' corners are the only places where it could lose.
  for (const { leakageBits, rate } of curves.flatMap(({ corners }) => corners)) {
    expect(rateAt(curves.at(-1), leakageBits)).toBeGreaterThan(rate - 1e-7);
  }
});

// `thin` has no corners: its curve is smooth, and is drawn through sampled points.
test.each(ALL_SCHEMES.filter((name) => name !== "thin"))(
  "%s: a curve from its corners agrees with solving between them",
  async (name) => {
    const curve = await traceCurve(schemeNamed(name), shape(4, 3, 2));
    for (let bits = 0.03; bits < 2.2; bits += 0.17) {
      expectClose(rateAt(curve, bits), (await strategyFor(name, [4, 3, 2], bits)).rate);
    }
  },
);

describe("a budget", () => {
  test.each(ALL_SCHEMES)("%s: the rate for a leakage costs that leakage", async (name) => {
    const { rate } = await strategyFor(name, [3, 3, 2], 0.3);
    expectClose((await strategyFor(name, [3, 3, 2], { rate })).leakageBits, 0.3);
  });

  test("is not spent once the rate is at its highest", async () => {
    expectClose(
      (await strategyFor("pattern", [3, 5, 3], 1.5)).leakageBits,
      Math.log2(1 + (2 * 3) / 5),
    );
  });

  test("of an unreachable rate is refused with the highest", async () => {
    await expect(solve("ztsl", [3, 5, 3], { rate: 0.9 })).rejects.toThrow(/highest is 0\.750000/);
    await expect(solve("mix", [4, 3, 3], { rate: 0.5 })).rejects.toThrow(/highest is 0\.250000/);
  });

  test("makes no difference with one file", async () => {
    expect(await strategyFor("olr", [1, 5, 3], 1)).toMatchObject({ rate: 1, leakageBits: 0 });
  });
});

test("wrong duals make the certificate's bound loose, but never wrong", async () => {
  const { programme } = reducedProgramme(schemeNamed("olr"), shape(3, 5, 3));
  const { solution, bound } = await withSolver(programme, {}, (run) =>
    cheapestWithin(programme, run, 1.4),
  );
  expectClose(bound, solution.cost, 1e-9);
  const bounds = solution.duals.bounds.map((dual, at) => dual * (1 + Math.sin(at) / 5));
  expect(leastCost(programme, { ...solution, duals: { bounds, cost: 0 } }, 1.4)).toBeLessThan(
    solution.cost - 1e-4,
  );
});

describe("size", () => {
  test("a solve that is not quick reports its progress", async () => {
    const events = [];
    const onLongBuild = (what) => events.push(what);
    const onIteration = (count) => events.push(count);
    await solve("pattern", [6, 10, 6], { leakageBits: 1 }, { onLongBuild, onIteration });
    expect(events.slice(0, 3)).toEqual(["the pattern programme at (6, 10, 6)", 1, 2]);
  });

  test.each([
    [[3, 5, 3], "pattern"],
    [[5, 5, 3], "pattern"],
    [[100, 3, 2], "pattern"],
    [[12, 5, 3], "diagonal"],
    [[30, 7, 6], "diagonal"],
    [[2, 10, 9], "diagonal"],
    [[3, 13, 10], "diagonal"],
    [[1000, 6, 4], "diagonal"],
    [[10_000_000, 1021, 500], "diagonal"],
  ])("auto at %j starts from %s", (dimensions, name) => {
    expect(candidatesFor("AUTO", shape(...dimensions))[0].name).toBe(name);
  });

  test.each([
    [12, 5, 3],
    [9, 6, 5],
    [4, 7, 3],
  ])("pattern's variables at (%i, %i, %i) are known beforehand", (...dimensions) => {
    requireSolvable(schemeNamed("pattern"), shape(...dimensions));
    const counted = Math.exp(schemeNamed("pattern").size(shape(...dimensions)).logVariables);
    expect(Math.round(counted)).toBe(
      schemeNamed("pattern")
        .space(shape(...dimensions))
        .list().length,
    );
  });

  test.each(["zyqt", "ztsl", "olr", "pattern"])(
    "%s refuses a huge programme, with its size",
    async (name) => {
      for (const dimensions of [
        [1000, 5, 3],
        [50, 255, 128],
      ]) {
        await expect(solve(name, dimensions, 1)).rejects.toThrow(
          /too large: .* variables.*--scheme mix/,
        );
      }
    },
  );
});

test.each([
  [700, 0.5],
  [300, 3],
])(
  "zyqt on two replicas of %i files, where the simplex method fails, is solved",
  async (M, bits) => {
    const { strategy, certificate } = await solve("zyqt", [M, 2, 1], { leakageBits: bits });
    // The curve is one line, from 1 / rate = 2 at L = 1 to 1 at L = (M + 1) / 2.
    expectClose(strategy.rate, 1 / (2 - (2 * (2 ** bits - 1)) / (M - 1)));
    expect(certificate.gap).toBeLessThan(1e-6);
  },
);

test("a programme whose plans cannot be listed is refused for that reason", async () => {
  await expect(solve("pattern", [2, 10, 7], { leakageBits: 0.3 })).rejects.toThrow(
    /too large: its 7 rows can be shared among 10 servers in too many ways to list/,
  );
});
