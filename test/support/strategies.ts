import { expect } from "vitest";
import { shapeOf } from "../../shared/shape.ts";
import { optimise } from "../../theory/optimiser/optimise.ts";
import { schemeNamed } from "../../theory/schemes/index.ts";

export const ALL_SCHEMES = ["zyqt", "ztsl", "olr", "mix", "pattern"];
export const PAPER_SCHEMES = ALL_SCHEMES.slice(0, 3);

export const shape = (M, N, K) => shapeOf({ M, N, K });

export const solve = (name, dimensions, budget) =>
  optimise(
    schemeNamed(name),
    shape(...dimensions),
    typeof budget === "number" ? { leakageBits: budget } : budget,
  );

export const strategyFor = async (...request) => (await solve(...request)).strategy;

/** Within 1e-6, the precision of the reference values. */
export function expectClose(actual, expected, tolerance = 1e-6) {
  expect(Math.abs(actual - expected), `${actual} against ${expected}`).toBeLessThanOrEqual(
    tolerance,
  );
}
