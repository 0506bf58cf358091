// Audits a sampler that mds-wpir has never seen, and then a copy of it with a privacy bug.
// Run it with: node examples/audit-sampler.js
import { audit, shapeOf, simulate } from "mds-wpir";

// Two servers hold the same four files. A file is one stripe, so 0 names it and 1 is a dummy.
const M = 4;
const [NAMED, DUMMY] = [0, 1];
// Each unwanted file joins the sum with this chance. At 1/2 nothing would leak.
const p = 1 / 4;

/**
 * Both servers get the same cover, and only server `carrier` adds the wanted file to it.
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
  // The claims to be audited. The second server answers unless the cover is empty.
  rate: 1 / (2 - (1 - p) ** (M - 1)),
  leakageBits: Math.log2(((1 - p) ** (M - 1) + (1 - (1 - p) ** M) / p) / 2),
  sample: (wanted, random) => queriesFor(wanted, random, random.int(2)),
  logLikelihoods([row = []]) {
    const logs = row.map((entry) => Math.log(entry === NAMED ? p : 1 - p));
    const all = logs.reduce((a, b) => a + b, 0);
    // The wanted file's entry is a fair coin; the others are biased ones.
    return Float64Array.from(logs, (own) => all - own + Math.log(1 / 2));
  },
};

/** @type {import("mds-wpir").Strategy} */
const forgetful = {
  ...biasedCoins,
  scheme: "no coin for the carrier",
  sample: (wanted, random) => queriesFor(wanted, random, 0),
};

for (const strategy of [biasedCoins, forgetful]) {
  // A run over real servers is evidence, and a walk of every outcome is proof.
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
