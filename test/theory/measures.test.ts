import { expect, test } from "vitest";
import { audit, curve, optimise, simulate } from "../../index.ts";
import { toPublicStrategy } from "../../library/strategy.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import REFERENCE from "../fixtures/measures.json";
import { wpir, wpirJson } from "../support/processes.ts";
import { makeStore, serveStore } from "../support/stores.ts";
import {
  ALL_SCHEMES,
  choose,
  expectClose,
  live,
  packedSetting,
  plannerFor,
  realise,
  shape,
  strategyDocument,
  walked,
} from "../support/strategies.ts";

function expectWithin(strategy, budget) {
  const [[kind, amount]] = Object.entries(budget);
  expect(strategy[kind] ?? Infinity).toBeLessThanOrEqual(amount + 1e-12);
}

test.each(REFERENCE)(
  "$scheme at ($M, $N, $K) has the reference values",
  async ({ points, ...options }) => {
    for (const { rate, leakageBits, ...budget } of points) {
      const strategy = await optimise({ ...options, ...budget });
      expectClose(strategy.rate, rate, "epsilon" in budget ? 1e-6 : 1e-5);
      expectWithin(strategy, budget);
      if (leakageBits !== undefined) expectClose(strategy.leakageBits, leakageBits);
      else expect(strategy.certificate.gap).toBeLessThan(1e-5);
    }
  },
);

// Read from the figures of Huang and Zhao (warrenzha/WPIR-HT), and by the formula of arXiv 2501.12310.
test("the published values at K = 1 are matched", async () => {
  const published = {
    zyqt: [0.04085, 0.15448, 0.34254],
    olr: [0.04085, 0.15448, 0.34254],
    pattern: [0.04085, 0.1365, 0.23492],
  };
  for (const [scheme, bits] of Object.entries(published)) {
    for (const [at, cost] of [5 / 4, 7 / 6, 13 / 12].entries()) {
      const rateAt = async (mutualInformationBits) =>
        (await optimise({ M: 2, N: 3, K: 1, scheme, mutualInformationBits })).rate;
      expect([
        (await rateAt(bits[at] - 5e-5)) < 1 / cost,
        (await rateAt(bits[at] + 5e-5)) > 1 / cost,
      ]).toEqual([true, true]);
    }
  }
  for (const scheme of ["thin", "pattern"])
    expectClose(1 / (await optimise({ M: 3, N: 3, K: 1, scheme, epsilon: 1 })).rate, 1.334045);
});

async function expectAudited(strategy) {
  const exact = await audit(walked(strategy));
  expect(exact.checks.filter(({ status }) => status !== "passed")).toEqual([]);
  for (const key of ["epsilon", "mutualInformationBits", "namedOutright"]) {
    if (strategy[key] === null) expect(exact[key]).toBeNull();
    else expectClose(exact[key], strategy[key], 1e-8);
  }
}

test.each(ALL_SCHEMES)(
  "%s reports the measures that a walk of its sampler finds",
  async (scheme) => {
    const budgets = [{ leakageBits: 0 }, { leakageBits: 0.35 }, { leakageBits: 1.2 }];
    if (scheme !== "crowds") budgets.push({ mutualInformationBits: 0.15 });
    if (scheme !== "crowds" && scheme !== "mix") budgets.push({ epsilon: 0.8 });
    for (const [M, N, K] of [
      [3, 3, 2],
      [3, 4, 2],
      [3, 3, 1],
    ]) {
      for (const budget of budgets) {
        const { strategy } = await choose(scheme, shape(M, N, K), budget);
        await expectAudited(strategy);
        if (!("leakageBits" in budget)) expectWithin(strategy, budget);
      }
    }
  },
);

test("and so do ragged crowds, colluding groups, and a written mixture that shares queries", async () => {
  await expectAudited(
    (await choose("auto", packedSetting([500, 90, 31, 30, 5], 2, 1), { leakageBits: 1.2 }))
      .strategy,
  );
  await expectAudited(
    await optimise({ M: 2, N: 4, K: 1, collude: 2, spare: 1, field: 5, leakageBits: 0.5 }),
  );
  const file = {
    version: 1,
    scheme: "olr",
    M: 2,
    N: 3,
    K: 2,
    perfect: 0.5,
    strategies: [{ probability: 0.5, strategy: [[1], [2]] }],
  };
  await expectAudited(realise(parseStrategyFile(Buffer.from(JSON.stringify(file)))));
});

