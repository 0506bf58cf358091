import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { optimise, simulate } from "../../index.ts";
import { range, times } from "../../shared/numbers.ts";
import { cleanups, tempFolder } from "../support/files.ts";
import { serverFlags, wpir, wpirJson } from "../support/processes.ts";
import { hangUp, proxies, spoil } from "../support/proxy.ts";
import { fetchFile, filesOf, makeStore, serveStore } from "../support/stores.ts";

const namesOf = (warnings) =>
  [...warnings.matchAll(/server (\d) \S+ sent wrong data/g)].map((match) => Number(match[1]));

/** Every way for each server to be sound (0), dead (1) or lying (2), within the spare. */
const patterns = (N, spare) =>
  N === 0
    ? [[]]
    : range(Math.min(2, spare) + 1).flatMap((fault) =>
        patterns(N - 1, spare - fault).map((rest) => [fault, ...rest]),
      );

test.each([
  [5, 1, 2, 2, 256, false],
  [6, 2, 1, 3, 11, true],
  [6, 1, 1, 4, 257, true],
])(
  "at (N, K, T, S) = (%i, %i, %i, %i) over the field of %i, every pattern of faults is corrected in one round",
  async (N, K, collude, spare, field, packed) => {
    const store = await makeStore({ files: filesOf([90, 41, 0]), N, K, field, packed });
    let [pattern, turn, lied] = [];
    const meddler = (at) => (request) => {
      if (pattern[at] === 1) return !request.response.writeHead(500).end();
      // Some lie only on some queries. Those that do make one and the same error, or each its own.
      if (
        pattern[at] === 0 ||
        request.answer.length === 0 ||
        (turn % 3 === 0 && request.body.at(-1) % 2)
      )
        return undefined;
      lied.push(at + 1);
      return spoil(request, turn % 2 ? 0 : (2 * at + turn) % request.answer.length);
    };
    const seen = await proxies(
      await serveStore(store),
      Object.fromEntries(times(N, (at) => [at + 1, meddler(at)])),
    );
    for ([turn, pattern] of patterns(N, spare).entries()) {
      lied = [];
      const name = `f${turn % 3}`;
      const result = await fetchFile(name, seen.urls, {
        collude,
        spare,
        leakageBits: turn % 5 === 0 ? 9 : 0,
      });
      expect([pattern, result.bytes, result.rounds]).toEqual([pattern, store.files[name], 1]);
      expect([pattern, namesOf(result.warnings).sort()]).toEqual([pattern, lied.sort()]);
      expect(seen.map(({ queries }) => queries.length)).toEqual(times(N, () => turn + 1));
    }
  },
);

test("a lone file of several stripes comes back, whichever servers are asked", async () => {
  const store = await makeStore({ files: filesOf([60, 60, 60]), N: 5, K: 1 });
  const servers = await serveStore(store);
  const options = { collude: 2, leakageBits: 9, noRestart: true, seed: 1, retrievals: 20 };
  expect(await simulate({ servers, ...options })).toMatchObject({ passed: true, failures: 0 });
});

test("liars are named wherever in a long answer they lie", async () => {
  const store = await makeStore({ files: filesOf([1_600_000, 800_000]), N: 8, K: 1, packed: true });
  const seen = await proxies(await serveStore(store), {
    1: (request) => spoil(request, request.answer.length - 1),
    7: (request) => spoil(request, request.answer.length >> 1),
  });
  const { bytes, rounds, corrected } = await fetchFile("f1", seen.urls, { collude: 2, spare: 4 });
  expect([bytes.equals(store.files.f1), rounds, corrected]).toEqual([true, 1, [1, 7]]);
});

