/** Each check passes on a sound system, and fails on one that is broken in its way. */

import { beforeAll, describe, expect, test } from "vitest";
import { optimise, shapeOf, simulate } from "../../index.ts";
import { range, sum, times } from "../../shared/numbers.ts";
import { parseStrategyFile } from "../../theory/optimiser/file.ts";
import { schemeNamed } from "../../theory/schemes/index.ts";
import { paperQueries } from "../../theory/schemes/paper/rules.ts";
import { cleanups, noise } from "../support/files.ts";
import { proxies, spoil } from "../support/proxy.ts";
import { makeStore, serveStore } from "../support/stores.ts";
import { realise, unprovable } from "../support/strategies.ts";

const SHAPE = { M: 2, N: 3, K: 2 };

let servers;
beforeAll(async () => {
  const { later, undo } = cleanups();
  const store = await makeStore({ ...SHAPE, files: { a: noise(100), b: noise(60) } }, later);
  servers = await serveStore(store, { recordQueries: true }, later);
  return undo;
});

const run = (options) => simulate({ servers, seed: 1, retrievals: 300, ...options });
const named = ({ checks }, status) => [
  ...new Set(checks.filter((check) => check.status === status).map(({ name }) => name)),
];

describe("a sound system", () => {
  test.each(["zyqt", "ztsl", "olr", "mix", "pattern"])(
    "passes every check under %s",
    async (scheme) => {
      const result = await run({ scheme, leakageBits: 0.3 });
      expect(named(result, "passed")).toEqual([
        "retrievability",
        "answers",
        "counts",
        "cost",
        "informed",
        "learner",
        "fit",
        "budget",
        "wire",
      ]);
      expect(result).toMatchObject({
        passed: true,
        failures: 0,
        falseAlarmRate: 1e-3,
        confidence: 1 - 1e-3 / 10,
      });
    },
  );

  test("reports the bytes that a proxy counts", async () => {
    let answerBytes = 0;
    const count = ({ answer }) => {
      answerBytes += answer.length;
    };
    const seen = await proxies(servers, { 1: count, 2: count, 3: count });
    const { measured, servers: loads } = await run({ servers: seen.urls, retrievals: 50 });
    const uploadBytes = sum(seen.flatMap(({ queries }) => queries.map(({ body }) => body.length)));
    expect(measured).toMatchObject({ answerBytes, uploadBytes, rate: (50 * 100) / answerBytes });
    expect(sum(loads.map((load) => load.answerBytes))).toBe(answerBytes);
    expect(measured.wireBytes - measured.manifestBytes - answerBytes).toBeGreaterThan(
      150 * "HTTP/1.1 200 OK".length,
    );
  });

  test("gives the same counts for a seed at any concurrency", async () => {
    const counts = async (options) => {
      const { measured, ...rest } = await run({ leakageBits: 0.2, retrievals: 120, ...options });
      return { ...rest, measured: { ...measured, seconds: 0, latencyMs: 0 } };
    };
    const serial = await counts({ concurrency: 1 });
    expect(await counts({ concurrency: 50 })).toEqual(serial);
    expect((await counts({ seed: 2 })).servers).not.toEqual(serial.servers);
  });

  test("says which checks it could not make, and does not count them", async () => {
    const strategy = unprovable(await optimise({ ...SHAPE, leakageBits: 0.3 }));
    expect(named(await run({ want: "b", strategy, retrievals: 200 }), "skipped")).toEqual([
      "informed",
      "learner",
    ]);
    const short = await run({ strategy, retrievals: 20 });
    expect([short.passed, named(short, "skipped")]).toEqual([
      true,
      ["cost", "informed", "learner", "fit"],
    ]);
    // A proof leaves nothing for them to settle.
    expect(named(await run({ retrievals: 20 }), "skipped")).toEqual([]);
  });

  test("runs every set of queries for every file when exhaustive", async () => {
    const result = await run({ scheme: "zyqt", exhaustive: true, retrievals: undefined });
    expect(result).toMatchObject({ passed: true, retrievals: 72, measured: { rate: 0.6 } });
    expect(result.servers.map(({ distinctQueries }) => distinctQueries)).toEqual([36, 36, 36]);
  });

  test("counts how often a query names its file, and two servers guess it", async () => {
    const { phases } = await run({ scheme: "mix", leakageBits: 1 });
    for (const { namedOutright, guessedByTwo } of phases[0].privacy) {
      expect(namedOutright).toBeCloseTo(2 / 3, 1);
      expect(guessedByTwo).toBe(1);
    }
  });
});

