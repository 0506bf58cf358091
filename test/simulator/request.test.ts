/** The proved figures are held against what the user asked for. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { audit, optimise } from "../../index.ts";
import { runExperiment } from "../../simulator/experiment.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { proveRequest } from "../../theory/proof/prove.ts";
import { settingFor } from "../../theory/strategy/setting.ts";
import { ROOT, tempFolder } from "../support/files.ts";
import { wpir, wpirJson } from "../support/processes.ts";

const SHAPE = { M: 60, N: 5, K: 2 };
const bits = (amount) => ({ kind: "leakageBits", amount });
const solve = async (budget, demands, shape = SHAPE) =>
  (await choose("auto", settingFor(shape, demands), budget)).strategy;

function failures(strategy, budget, demands = {}) {
  const proof = proveRequest({ ...strategy, request: { budget, demands } });
  if (!proof.checks) return proof.isBroken ? [proof.reason] : [];
  return proof.checks.filter(({ status }) => status !== "passed").map(({ detail }) => detail);
}

describe("a proof fails a strategy that", () => {
  test.each([
    ["leakageBits", 1, 1.001, /over --leakage 1$/],
    ["leakageBits", 0, 1e-7, /over --leakage 0$/],
    ["epsilon", 1, 1.001, /over --epsilon 1$/],
    ["mutualInformationBits", 1, 1.001, /over --mutual-information 1$/],
    ["rate", 0.8, 0.799, /against --rate 0.8$/],
  ])("was asked for %s %d, and made for %d", async (kind, amount, made, reason) => {
    const budget = { kind, amount };
    expect(failures(await solve(budget), budget)).toEqual([]);
    expect(failures(await solve({ kind, amount: made }), budget)).toEqual([
      expect.stringMatching(reason),
    ]);
  });

  test.each([
    [{ smallestCrowd: 20 }, { smallestCrowd: 10 }, /--smallest-crowd 20 is broken/],
    [{ smallestCrowd: 20 }, {}, /--smallest-crowd 20 is broken/],
    [{ collude: 3 }, { collude: 2 }, /--collude 3/],
    [{ collude: 2 }, {}, /--collude 2/],
    [{ spare: 2 }, { spare: 1 }, /--spare 2 is broken/],
    [{ repeatable: true }, {}, /--repeatable is broken/],
  ])("was asked for %j, and made for %j", async (demands, made, reason) => {
    expect(failures(await solve(bits(2.5), demands), bits(2.5), demands)).toEqual([]);
    const weaker = await solve(bits(2.5), made);
    // Whether or not it says of itself that it keeps the demand.
    for (const setting of [weaker.setting, { ...weaker.setting, ...demands }])
      expect(failures({ ...weaker, setting }, bits(2.5), demands)).toEqual([
        expect.stringMatching(reason),
      ]);
  });
});

test("a run says No to a solver that overspends on fewer servers, and to a missed rate", async () => {
  async function answers(budget, change, kills) {
    const options = { M: 200, N: 4, K: 2, retrievals: 12, seed: 1, kills };
    const solver = async (scheme, setting, given) =>
      (await choose(scheme, setting, change(given, setting))).strategy;
    const [run] = await runExperiment(options, [{ scheme: "auto", budget }], { solve: solver });
    return run.findings.map(({ answer }) => answer);
  }
  const kills = [{ server: 2, after: 4 }];
  const onFewer = (given, { N }) => (N < 4 ? bits(3) : given);
  expect(await answers(bits(1), (given) => given, kills)).toEqual(["yes", "yes", "yes"]);
  expect(await answers(bits(1), onFewer, kills)).toEqual(["yes", "yes", "no"]);
  expect(await answers({ kind: "rate", amount: 0.9 }, () => bits(1))).toEqual(["yes", "no", "yes"]);
});

test("a copy with claims of its own is not held to the budget of the original", async () => {
  const [small, large] = await Promise.all(
    [0.1, 0.5].map((leakageBits) => optimise({ M: 2, N: 3, K: 2, scheme: "mix", leakageBits })),
  );
  expect((await audit(small)).checks.at(-1)).toMatchObject({ name: "budget", status: "passed" });
  expect((await audit({ ...small, ...Object.fromEntries(Object.entries(large)) })).passed).toBe(
    true,
  );
});

test("--prove reads a quoted claim as a number, and refuses one that is none", async () => {
  const path = join(tempFolder(), "claim.json");
  const file = { version: 1, scheme: "mix", M: 2, N: 3, K: 2, direct: 1 };
  function prove(claims) {
    writeFileSync(path, JSON.stringify({ ...file, ...claims }));
    return wpir`optimize --strategy ${path} --prove`;
  }
  expect(await prove({ leakageBits: "0" })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("FAILED"),
  });
  expect((await prove({ rate: "2/2" })).code).toBe(0);
  expect(await prove({ rate: "high" })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/"rate": expected a number/),
  });
});

test("among equal rates, auto takes a strategy that can be proved", async () => {
  const { scheme, rate, proof } = await wpirJson`optimize -M 5 -N 9 -K 8 --leakage 1 --prove`;
  expect([scheme, proof.passed]).toEqual(["diagonal", true]);
  const shape = { M: 5, N: 9, K: 8, leakageBits: 1 };
  expect((await optimise(shape)).scheme).toBe("diagonal");
  expect((await optimise({ ...shape, scheme: "pattern" })).rate).toBeCloseTo(rate, 6);
  expect((await optimise({ M: 3, N: 3, K: 2, leakageBits: 0.5 })).scheme).toBe("pattern");
});

test("the manual and --prove say what is trusted, and what a class decides", async () => {
  const { stdout } = await wpir`optimize -M 200 --leakage 1 --prove`;
  for (const text of [stdout, readFileSync(join(ROOT, "docs/proof.md"), "utf8")]) {
    const words = text.replace(/[\s_]+/g, " ");
    for (const name of ["shuffled", "distinct", "retrieve.ts", "fetches.ts", "encoders"])
      expect(words).toContain(name);
    expect(words).toMatch(/how much a query tells depends only on its/i);
    expect(words).not.toMatch(/only code that sees|says no more than/);
  }
});