describe("at (N, K) = (7, 2)", () => {
  let [store, urls] = [];
  beforeAll(async () => {
    const { later, undo } = cleanups();
    store = await makeStore({ files: filesOf(times(8, () => 60)), N: 7, K: 2 }, later);
    urls = await serveStore(store, { recordQueries: true }, later);
    return undo;
  });
  const paths = (seen) => new Set(seen.flatMap(({ queries }) => queries).map(({ path }) => path));

  test("beyond the spare, a restart is by linear queries too, and a witness names the liar", async () => {
    const seen = await proxies(urls, { 3: spoil, 6: hangUp });
    const { bytes, rounds, warnings } = await fetchFile("f5", seen.urls, { collude: 2 });
    expect([bytes, rounds, namesOf(warnings), paths(seen)]).toEqual([
      store.files.f5,
      8,
      [3],
      new Set(["/v1/linear"]),
    ]);
  });

  test("far beyond it, the file is right or there is none", async () => {
    for (const liars of [
      [1, 2],
      [2, 4, 6],
      [5, 6, 7],
    ]) {
      const seen = await proxies(
        urls,
        Object.fromEntries(liars.map((at) => [at, (request) => spoil(request, at)])),
      );
      const result = await fetchFile("f5", seen.urls, { collude: 2, spare: 2 }).catch(
        (error) => error,
      );
      if (result instanceof Error) expect(result.message).toMatch(/failed its SHA-256 check/);
      else expect(result.bytes).toEqual(store.files.f5);
    }
  });

  test.each([
    [7, 2 / 7],
    [6, 2 / 6],
    [5, 1 / 5],
    [4, 1 / 8],
    [2, 1 / 8],
  ])("with %i live, the spare goes first and then the rate, but never T", async (count, rate) => {
    const result = await fetchFile("f2", urls.slice(-count), { collude: 3, spare: 1 });
    expect(result).toMatchObject({
      bytes: store.files.f2,
      collude: 3,
      leakageBits: 0,
      expectedRate: expect.closeTo(rate, 9),
      answerBytes: Math.round(60 / rate),
    });
  });

  test("a strategy file keeps its T, and cannot stand in for a higher one", async () => {
    const [file, out] = [join(tempFolder(), "star.json"), join(tempFolder(), "out")];
    await wpirJson`optimize -M 8 -N 7 -K 2 --collude 2 --leakage 1 --out ${file}`;
    expect(
      await wpirJson`get f1 --out ${out} --strategy ${file} ${serverFlags(urls.slice(1))}`,
    ).toMatchObject({ scheme: "star", collude: 2 });
    expect(
      await wpir`get f1 --out ${out} --strategy ${file} --collude 3 ${serverFlags(urls)}`,
    ).toMatchObject({ code: 2, stderr: expect.stringMatching(/made for --collude 2, not 3/) });
    await expect(
      fetchFile("f1", urls, { strategy: await optimise({ M: 8, N: 7, K: 2 }), collude: 2 }),
    ).rejects.toThrow(/made for --collude 1/);
  });

  test("servers without the route, and what is impossible on all N, are refused before any query", async () => {
    const [old, fewer] = [await proxies(urls, {}, true), await proxies(urls.slice(1))];
    await expect(fetchFile("f1", old.urls, { collude: 2 })).rejects.toThrow(
      /missing at server 1.*upgrade/,
    );
    await expect(fetchFile("f1", fewer.urls, { collude: 6 })).rejects.toThrow(/needs N ≥/);
    expect([paths(old).size, paths(fewer).size]).toEqual([0, 0]);
  });

  test("the verdict passes groups of T, and fails a sampler with T − 1 random values", async () => {
    const shape = { M: 8, N: 7, K: 2 };
    const honest = await optimise({ ...shape, collude: 3 });
    // The same c, and so the same answers to decode, from polynomials of one degree less.
    const { sample } = await optimise({ ...shape, collude: 2, spare: 1 });
    const run = (strategy) => simulate({ servers: urls, strategy, seed: 1, retrievals: 100 });
    const [sound, broken] = [await run(honest), await run({ ...honest, sample })];
    expect([sound.passed, sound.checks.find(({ name }) => name === "control")]).toMatchObject([
      true,
      { status: "passed", group: { length: 4 } },
    ]);
    expect([broken.failures, broken.findings[2].answer]).toEqual([0, "no"]);
    expect(
      new Set(broken.checks.filter(({ status }) => status === "failed").map(({ name }) => name)),
    ).toEqual(new Set(["collusion"]));
  });

  test("the control fails on a sampler that no group of T + 1 can read", async () => {
    const shape = { M: 8, N: 7, K: 2 };
    const { sample } = await optimise({ ...shape, collude: 3 });
    const strategy = { ...(await optimise({ ...shape, collude: 2, spare: 1 })), sample };
    const { checks } = await simulate({
      servers: urls,
      strategy,
      seed: 1,
      retrievals: 1,
      noRestart: true,
    });
    expect(checks.find(({ name }) => name === "control").status).toBe("failed");
  });
});

test.each([
  [4, 2, 1, 0],
  [8, 3, 2, 1],
])(
  "at (%i, %i, %i, %i) the control is not the first group, which is blind",
  async (N, K, collude, spare) => {
    const servers = await serveStore(await makeStore({ N, K }));
    const { checks } = await simulate({
      servers,
      scheme: "star",
      collude,
      spare,
      seed: 1,
      retrievals: 10,
    });
    const { status, group } = checks.find(({ name }) => name === "control");
    expect([status, group.at(-1) > collude + 1]).toEqual(["passed", true]);
  },
);

test("--corrupt and --kill show the correction at work, and the report walks through it", async () => {
  const out = tempFolder();
  const result =
    await wpirJson`simulate -M 4 -N 7 -K 2 --file-size 300 --collude 2 --spare 3 --corrupt 4 --kill 2@20 --retrievals 40 --seed 1 --out ${out}`;
  expect(result).toMatchObject({
    passed: true,
    restarted: 0,
    corrected: 2,
    trace: { linear: { corrected: [4] } },
  });
  const file = (await wpirJson`deploy compose -N 7 -K 2 --collude 2 --spare 3`).services.client
    .command;
  expect(file.join(" ")).toContain("--collude 2 --spare 3");
  expect(readFileSync(join(out, "report.html"), "utf8")).toMatch(
    /servers 1 \+ 3.*Server 4 did not fit/s,
  );
});

test("a restart does not show a crowd to a server that the first round did not ask", async () => {
  const files = filesOf(times(8, (at) => (at < 4 ? 4000 : 40)));
  const store = await makeStore({ files, N: 5, K: 2, packed: true });
  let isFailing = true;
  const failOnce = ({ count, response }) => {
    if (!isFailing || count === 0) return undefined;
    isFailing = false;
    return !response.writeHead(500).end();
  };
  const live = (await serveStore(store)).slice(0, 3);
  const seen = await proxies(live, { 1: failOnce, 2: failOnce, 3: failOnce });
  const result = await fetchFile("f3", seen.urls, {
    collude: 2,
    leakageBits: 2,
    repeatable: true,
    smallestCrowd: 4,
  });
  expect([result.bytes, result.rounds]).toEqual([store.files.f3, 2]);
  const firstCounts = seen.map(({ queries }) => queries[0].count).sort();
  expect(firstCounts).toEqual([0, 4, 4]);
  expect(seen.flatMap(({ queries }) => queries[1]?.path ?? [])).toEqual(["/v1/shard", "/v1/shard"]);
});
