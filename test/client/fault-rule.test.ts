/**
 * The rule for faults: given which answers were spoiled and which servers died or stalled, each
 * server sees the same number of requests, and the retrieval ends alike, for every file of a crowd.
 */

import { expect, test } from "vitest";
import { NODE } from "../../client/node/platform.ts";
import { Cluster } from "../../client/retrieval/cluster.ts";
import { retrieve } from "../../client/retrieval/retrieve.ts";
import { range } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { wpir } from "../support/processes.ts";
import { hangUp, proxies, spoil } from "../support/proxy.ts";
import { filesOf, makeStore, serveStore } from "../support/stores.ts";
import { plannerFor } from "../support/strategies.ts";

const SIZES = [3000, 100, 0];

/** For a few servers: the turns at which it spoils its answer, where, and the turn at which it ends. */
function drawFaults(random, N) {
  const faults = {};
  for (const _ of range(1 + random.int(2))) {
    faults[1 + random.int(N)] = {
      spoils: range(3 * N).map(() => random.int(4) > 0),
      place: [0, 0.5, 1][random.int(3)],
      // Each server's own bit, so that two errors do not cancel.
      bit: 1 << Object.keys(faults).length,
      endsAt: random.int(2) === 0 ? 1 + random.int(N + 1) : Infinity,
      stalls: random.int(8) === 0,
    };
  }
  return faults;
}

async function harness(options) {
  const store = await makeStore({ files: filesOf(SIZES), ...options });
  const state = { faults: {}, wasEmpty: false };
  const meddlerFor = (index) => (request) => {
    const { spoils = [], place, bit, endsAt, stalls } = state.faults[index] ?? {};
    const { turn, answer } = request;
    if (turn >= endsAt) return stalls ? false : hangUp(request);
    if (!spoils[turn - 1]) return undefined;
    if (answer.length === 0) state.wasEmpty = true;
    const at = Math.floor(place * (answer.length - 1));
    return answer.map((byte, here) => (here === at ? byte ^ bit : byte));
  };
  const meddlers = Object.fromEntries(range(options.N).map((at) => [at + 1, meddlerFor(at + 1)]));
  const seen = await proxies(await serveStore(store), meddlers);

  /** An empty answer cannot be spoiled, so a draw that has one is not given these faults. */
  return async function outcomeOf(policy, faults, wanted) {
    const timeoutMs = Object.values(faults).some(({ stalls }) => stalls) ? 500 : undefined;
    for (const seed of range(200)) {
      Object.assign(state, { faults, wasEmpty: false });
      for (const { queries } of seen) queries.length = 0;
      const cluster = await Cluster.connect(seen.urls, { timeoutMs }, NODE);
      const planner = plannerFor(policy, { ...cluster.manifest, layout: cluster.layout });
      const { failure } = await retrieve(cluster, planner, wanted, seededRandom(seed, wanted));
      cluster.close();
      if (!state.wasEmpty)
        return { requests: seen.map(({ queries }) => queries.length), failed: Boolean(failure) };
    }
    throw new Error("every draw had an empty answer");
  };
}

const ZERO = { scheme: "auto", budget: { leakageBits: 0 } };

test.each([
  ["a padded store", { N: 4, K: 2 }, ZERO],
  ["a padded store over GF(7)", { N: 4, K: 2, field: 7 }, ZERO],
  ["a packed store", { N: 4, K: 3, packed: true }, ZERO],
  ["K = N, padded", { N: 3, K: 3 }, ZERO],
  ["K = N, packed", { N: 3, K: 3, packed: true }, ZERO],
  ["star", { N: 4, K: 2, packed: true }, { ...ZERO, collude: 2 }],
  ["star with a spare", { N: 5, K: 2, field: 11 }, { ...ZERO, collude: 2, spare: 1 }],
])("on %s, faults are met alike for every file", async (name, store, policy) => {
  const outcomeOf = await harness(store);
  const random = seededRandom(1, name);
  const kinds = new Set();
  // At K = N nearly every draw fails the retrieval, so one fault is too late to matter.
  const late = { 1: { spoils: [false, true], place: 0, bit: 1, endsAt: 2 } };
  for (const faults of [late, ...range(5).map(() => drawFaults(random, store.N))]) {
    const first = await outcomeOf(policy, faults, 0);
    for (const wanted of [1, 2])
      expect(await outcomeOf(policy, faults, wanted), JSON.stringify(faults)).toEqual(first);
    kinds.add(JSON.stringify(first));
  }
  expect(kinds.size).toBeGreaterThan(1);
});

test("a liar that dies at its fifth query leaves the same count for a long file and a short one", async () => {
  const outcomeOf = await harness({ N: 4, K: 3, packed: true });
  const faults = { 4: { spoils: range(4).map(() => true), place: 0, bit: 1, endsAt: 5 } };
  const long = await outcomeOf(ZERO, faults, 0);
  expect([long.failed, long.requests[0]]).toEqual([false, 6]);
  expect(await outcomeOf(ZERO, faults, 1)).toEqual(long);
});

test("at K = N, get exits 1 for every file if any is spoiled", async () => {
  const store = await makeStore({ files: filesOf(SIZES), N: 2, K: 2, packed: true });
  const { urls } = await proxies(await serveStore(store), { 2: spoil });
  for (const name of ["f0", "f1"])
    expect((await wpir`get ${name} --out - --server ${urls.join()}`).code).toBe(1);
});
