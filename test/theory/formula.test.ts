/** The bound at any size. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { curve, optimise } from "../../index.ts";
import { range, times } from "../../shared/numbers.ts";
import { capacity } from "../../shared/shape.ts";
import { formulaCost } from "../../theory/optimiser/bound/formula.ts";
import { boundAt } from "../../theory/optimiser/bound/index.ts";
import { rateAt } from "../../theory/optimiser/curve.ts";
import REFERENCE from "../fixtures/any-size-bound.json";
import { wpir } from "../support/processes.ts";
import { ALL_SCHEMES, expectClose, shape, strategyFor } from "../support/strategies.ts";

const boundOf = (dimensions, bits) => 1 / formulaCost(dimensions, 2 ** bits);

const shapes = (files, servers) =>
  fc
    .record({
      M: fc.integer({ min: 2, max: files }),
      N: fc.integer({ min: 2, max: servers }),
      K: fc.nat(),
    })
    .map(({ M, N, K }) => ({ M, N, K: 1 + (K % (N - 1)) }));
const shares = fc.integer({ min: 0, max: 1000 }).map((share) => share / 1000);

test.each(REFERENCE)("at ($M, $N, $K) it has the reference values", async ({ M, N, K, points }) => {
  const { curves, bound: method } = await curve({ M, N, K, scheme: "mix", bound: true });
  expect(method).toEqual({ method: "formula" });
  for (const { leakageBits, bound } of points) {
    expectClose(boundOf({ M, N, K }, leakageBits), bound, 1e-9);
    expectClose(
      rateAt(curves[1], leakageBits),
      leakageBits > 0 ? bound : capacity({ M, N, K }),
      1e-9,
    );
    expect(
      (await optimise({ M, N, K, leakageBits, scheme: "mix", bound: true })).bound,
    ).toMatchObject(
      leakageBits > 0
        ? { method: "formula", rate: expect.closeTo(bound, 9) }
        : { method: "capacity", rate: capacity({ M, N, K }) },
    );
  }
});

test("its corners are the envelope of the proof's lines", () => {
  const holds = ({ M, N, K }, share) => {
    const [rho, x] = [K / N, M ** (share - 1)];
    const gain = (u, beta) => u * (rho - ((1 - rho) * (u - 1)) / 2 - beta * u);
    // The best line is one at which two values of u tie, or that of β = 0.
    const betas = [
      0,
      ...times(N, (u) => (rho - (1 - rho) * u) / (2 * u + 1)).filter((beta) => beta > 0),
    ];
    const costs = betas.map((beta) => {
      const mu = Math.max(...range(2 * N).map((u) => gain(u, beta)));
      return (rho - mu * x) / ((1 - rho + beta) * rho);
    });
    expectClose(formulaCost({ M, N, K }, x * M), Math.max(...costs), 1e-9);
  };
  fc.assert(fc.property(shapes(1e6, 60), shares, holds), { seed: 1, numRuns: 300 });
});

test("no strategy of any scheme is above it", async () => {
  const holds = (schemes) => async (dimensions, share) => {
    const { M, N, K } = dimensions;
    for (const scheme of schemes) {
      const { rate, leakageBits } = await strategyFor(scheme, [M, N, K], share * Math.log2(M));
      expect(rate, scheme).toBeLessThan(boundOf(dimensions, leakageBits) + 1e-8);
    }
  };
  const anySize = ["mix", "thin", "diagonal", "crowds", "star"];
  await fc.assert(fc.asyncProperty(shapes(3000, 24), shares, holds(anySize)), {
    seed: 1,
    numRuns: 60,
  });
  await fc.assert(fc.asyncProperty(shapes(3, 4), shares, holds([...ALL_SCHEMES, "star"])), {
    seed: 1,
    numRuns: 12,
  });
});

test("it is never tighter than single", async () => {
  const holds = async ({ M, N, K }, share) => {
    const bits = share * Math.log2(M);
    const { rate } = await boundAt(shape(M, N, K), "single", bits);
    expect(rate).toBeLessThan(boundOf({ M, N, K }, bits) + 1e-6);
  };
  await fc.assert(fc.asyncProperty(shapes(7, 12), shares, holds), { seed: 1, numRuns: 40 });
});

test("where 2K ≤ N, mix is within 1/M of it", async () => {
  const holds = async ({ M, N, K }, share) => {
    const [half, bits] = [{ M, N, K: Math.ceil(K / 2) }, share * Math.log2(M)];
    const { rate } = await strategyFor("mix", [M, N, half.K], bits);
    expect(rate / boundOf(half, bits)).toBeGreaterThan(1 - 1 / M - 1e-9);
  };
  await fc.assert(fc.asyncProperty(shapes(1000, 30), shares, holds), { seed: 1 });
});

// The table of docs/bound.md.
test.each([
  [5, 3, 0.996, 0.89],
  [3, 2, 0.995, 0.8],
  [20, 17, 0.989, 0.81],
])(
  "at (1000, %i, %i) diagonal has %d of it at 3 bits, and %d at worst",
  async (N, K, at3, worst) => {
    const { curves } = await curve({ M: 1000, N, K, scheme: "diagonal", bound: true });
    const share = (bits) => rateAt(curves[0], bits) / rateAt(curves[1], bits);
    const corners = curves.flatMap((one) => one.corners.map(({ leakageBits }) => leakageBits));
    expect(share(3)).toBeCloseTo(at3, 3);
    expect(Math.min(...corners.map(share))).toBeCloseTo(worst, 2);
  },
);

test("optimize says how little a few bits can save among many equal files", async () => {
  const { stdout } = await wpir`optimize -M 1000 -N 5 -K 2 --leakage 3 --bound`;
  expect(stdout).toMatch(
    /formula bound.*cut the download by at most 0\.8%;\s+they pay on unequal files/s,
  );
});
