import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { audit, InputError, optimise, simulate } from "../../index.ts";
import { range } from "../../shared/numbers.ts";
import { wpir } from "../support/processes.ts";
import { makeStore, serveStore } from "../support/stores.ts";
import {
  ALL_SCHEMES,
  expectClose,
  outcomes,
  shape,
  unprovable,
  walked,
} from "../support/strategies.ts";

const failed = ({ checks }) =>
  checks.filter(({ status }) => status === "failed").map(({ name }) => name);
const privacyOf = ({ findings }) => findings.find(({ name }) => name === "privacy");

async function runOn(strategy, options) {
  const { M, N, K } = strategy.shape;
  const files = Object.fromEntries(range(M).map((at) => [`f${at}`, `${at}`]));
  const servers = await serveStore(await makeStore({ files, N, K }));
  return simulate({ servers, strategy, seed: 1, ...options });
}

/** Redraws until a checksum of server 1's query is the wanted file. */
function withChecksum(honest) {
  const checksum = (query) =>
    createHash("sha256").update(JSON.stringify(query)).digest()[0] % honest.shape.M;
  const sample = (wanted, random) =>
    random.until(() => {
      const queries = honest.sample(wanted, random);
      return checksum(queries[0]) === wanted ? queries : undefined;
    });
  return { ...honest, sample };
}

describe("the exact audit", () => {
  const shapes = [
    [2, 3, 2],
    [3, 3, 2],
    [3, 4, 2],
    [3, 3, 1],
    [2, 5, 2],
    [1, 3, 2],
    [3, 2, 2],
  ];
  test.each(ALL_SCHEMES)("confirms %s at small shapes", async (scheme) => {
    for (const [M, N, K] of shapes) {
      for (const leakageBits of [0, 0.3]) {
        const strategy = await optimise({ M, N, K, scheme, leakageBits });
        const result = await audit(walked(strategy));
        expect([M, N, K, failed(result), result.servers.length]).toEqual([M, N, K, [], N]);
        expectClose(result.rate, strategy.rate, 1e-9);
        expectClose(result.leakageBits, strategy.leakageBits, 1e-9);
      }
    }
  });

  test("weighs picks, and shares rejected draws among the others, at any depth", () => {
    // One or two, at 1 : 3. Then a number up to that, redrawn while it equals a draw that is not 0.
    function sample(_, random) {
      const most = 1 + random.pick([1, 3, 0]);
      const value = random.until(() => {
        const drawn = random.int(most + 1);
        return drawn === random.until(() => random.int(3) || undefined) ? undefined : drawn;
      });
      return [[[value]]];
    }
    const chances = [0, 0, 0];
    for (const { queries, probability } of outcomes({ shape: shape(1, 2, 1), sample }))
      chances[queries[0][0][0]] += probability;
    const byHand = [(1 / 4) * (2 / 3) + 3 / 8, (1 / 4) * (1 / 3) + 3 / 16, 3 / 16];
    for (const at of range(3)) expectClose(chances[at], byHand[at], 1e-12);
  });

  test("names each wrong claim", async () => {
    const honest = await optimise({ M: 3, N: 3, K: 2, leakageBits: 0.4 });
    const faults = async (changes) => failed(await audit({ ...honest, ...changes }));
    expect(await faults({ rate: 0.9 })).toEqual(["rate"]);
    expect(await faults({ leakageBits: 0.399 })).toEqual(["leakage"]);
    expect(await faults({ logLikelihoods: () => new Float64Array(3) })).toEqual(["likelihoods"]);
    const sample = (wanted, random) => honest.sample((wanted + 1) % 3, random);
    expect(await faults({ sample })).toEqual(["decoding", "likelihoods"]);
    const { checks } = await audit({ ...honest, leakageBits: 0.5 });
    expect(checks[2]).toMatchObject({
      claimTooHigh: true,
      detail: expect.stringMatching(/too high/),
    });
  });

  test("finds the checksum that tells server 1 everything", async () => {
    const result = await audit(withChecksum(await optimise({ M: 3, N: 3, K: 2 })));
    expect(result.passed).toBe(false);
    expectClose(result.servers[0].leakageBits, Math.log2(3));
  });

  test("refuses too many outcomes, and a sampler with chance of its own, within a few draws", async () => {
    for (const M of [4, 1000]) {
      const large = await optimise({ M, N: 5, K: 3, scheme: "zyqt" });
      let draws = 0;
      const sample = (wanted, random) => ++draws && large.sample(wanted, random);
      await expect(audit({ ...large, sample })).rejects.toThrow(/too many outcomes/);
      expect(draws).toBeLessThan(100);
    }
    const small = await optimise({ M: 2, N: 3, K: 2 });
    let turn = 0;
    const sample = (wanted, random) =>
      small.sample(wanted, { ...random, pick: () => 0, int: (n) => turn++ % n });
    await expect(audit({ ...small, sample })).rejects.toThrow(InputError);
  });

  test("is part of an exhaustive run", async () => {
    const honest = await optimise({ M: 2, N: 3, K: 2, leakageBits: 0.2 });
    const [sound, broken] = [
      await runOn(honest, { exhaustive: true }),
      await runOn({ ...honest, leakageBits: 0.199 }, { exhaustive: true }),
    ];
    expect(sound.findings.map(({ answer }) => answer)).toEqual(["yes", "yes", "yes"]);
    expectClose(sound.phases[0].audit.leakageBits, 0.2);
    expect([broken.passed, privacyOf(broken).answer]).toEqual([false, "no"]);
  });
});

