import { expect, test } from "vitest";
import { curve, optimise } from "../../index.ts";
import { capacity } from "../../shared/shape.ts";
import { boundAt, methodFor } from "../../theory/optimiser/bound/index.ts";
import { jointProgramme, jointVariables } from "../../theory/optimiser/bound/joint.ts";
import { rateAt } from "../../theory/optimiser/curve.ts";
import REFERENCE from "../fixtures/bound.json";
import { wpir, wpirJson } from "../support/processes.ts";
import { expectClose, packedSetting, shape } from "../support/strategies.ts";

test.each(REFERENCE)(
  "$method at ($M, $N, $K) has the reference values",
  async ({ M, N, K, method, points }) => {
    for (const { leakageBits, rate } of points)
      expectClose((await boundAt(shape(M, N, K), method, leakageBits)).rate, rate);
  },
);

test.each([
  [1, 3, 2],
  [2, 2, 1],
  [2, 4, 3],
  [3, 3, 2],
  [3, 4, 2],
  [3, 5, 3],
  [4, 3, 1],
  [4, 3, 3],
])("at (%i, %i, %i) every scheme is at or under joint, and joint under single", async (M, N, K) => {
  const scheme = [
    "ztsl",
    "olr",
    "mix",
    "pattern",
    "crowds",
    "thin",
    ...(N < 5 ? ["zyqt"] : []),
    ...(K < N ? ["star"] : []),
  ];
  const { curves, bound } = await curve({ M, N, K, scheme, bound: true });
  const joint = curves.at(-1);
  expect([bound.method, joint.scheme, jointVariables({ M, N })]).toEqual([
    "joint",
    "bound",
    jointProgramme({ M, N, K }).columns,
  ]);
  // The bound's 1 / rate is convex, so a scheme could cross it only at the scheme's own corners.
  for (const { leakageBits, rate } of curves.flatMap(({ corners }) => corners))
    expect(rate).toBeLessThan(rateAt(joint, leakageBits) + 1e-7);
  for (const bits of [0, 0.25, 0.7, 1.1]) {
    const [together, single] = await Promise.all(
      ["joint", "single"].map((method) => boundAt(shape(M, N, K), method, bits)),
    );
    expectClose(rateAt(joint, bits), together.rate);
    expect(together.rate).toBeLessThan(single.rate + 1e-7);
    if (bits === 0)
      for (const { rate } of [together, single]) expectClose(rate, capacity({ M, N, K }));
  }
});

// The table of docs/bound.md, over whole curves.
test.each([
  ...[
    [3, 2],
    [4, 3],
    [5, 2],
    [5, 3],
    [6, 4],
    [7, 4],
  ].map(([N, K]) => ["pattern", 2, N, K, 0]),
  ...[
    [3, 2],
    [6, 2],
    [4, 3],
    [3, 8],
  ].map(([M, N]) => ["mix", M, N, 1, 0]),
  ["pattern", 3, 5, 2, 0],
  ["pattern", 3, 5, 3, 0.03],
  ["pattern", 4, 3, 2, 0.055],
])(
  "%s at (%i, %i, %i) is within %d of the bound at every leakage",
  async (scheme, M, N, K, within) => {
    const { curves } = await curve({ M, N, K, scheme, bound: true });
    const gaps = curves
      .flatMap(({ corners }) => corners)
      .map(
        ({ leakageBits }) => 1 - rateAt(curves[0], leakageBits) / rateAt(curves[1], leakageBits),
      );
    expect(Math.max(...gaps)).toBeLessThan(within + 1e-6);
  },
);

test("a sloppy solve makes the bound loose, and never wrong", async () => {
  const settings = { primal_feasibility_tolerance: 0.05, dual_feasibility_tolerance: 0.05 };
  const { rate } = await boundAt(shape(3, 5, 3), "joint", 0.634, { settings });
  expect(rate).toBeGreaterThan(0.677383894 + 1e-7);
});

test("optimize gives the gap, and where there is no bound, the reason", async () => {
  const { bound } = await wpirJson`optimize -M 3 -N 5 -K 3 --leakage 0.951 --bound`;
  expect(bound).toEqual({
    method: "joint",
    rate: expect.closeTo(0.836091, 5),
    gap: expect.closeTo(0.836091 - 0.829723, 5),
  });
  expect((await wpir`optimize -M 21 -N 3 -K 3 --bound`).stdout).toMatch(
    /none .*K = N.*at most 20 files/,
  );
  expect(await optimise({ epsilon: 1, scheme: "thin", bound: true })).toMatchObject({
    bound: null,
  });
  expect(await optimise({ collude: 2, bound: true })).toMatchObject({
    bound: null,
    noBoundReason: expect.stringMatching(/collude/),
  });
  expect(methodFor(packedSetting([2, 1], 3, 2)).reason).toMatch(/equal files/);
  expect(methodFor(shape(8, 3, 2))).toEqual({ method: "single" });
});
