import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { NODE } from "../../client/node/platform.ts";
import { pooledLink } from "../../client/node/pooled-link.ts";
import { Cluster } from "../../client/retrieval/cluster.ts";
import { retrieve } from "../../client/retrieval/retrieve.ts";
import { optimise, simulate } from "../../index.ts";
import { sum, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { cleanups } from "../support/files.ts";
import { hangUp, proxies, spoil } from "../support/proxy.ts";
import { fetchFile, filesOf, makeStore, serveStore } from "../support/stores.ts";
import { plannerFor } from "../support/strategies.ts";

/** Retrieves every file a few times, seeded, and compares it with the original. */
async function retrieveAll({ sizes, N, K, field, leakageBits, live = N, turns = 2, ...demands }) {
  const { later, undo } = cleanups();
  const store = await makeStore({ files: filesOf(sizes), N, K, field, packed: true }, later);
  const cluster = await Cluster.connect(
    (await serveStore(store, {}, later)).slice(N - live),
    {
      cache: false,
    },
    { ...NODE, link: pooledLink },
  );
  const { manifest, layout } = cluster;
  const planner = plannerFor(
    { scheme: "auto", budget: { leakageBits }, ...demands },
    { ...manifest, layout },
  );
  try {
    for (const [wanted, { name, size }] of manifest.files.entries()) {
      for (let turn = 0; turn < turns; turn++) {
        const pieces = [];
        const write = (bytes) => pieces.push(Buffer.from(bytes));
        const { failure, rounds } = await retrieve(
          cluster,
          planner,
          wanted,
          seededRandom(turn, wanted),
          { write },
        );
        expect([failure, rounds.length]).toEqual([undefined, 1]);
        expect(Buffer.concat(pieces, size).equals(store.files[name])).toBe(true);
        // The same is written for every member of the crowd.
        expect(sum(pieces.map(({ length }) => length))).toBe(
          layout.paddedBytes(rounds[0].fetches[0].crowd.first),
        );
      }
    }
  } finally {
    cluster.close();
    await undo();
  }
}

test("every file of any ragged store comes back", async () => {
  const cases = fc.record({
    sizes: fc.array(fc.oneof(fc.nat(3), fc.nat(100), fc.nat(30_000)), {
      minLength: 1,
      maxLength: 7,
    }),
    code: fc.tuple(fc.integer({ min: 1, max: 3 }), fc.nat(3), fc.nat(1)),
    field: fc.constantFrom(256, 7, 257, 65_521),
    leakageBits: fc.constantFrom(0, 0.5, 1.2, 9),
  });
  const property = fc.asyncProperty(cases, ({ code: [K, more, down], ...rest }) =>
    retrieveAll({ ...rest, K, N: K + more + down, live: K + more }),
  );
  await fc.assert(property, { seed: 4, numRuns: 25 });
});

test.each([256, 257])(
  "and so do lengths around a segment's end, over the field of %i",
  async (field) => {
    const segment = 2 * 720_720;
    const sizes = [2 * segment + 1, segment + 1, segment, segment - 1, 5, 0];
    await retrieveAll({ sizes, N: 5, K: 2, field, leakageBits: 0, turns: 1 });
    await retrieveAll({ sizes, N: 2, K: 2, field, leakageBits: 1, turns: 1 });
  },
);

describe("on a store of two crowds", () => {
  const sizes = [...times(60, (at) => 6000 - at), ...times(60, (at) => 600 - 10 * at)];
  const ONE_BIT = { leakageBits: 1 };
  let store;
  let urls;
  beforeAll(async () => {
    const { later, undo } = cleanups();
    store = await makeStore({ files: filesOf(sizes), packed: true }, later);
    urls = await serveStore(store, { recordQueries: true }, later);
    return undo;
  });
  const rangesSeen = ({ queries }) => queries.map(({ first, count }) => [first, count]);

  test("a restart stays within the crowd, down to K servers", async () => {
    const seen = await proxies(urls, {
      2: hangUp,
      3: (request) => (request.turn > 1 ? hangUp(request) : undefined),
    });
    expect(await fetchFile("f100", seen.urls, ONE_BIT)).toMatchObject({
      bytes: store.files.f100,
      rounds: 3,
    });
    expect(rangesSeen(seen[0])).toEqual(times(3, () => [60, 60]));
  });

  test("after a direct download, it hides among all the files", async () => {
    const seen = await proxies(urls, { 2: hangUp });
    expect((await fetchFile("f100", seen.urls, { leakageBits: 9 })).bytes).toEqual(
      store.files.f100,
    );
    expect(rangesSeen(seen[0])[1]).toEqual([0, 120]);
  });

  test("a lie beyond a short file's own stripes is noticed all the same, and the liar named", async () => {
    const seen = await proxies(urls, { 4: (request) => spoil(request, request.answer.length - 1) });
    const { bytes, warnings } = await fetchFile("f119", seen.urls, ONE_BIT);
    expect([bytes, warnings]).toEqual([
      store.files.f119,
      expect.stringMatching(/server 4 \S+ sent wrong data/),
    ]);
    expect(rangesSeen(seen[0])).toEqual(times(6, () => [60, 60]));
  });

  test("exactly K servers use the budget", async () => {
    const seen = await proxies(urls.slice(2));
    const { bytes, answerBytes, leakageBits } = await fetchFile("f100", seen.urls, ONE_BIT);
    const [[first]] = rangesSeen(seen[0]);
    expect([bytes, leakageBits, first > 30]).toEqual([store.files.f100, 1, true]);
    expect(answerBytes).toBe(sum(sizes.slice(first).map((size) => 3 * Math.ceil(size / 3))));
  });

  test("the verdict holds each download against its crowd, and the rate is of true bytes", async () => {
    const strategy = await optimise({ folder: store.folder, leakageBits: 1.5 });
    const run = (changes, retrievals = 400) =>
      simulate({ servers: urls, strategy: { ...strategy, ...changes }, seed: 1, retrievals });
    const { passed, measured, phases } = await run();
    expect([passed, measured.rate]).toEqual([true, measured.fileBytes / measured.answerBytes]);
    expect(phases[0].measured.againstCrowds.ratio).toBeCloseTo(1, 1);
    expect(measured.uploadBytes / 400 / strategy.uploadBytes).toBeCloseTo(1, 1);
    expect((await run({ rate: 2 * strategy.rate }, 100)).findings[1].answer).toBe("no");
  });

  test("what assumes equal files, or other sizes, is refused before any query", async () => {
    const seen = await proxies(urls);
    const other = await makeStore({ files: filesOf(sizes.with(0, 7000)) });
    await expect(fetchFile("f1", seen.urls, { scheme: "mix" })).rejects.toThrow(
      /assumes equal files/,
    );
    for (const [options, message] of [
      [{ M: 120 }, /assumes equal files/],
      [{ folder: other.folder }, /other sizes/],
    ]) {
      await expect(
        fetchFile("f1", seen.urls, { strategy: await optimise(options) }),
      ).rejects.toThrow(message);
    }
    expect(seen.flatMap(({ queries }) => queries)).toEqual([]);
  });
});

test("servers of the released version get JSON, and whole shards where they have no ranges", async () => {
  const store = await makeStore({ files: filesOf([50, 50, 50, 50]) });
  const seen = await proxies(await serveStore(store), {}, true);
  const options = { scheme: "crowds", leakageBits: 1, smallestCrowd: 2 };
  expect(await fetchFile("f3", seen.urls, options)).toMatchObject({
    bytes: store.files.f3,
    leakageBits: 1,
  });
  expect(await fetchFile("f3", seen.urls.slice(0, 3), options)).toMatchObject({
    bytes: store.files.f3,
    leakageBits: 0,
  });
  expect(seen[0].queries.map(({ path }) => path)).toEqual(["/v1/query", "/v1/shard"]);
  expect(seen[0].queries[0].query.map((row) => row.slice(0, 2))).toEqual(times(3, () => [5, 5]));
});