describe("a sampled run", () => {
  test.each([
    [{ M: 1000, N: 3, K: 2, scheme: "mix", leakageBits: 4.5 }],
    [{ M: 4, N: 3, K: 2, scheme: "mix", leakageBits: 0.1 }],
  ])("refutes a claim of 0 for %j", async (options) => {
    // One retrieval in thirty is a direct download, which is too few for the guessers' hits to tell.
    const result = await runOn(
      { ...unprovable(await optimise(options)), leakageBits: 0 },
      { retrievals: 150 },
    );
    expect([result.passed, privacyOf(result).answer]).toEqual([false, "no"]);
    expect(result.checks.find(({ status }) => status === "failed").detail).toMatch(
      /claim is 0 bits/,
    );
  });

  test("catches by the likelihoods a small excess that the hits miss", async () => {
    const honest = await optimise({ M: 8, N: 3, K: 2, scheme: "mix", leakageBits: 0.2 });
    const { passed, phases } = await runOn(
      { ...unprovable(honest), leakageBits: 0.02 },
      { retrievals: 1000 },
    );
    const [{ informed, posterior }] = phases[0].privacy;
    expect([passed, informed.interval[0] < 0.02, posterior.interval[0] > 0.02]).toEqual([
      false,
      true,
      true,
    ]);
  });

  test("passes the checksum sampler at eight files, but establishes nothing", async () => {
    const result = await runOn(withChecksum(await optimise({ M: 8, N: 3, K: 2 })), {
      retrievals: 300,
    });
    expect(result.passed).toBe(true);
    expect(privacyOf(result)).toMatchObject({
      answer: "not established",
      reason: expect.stringMatching(/assumes a P\(q\|m\) that could not be checked/),
      couldHaveMissedBits: 3,
    });
  });

  test("that can count every query says yes, and how much it could have missed", async () => {
    const result = await runOn(unprovable(await optimise({ M: 2, N: 2, K: 1 })), {
      retrievals: 1400,
    });
    const { answer, couldHaveMissedBits } = privacyOf(result);
    expect([answer, result.phases[0].audit]).toEqual(["yes", undefined]);
    expect(couldHaveMissedBits).toBeGreaterThan(0.05);
    expect(couldHaveMissedBits).toBeLessThan(0.25);
  });

  test("calls less leakage than is claimed a claim that is too high", async () => {
    const honest = unprovable(await optimise({ M: 2, N: 2, K: 1 }));
    const result = await runOn({ ...honest, leakageBits: 0.8 }, { retrievals: 200 });
    expect(privacyOf(result)).toMatchObject({
      answer: "yes",
      reason: expect.stringMatching(/^The claim is too high/),
    });
    expect(failed(result)).toEqual(["informed", "informed"]);
  });

  test("that is too short establishes nothing", async () => {
    const strategy = unprovable(await optimise({ M: 3, N: 3, K: 2, leakageBits: 2 }));
    const { passed, findings } = await runOn(strategy, { want: "f1", retrievals: 20 });
    expect([passed, ...findings.map(({ answer }) => answer)]).toEqual([
      true,
      ...range(3).map(() => "not established"),
    ]);
  });

  test("that is too short leaves open only what no proof settles, and compares its traffic", async () => {
    const { stdout, code } =
      await wpir`simulate -N 3 -K 2 --want file-1 --retrievals 20 --leakage 2`;
    expect([code, stdout.match(/(?<=^ {2})(Not established|Yes|No)(?=\.)/gm)]).toEqual([
      0,
      ["Not established", "Yes", "Yes"],
    ]);
    expect(stdout).toMatch(/traffic .*% less than the .* expected at zero leakage/);
  });
});