describe("the verdict fails on", () => {
  test("a wrong answer, whether or not the file is recovered", async () => {
    const once = (request) =>
      request.turn >= 9 && request.turn <= 12 ? spoil(request) : undefined;
    const options = { concurrency: 1, retrievals: 30 };
    const lost = await run({
      ...options,
      servers: (await proxies(servers, { 2: once })).urls,
      noRestart: true,
    });
    expect([lost.passed, lost.failures > 0, named(lost, "failed")]).toEqual([
      false,
      true,
      ["retrievability", "answers"],
    ]);
    const recovered = await run({
      ...options,
      servers: (await proxies(servers, { 2: spoil })).urls,
    });
    expect([recovered.passed, recovered.failures, named(recovered, "failed")]).toEqual([
      false,
      0,
      ["answers"],
    ]);
  });

  test("a server whose counts differ from the client's", async () => {
    const extra = async ({ turn }) =>
      void (turn === 3 && (await (await fetch(`${servers[0]}/v1/shard`)).arrayBuffer()));
    const result = await run({
      servers: (await proxies(servers, { 1: extra })).urls,
      retrievals: 10,
    });
    expect(result.checks.filter(({ status }) => status === "failed")).toMatchObject([
      { name: "counts", server: 1 },
    ]);
  });

  test("a sampler that downloads more than it claims", async () => {
    const strategy = { ...unprovable(await optimise(SHAPE)), rate: 0.66 };
    expect(named(await run({ strategy, retrievals: 1500 }), "failed")).toEqual(["cost"]);
  });

  test("a strategy that leaks more than it claims", async () => {
    const honest = unprovable(await optimise({ ...SHAPE, leakageBits: 0.6 }));
    const strategy = { ...honest, leakageBits: 0.1 };
    expect(named(await run({ strategy }), "failed")).toEqual(["informed", "learner"]);
  });

  test("a sampler that leaves out time sharing", async () => {
    const listed = [
      [[[1], [2]], 0.7],
      [[[0], [1]], 0.3],
    ].map(([strategy, probability]) => ({ strategy, probability }));
    const recipe = parseStrategyFile(
      Buffer.from(JSON.stringify({ version: 1, scheme: "olr", ...SHAPE, strategies: listed })),
    );
    const honest = realise(recipe);
    const sample = (wanted, random) =>
      paperQueries(
        schemeNamed("olr").rules,
        shapeOf(SHAPE),
        recipe.listed[random.pick([0.7, 0.3])].value,
        wanted,
        0,
      );
    expect((await run({ strategy: honest })).passed).toBe(true);
    expect(named(await run({ strategy: { ...honest, sample } }), "failed")).toContain("fit");
  });

  test("a sampler whose queries cannot be decoded", async () => {
    const strategy = { ...(await optimise(SHAPE)), sample: () => times(3, () => [[0, 0]]) };
    const { failures, checks } = await run({ strategy, retrievals: 5 });
    expect([failures, checks[0].detail]).toEqual([5, expect.stringMatching(/cannot be decoded/)]);
    expect(named({ checks }, "skipped")).toEqual(["cost", "informed", "learner", "fit"]);
  });

  test("a wanted column that stands out among a thousand, which only the learner sees", async () => {
    const files = Object.fromEntries(range(1000).map((at) => [`f${at}`, `${at}`]));
    const many = await serveStore(await makeStore({ files, N: 3, K: 2 }));
    const honest = await optimise({ M: 1000, N: 3, K: 2 });
    // No cover column is ever all dummies. Each query is still one that P(q|m) allows.
    function sample(wanted, random) {
      const covers = times(
        1000,
        () =>
          [
            [0, 1],
            [1, 0],
          ][random.int(2)],
      );
      return honest
        .sample(wanted, random)
        .map((query) =>
          query.map((row, at) =>
            row.map((entry, file) => (file === wanted ? entry : covers[file][at])),
          ),
        );
    }
    expect(
      named(await run({ servers: many, strategy: honest, retrievals: 150 }), "failed"),
    ).toEqual([]);
    expect(
      named(
        await run({ servers: many, strategy: { ...honest, sample }, retrievals: 150 }),
        "failed",
      ),
    ).toEqual(["learner"]);
  });
});