test.each([
  [15, 2],
  [40, 4],
  [60, 0.3],
  [5, 25],
])(
  "cleaning the PMF at (%i, 3, 2) keeps ε = %d, and at least the rate of thin",
  async (M, epsilon) => {
    const [strategy, thin] = await Promise.all(
      ["pattern", "thin"].map((scheme) => optimise({ M, N: 3, K: 2, scheme, epsilon })),
    );
    expectWithin(strategy, { epsilon });
    expect(strategy.rate).toBeGreaterThan(thin.rate - 1e-5);
  },
);

test("at any M, auto takes diagonal for an ε and mix for mutual information", async () => {
  const large = { M: 10_000_000, N: 6, K: 4 };
  const [auto, thin] = await Promise.all(
    ["auto", "thin"].map((scheme) => optimise({ ...large, scheme, epsilon: 15 })),
  );
  expect([auto, thin]).toMatchObject([
    { scheme: "diagonal", epsilon: 15 },
    { scheme: "thin", epsilon: 15 },
  ]);
  expect(auto.rate).toBeGreaterThanOrEqual(thin.rate);
  const direct = 3 / ((4 / 6) * Math.log2(large.M));
  expect(await optimise({ ...large, mutualInformationBits: 3 })).toMatchObject({
    scheme: "mix",
    rate: expect.closeTo(1 / (3 - 2 * direct), 9),
  });
});

test.each([{ epsilon: 0.7 }, { mutualInformationBits: 0.2 }])(
  "%j holds with servers down, also from a strategy file",
  async (budget) => {
    const store = shape(3, 5, 3);
    const { recipe, strategy } = await choose("auto", store, budget);
    const loaded = realise(
      parseStrategyFile(Buffer.from(JSON.stringify(strategyDocument(recipe, strategy)))),
    );
    for (const policy of [{ scheme: "auto", budget }, { strategy: loaded }]) {
      const planner = plannerFor(policy, store);
      const [fewer, fewest] = [await planner.plan(live(4)), await planner.plan(live(3))].map(
        toPublicStrategy,
      );
      expectWithin(fewer, budget);
      expect([fewer.leakageBits > 0.05, fewest.leakageBits]).toEqual([true, 0]);
    }
  },
);

test("simulate fails if one query's likelihoods break the ε", async () => {
  const servers = await serveStore(await makeStore({ N: 3, K: 2 }));
  const honest = await optimise({ M: 3, N: 3, K: 2, epsilon: 1 });
  const run = (strategy) => simulate({ servers, strategy, seed: 1, retrievals: 30 });
  expect((await run(honest)).passed).toBe(true);
  const { passed, checks } = await run({ ...honest, epsilon: 0.99 });
  expect([passed, checks.find(({ status }) => status === "failed").detail]).toEqual([
    false,
    expect.stringMatching(/one query had ε = 1.000/),
  ]);
  // A copy of a private strategy with a sampler of its own has claimed no ε.
  const { sample, logLikelihoods, rate, leakageBits } = honest;
  const own = { sample, logLikelihoods: (query) => logLikelihoods(query), rate, leakageBits };
  expect((await run({ ...(await optimise({ M: 3, N: 3, K: 2 })), ...own })).passed).toBe(true);
});

test.each([
  [{ scheme: "mix", epsilon: 1 }, /mix takes no --epsilon: its queries rule files out/],
  [{ collude: 2, epsilon: 1 }, /star takes no --epsilon.*use --leakage/],
  [{ smallestCrowd: 2, mutualInformationBits: 1 }, /crowds takes no --mutual-information/],
  [{ epsilon: 1, leakageBits: 1 }, /not both/],
  [{ epsilon: -1 }, /ε must be 0 or more/],
])("%j is refused", async (options, message) => {
  await expect(optimise(options)).rejects.toThrow(message);
});

test("curve draws against either measure, and the flags reach every command", async () => {
  for (const measure of ["epsilon", "mutualInformationBits"]) {
    const [{ corners }] = (await curve({ M: 2, N: 3, K: 2, scheme: "pattern", measure })).curves;
    expectClose(
      corners[5].rate,
      (await optimise({ M: 2, N: 3, K: 2, [measure]: corners[5][measure] })).rate,
    );
    expect(corners.at(-1).rate).toBeGreaterThan(0.99);
  }
  expect((await wpir`curve -M 1000 --measure epsilon`).stdout).toMatch(/ε, nats.*\nthin +0\.0/);
  expect((await wpirJson`deploy compose --epsilon 1`).services.client.command).toContain(
    "--epsilon",
  );
  expect(await wpirJson`optimize --leakage 1.5`).toMatchObject({
    epsilon: null,
    namedOutright: expect.closeTo(0.6, 9),
  });
});
