import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { audit, optimise } from "../../index.ts";
import { toInnerStrategy } from "../../library/strategy.ts";
import { times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { Unprovable } from "../../theory/proof/claims.ts";
import { auditExactly } from "../../theory/proof/exact.ts";
import { proveByParts } from "../../theory/proof/parts.ts";
import { tempFolder } from "../support/files.ts";
import { wpir, wpirJson } from "../support/processes.ts";
import {
  choose,
  expectClose,
  live,
  packedSetting,
  plannerFor,
  shape,
} from "../support/strategies.ts";

const FIGURES = [
  "rate",
  "leakageBits",
  "mutualInformationBits",
  "namedOutright",
  "epsilon",
  "repeatLeakageBits",
];

const failuresOf = ({ checks }) => checks.filter(({ status }) => status !== "passed");

function expectAgreement(strategy) {
  const [parts, outcomes] = [proveByParts(strategy), auditExactly(strategy)];
  expect([failuresOf(parts), failuresOf(outcomes), parts.isExact]).toEqual([[], [], true]);
  for (const key of FIGURES) expectClose(parts[key] ?? -1, outcomes[key] ?? -1, 1e-9);
  for (const key of ["servers", "groups"])
    expect(parts[key]).toEqual(
      outcomes[key]?.map((one) => ({ ...one, leakageBits: expect.closeTo(one.leakageBits, 9) })),
    );
}

describe("the two proofs agree", () => {
  const SHAPES = [
    [2, 3, 2],
    [3, 3, 2],
    [3, 2, 1],
    [3, 4, 2],
    [3, 3, 1],
    [2, 4, 1],
  ];
  const KINDS = {
    zyqt: ["leakageBits", "epsilon"],
    ztsl: ["leakageBits", "mutualInformationBits"],
    olr: ["leakageBits"],
    mix: ["leakageBits", "mutualInformationBits"],
    pattern: ["leakageBits", "epsilon", "mutualInformationBits"],
    crowds: ["leakageBits"],
    thin: ["epsilon", "leakageBits"],
    diagonal: ["leakageBits", "epsilon", "mutualInformationBits"],
  };
  test.each(Object.entries(KINDS))("on %s, under %j", async (scheme, kinds) => {
    const random = seededRandom(1, scheme);
    for (const dimensions of SHAPES) {
      for (const kind of kinds) {
        const budget = { [kind]: (1 + random.int(60)) / (kind === "epsilon" ? 20 : 100) };
        expectAgreement(
          toInnerStrategy((await choose(scheme, shape(...dimensions), budget)).strategy),
        );
      }
    }
  });

  test("on pattern and diagonal with two stripes", async () => {
    for (const scheme of ["pattern", "diagonal"])
      expectAgreement(
        toInnerStrategy(await optimise({ M: 2, N: 5, K: 3, scheme, leakageBits: 0.3 })),
      );
  });

  test("on ragged stores, with crowds, star and whole crowds", async () => {
    const cases = [
      [3, 2, {}],
      [4, 1, {}],
      [3, 3, {}],
      [5, 3, {}],
      [4, 2, { smallestCrowd: 2 }],
    ];
    for (const [at, [N, K, demands]] of cases.entries()) {
      const random = seededRandom(at);
      const setting = packedSetting(
        times(4, () => random.int(3) * random.int(900)).with(0, 77),
        N,
        K,
      );
      for (const leakageBits of [0, 0.4 + random.int(100) / 100, 1.9])
        expectAgreement(
          toInnerStrategy(
            (await choose("auto", { ...setting, ...demands }, { leakageBits })).strategy,
          ),
        );
    }
    for (const [N, demands] of [
      [3, { collude: 2 }],
      [4, { collude: 2, spare: 1 }],
    ]) {
      const setting = { ...packedSetting([90, 31], N, 1, 5), ...demands };
      expectAgreement(
        toInnerStrategy((await choose("auto", setting, { leakageBits: 0.6 })).strategy),
      );
    }
    const policy = { scheme: "auto", budget: { leakageBits: 1.3 }, collude: 3 };
    expectAgreement(await plannerFor(policy, { M: 4, N: 6, K: 2 }).plan(live(4)));
  });
});

describe("a planted fault fails the proof", () => {
  /** With each distribution changed. */
  const planted = (strategy, change) => ({
    ...strategy,
    choices: strategy.choices.map(({ probability, value }) => ({
      probability,
      value: { ...value, ...change(value) },
    })),
  });
  const withDistribution = async (options, change) =>
    planted(toInnerStrategy(await optimise(options)), ({ crowd }) => ({
      crowd: { ...crowd, ...change(crowd) },
    }));
  const withDraw = (options, change) =>
    withDistribution(options, ({ draw }) => ({
      draw: (random) => ({ ...draw(random), ...change(draw(random)) }),
    }));
  const LARGE = { M: 1000, N: 5, K: 3 };
  const STAR = { M: 1000, N: 9, K: 3, collude: 2 };

  function expectRefusal(strategy, reason) {
    expect(() => proveByParts(strategy)).toThrow(Unprovable);
    expect(() => proveByParts(strategy)).toThrow(reason);
  }

  test("a biased column class", async () => {
    const biased = ({ columnClasses: [all] }) => ({ columnClasses: [[...all, all[0]]] });
    expectRefusal(await withDistribution(LARGE, biased), /not drawn as the other columns/);
  });

  test("a column that is in two column classes", async () => {
    const shared = ({ columnClasses: [empty, full] }) => ({
      columnClasses: [empty, [...full, ...empty]],
    });
    expectRefusal(
      await withDistribution({ ...LARGE, leakageBits: 8 }, shared),
      /is in two column classes/,
    );
  });

  test("a wanted column that is not shifted", async () => {
    const still = ({ draw }) => ({ draw: () => draw({ int: () => 0 }) });
    expectRefusal(await withDistribution(LARGE, still), /not drawn as the other columns/);
  });

  test("a height that tells", async () => {
    const taller = ({ wanted }) => ({
      wanted: wanted.map((column) =>
        column.every((entry) => entry === 1) ? [...column, 1] : column,
      ),
    });
    const options = { M: 3, N: 3, K: 2 };
    const strategy = await withDistribution(options, ({ draw }) => ({
      draw(random) {
        const own = draw(random);
        return { ...own, ...taller(own) };
      },
    }));
    expectRefusal(strategy, /not drawn as the other columns/);
    expectClose(2 ** auditExactly(strategy).leakageBits, 5 / 3, 1e-9);
  });

  test("a draw that does not decode", async () => {
    const same = ({ wanted }) => ({ wanted: wanted.map(() => [2, 2, 2]) });
    const strategy = await withDraw({ ...LARGE, scheme: "diagonal", epsilon: 1 }, same);
    expect(failuresOf(proveByParts(strategy)).map(({ name }) => name)).toContain("decoding");
  });

  test.each([1, -1])("crowds that overlap, or leave a file out", async (change) => {
    const strategy = toInnerStrategy(
      await optimise({ ...LARGE, scheme: "crowds", leakageBits: 7 }),
    );
    const wider = ({ split }) => ({
      split: split.with(0, { ...split[0], size: split[0].size + change }),
    });
    expectRefusal(planted(strategy, wider), /do not cover each of the 1,000 files once/);
  });

  const withNoise = (options, change) =>
    withDistribution(options, ({ rows }) => ({
      rows: rows.map(({ marks, matrix }) => ({ marks, matrix: change(matrix) })),
    }));

  test("a singular matrix", async () => {
    const twin = (matrix) => matrix.with(8, [...matrix[8].slice(0, -2), ...matrix[6].slice(-2)]);
    expectRefusal(await withNoise(STAR, twin), /servers 7 \+ 9 is not uniform/);
  });

  test("a singular matrix, among too many groups to try", async () => {
    const options = { M: 5, N: 40, K: 10, collude: 11 };
    expect(proveByParts(toInnerStrategy(await optimise(options))).steps[0]).toMatch(
      /distinct points/,
    );
    const twin = (matrix) => matrix.with(39, matrix[38]);
    expectRefusal(await withNoise(options, twin), /not the values of polynomials/);
  });

  test("a symbol of noise used twice", async () => {
    const once = (matrix) => matrix.map((row) => [...row.slice(0, -2), row.at(-2) ^ row.at(-1)]);
    expectRefusal(await withNoise(STAR, once), /is not uniform/);
  });

  test("lone files whose servers are not shuffled", async () => {
    const strategy = toInnerStrategy(await optimise({ ...STAR, leakageBits: 9.5 }));
    const fixed = ({ alone }) => ({ alone: { ...alone, isShuffled: false } });
    expectRefusal(planted(strategy, fixed), /may compare them/);
  });

  test.each([LARGE, { M: 4, N: 5, K: 3 }, STAR])(
    "a claim that is a little too low, for %j",
    async (store) => {
      const strategy = await optimise({ ...store, leakageBits: 1 });
      const proof = await audit({ ...strategy, leakageBits: 1 - 3e-6 });
      expect([proof.method, ...failuresOf(proof).map(({ name }) => name)]).toEqual([
        "parts",
        "leakage",
      ]);
    },
  );

  test("a claim of ε on a strategy with a direct download, however rare", async () => {
    const strategy = await optimise({ ...LARGE, scheme: "mix", leakageBits: 1e-10 });
    expect(await audit({ ...strategy, epsilon: 500 })).toMatchObject({
      passed: false,
      epsilon: null,
    });
    expect(await audit({ ...strategy, leakageBits: 0 })).toMatchObject({ passed: false });
  });

  test("a copy with its own sample never gets this proof's Yes", async () => {
    const own = (strategy) => ({ ...strategy, sample: (...all) => strategy.sample(...all) });
    await expect(audit(own(await optimise(LARGE)))).rejects.toThrow(
      /builds its queries with code of its own/,
    );
    expect((await audit(own(await optimise({ M: 2 })))).method).toBe("outcomes");
    const changed = await optimise(LARGE);
    changed.sample = own({ ...changed }).sample;
    await expect(audit(changed)).rejects.toThrow(/not established/);
  });

  test("likelihoods that are not the sampler's", async () => {
    const strategy = await optimise({ ...LARGE, epsilon: 3 });
    const { logLikelihoods } = await optimise(LARGE);
    const names = failuresOf(await audit({ ...strategy, logLikelihoods })).map(({ name }) => name);
    expect(names).toEqual(["likelihoods"]);
  });
});

test("every strategy of auto is proved, with servers down too", async () => {
  for (let seed = 0; seed < 70; seed++) {
    const random = seededRandom(seed, "auto");
    const one = (...options) => options[random.int(options.length)];
    const N = one(2, 3, 4, 5, 6, 7, 9, 14, 20);
    const [M, K] = [one(1, 2, 3, 5, 15, 120, 300, 2500), 1 + random.int(N)];
    const extra = random.int(N - K + 1);
    const demands = one(
      {},
      {},
      {},
      { smallestCrowd: 1 + random.int(M) },
      extra ? { collude: 1 + random.int(extra), spare: random.int(N - K - extra + 1) } : {},
    );
    const layout = one(0, 0, 1)
      ? packedSetting(
          times(M, (at) => 1 + Math.floor(9e5 / (at + 1))),
          N,
          K,
        ).layout
      : undefined;
    const share = random.int(101) / 100;
    const others =
      layout || Object.keys(demands).length > 0
        ? []
        : [{ epsilon: 8 * share }, { mutualInformationBits: share }];
    const budget = one({ leakageBits: 0 }, { leakageBits: share * Math.log2(M) }, ...others);
    const planner = plannerFor({ scheme: "auto", budget, ...demands }, { M, N, K, layout });
    for (const count of new Set([N, K + random.int(N - K + 1)])) {
      const proof = proveByParts(await planner.plan(live(count)));
      expect(failuresOf(proof), JSON.stringify({ seed, M, N, K, count, budget })).toEqual([]);
    }
  }
  expect(failuresOf(await audit(await optimise({ M: 15, N: 2, K: 1, epsilon: 2 })))).toEqual([]);
});

test("optimize --prove holds a strategy file to what it says of itself", async () => {
  const file = join(tempFolder(), "strategy.json");
  const { proof } = await wpirJson`optimize -M 5000 --leakage 9 --prove`;
  expect(proof).toMatchObject({ passed: true, method: "parts", leakageBits: expect.closeTo(9, 9) });
  const written = { version: 1, scheme: "mix", M: 50, N: 5, K: 3, perfect: 0.5, direct: 0.5 };
  writeFileSync(file, JSON.stringify({ ...written, leakageBits: 3 }));
  expect(await wpir`optimize --strategy ${file} --prove`).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/FAILED[\s\S]*exactly 3\.972693 bits/),
  });
  expect(await wpirJson`optimize -M 30 --scheme olr --prove`).toMatchObject({
    proof: null,
    noProofReason: expect.stringMatching(/builds its queries with code of its own/),
  });
});
