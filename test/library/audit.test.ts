/** An audit of a sampler that claims nothing, or only some things. */
import { expect, test } from "vitest";
import { audit, InputError, optimise, shapeOf, simulate } from "../../index.ts";

// Two servers hold both files. Half of the time the other file is named too, at both. One of them, chosen
// with the chances 3/4 and 1/4, also gets the wanted file. So that server's best guess is right 3 times in 4.
const sampler = {
  shape: shapeOf({ M: 2, N: 2, K: 1 }),
  sample(wanted, random) {
    const [cover, carrier] = [random.int(2), random.pick([3, 1])];
    return [0, 1].map((server) => [[cover, cover].with(wanted, server === carrier ? 0 : 1)]);
  },
};
// The queries 00 and 11 are as likely for both files, and 01 and 10 have the chance 3/8 under one.
const [RATE, BITS] = [2 / 3, Math.log2(1 / 2 + 2 * (3 / 8))];

const statusOf = ({ checks }) =>
  Object.fromEntries(checks.map(({ name, status }) => [name, status]));

test("it finds the figures, and checks only that the file can be decoded", async () => {
  const found = await audit(sampler);
  expect(found).toMatchObject({
    passed: true,
    rate: expect.closeTo(RATE, 12),
    leakageBits: expect.closeTo(BITS, 12),
  });
  expect(statusOf(found)).toEqual({ decoding: "passed" });
  const useless = { ...sampler, shape: { M: 2, N: 2, K: 1 }, sample: () => [[[1, 1]], [[0, 1]]] };
  expect(await audit(useless)).toMatchObject({ passed: false, leakageBits: 0 });
  await expect(simulate({ strategy: sampler })).rejects.toThrow(/strategy\.rate/);
});

test.each([
  [{ rate: RATE }, { rate: "passed" }],
  [{ rate: 0.9 }, { rate: "failed" }],
  [{ leakageBits: BITS }, { leakage: "passed" }],
  [{ leakageBits: 0 }, { leakage: "failed" }],
  [{ leakageBits: NaN }, { leakage: "failed" }],
  [{ epsilon: 0.1 }, { leakage: "failed" }],
  [{ epsilon: 2 }, { leakage: "passed" }],
  [{ smallestCrowd: 2 }, { budget: "passed" }],
  [{ smallestCrowd: 3 }, { budget: "failed" }],
  [{ collude: 2 }, { budget: "failed" }],
  [{ logLikelihoods: () => new Float64Array(2) }, { likelihoods: "failed" }],
])("the claim %o is held, and no other", async (claim, expected) => {
  expect(statusOf(await audit({ ...sampler, ...claim }))).toEqual({
    decoding: "passed",
    ...expected,
  });
});

test("its progress rises to the whole, and its figures are the optimiser's", async () => {
  const { shape, sample, rate, leakageBits } = await optimise({ M: 4, N: 3, K: 2, scheme: "zyqt" });
  const shares = [];
  const found = await audit(
    { shape, sample },
    { onProgress: (done, total) => shares.push(done / total) },
  );
  expect(found).toMatchObject({ rate: expect.closeTo(rate, 9), leakageBits });
  expect(new Set(shares).size).toBeGreaterThan(4);
  expect(shares).toEqual(shares.toSorted((a, b) => a - b));
  expect([shares[0], shares.at(-1)]).toEqual([0, 1]);
});

const drawing = (draw) => ({
  sample(wanted, random) {
    draw(random);
    return sampler.sample(wanted, random);
  },
});

test.each([
  [{ leakage: 0 }, {}, /did you mean `leakageBits`/],
  [{}, { leakageBits: 0 }, /no option `leakageBits`/],
  [{ epsilon: "0" }, {}, /epsilon` must be a number/],
  [{ sample: async () => [] }, {}, /must return a list of N queries/],
  [{ logLikelihoods() {} }, {}, /must return a number for each file/],
  [drawing((random) => random.int(2.5)), {}, /`int` needs a whole number/],
  [drawing((random) => random.pick([1, -0.5])), {}, /`pick` needs weights/],
])(
  "the mistake in %o with %o is refused, and gives no figures",
  async (members, options, cause) => {
    const error = await audit({ ...sampler, ...members }, options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(cause);
  },
);
