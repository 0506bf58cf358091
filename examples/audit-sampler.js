// Audits a sampler that mds-wpir has never seen, and then a copy of it with a privacy bug.
// A sampler makes the N queries for a wanted file. Here each query is one row, which asks a server
// for the sum of some files. The two sums differ only in the wanted file, so their difference is it.
// Run it with: node examples/audit-sampler.js
import { audit, shapeOf, simulate } from "mds-wpir";

// Two servers hold the same four files. A file is one stripe, so 0 names it and 1 is a dummy.
const M = 4;
const [NAMED, DUMMY] = [0, 1];
// Each unwanted file joins the sum with this chance. At 1/2 nothing would leak.
const p = 1 / 4;

/**
 * Both servers get the same cover, which is the entries of the files that are not wanted. Only
 * server `carrier` is also asked to add the wanted file.
 * @param {number} wanted
 * @param {import("mds-wpir").Random} random
 * @param {number} carrier
 * @returns {import("mds-wpir").Query[]}
 */
function queriesFor(wanted, random, carrier) {
  /** @type {number[]} */
  const cover = Array.from({ length: M }, () => (random.pick([p, 1 - p]) === 0 ? NAMED : DUMMY));
  return [0, 1].map((server) => [cover.with(wanted, server === carrier ? NAMED : DUMMY)]);
}

/** @type {import("mds-wpir").Strategy} */
const biasedCoins = {
  scheme: "biased coins",
  shape: shapeOf({ M, N: 2, K: 1 }),
  // The claims to be audited. The carrier always sends one file's length. The other server sends as
  // much unless its cover names no file, which has the chance (1 − p)^(M − 1).
  rate: 1 / (2 - (1 - p) ** (M - 1)),
  // Maximal leakage is log2 of the sum, over all queries, of the query's chance under the file that
  // makes it likeliest. The empty query gives the first term, and all others the second.
  leakageBits: Math.log2(((1 - p) ** (M - 1) + (1 - (1 - p) ** M) / p) / 2),
  sample: (wanted, random) => queriesFor(wanted, random, random.int(2)),
  // For each file, the natural logarithm of the chance of this query if that file is wanted.
  logLikelihoods([row = []]) {
    const logs = row.map((entry) => Math.log(entry === NAMED ? p : 1 - p));
    const all = logs.reduce((a, b) => a + b, 0);
    // The wanted file's entry is a fair coin; the others are biased ones.
    return Float64Array.from(logs, (own) => all - own + Math.log(1 / 2));
  },
};

/**
 * The bug: server 0 is always the carrier, so it can rule out every file that its query does not name.
 * @type {import("mds-wpir").Strategy}
 */
const forgetful = {
  ...biasedCoins,
  scheme: "no coin for the carrier",
  sample: (wanted, random) => queriesFor(wanted, random, 0),
};

for (const strategy of [biasedCoins, forgetful]) {
  // `simulate` retrieves from real servers, which gives statistical evidence. `audit` goes through
  // every outcome of the sampler's random choices, which gives the exact leakage.
  const { passed, failures } = await simulate({ strategy, retrievals: 500, seed: 1 });
  const { leakageBits, checks } = await audit(strategy);
  console.log(`${strategy.scheme}: ${passed ? "passed" : "FAILED"}, with ${failures} files lost`);
  console.log(
    `  it leaks ${leakageBits.toFixed(3)} bits, and claims ${strategy.leakageBits.toFixed(3)}`,
  );
  for (const { name, status, detail } of checks) {
    if (status === "failed") console.log(`  ${name}: ${detail}`);
  }
}
