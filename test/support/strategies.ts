import { expect } from "vitest";
import { Layout } from "../../shared/protocol/layout.ts";
import { ROUTES } from "../../shared/protocol/question.ts";
import { shapeOf } from "../../shared/shape.ts";
import { optimise } from "../../theory/optimiser/optimise.ts";
import { SCHEMES, schemeNamed } from "../../theory/schemes/index.ts";

/** Those that send sums of stripes. Linear queries have tests of their own. */
export const ALL_SCHEMES = SCHEMES.filter(({ isLinear }) => !isLinear).map(({ name }) => name);
export const PAPER_SCHEMES = ["zyqt", "ztsl", "olr"];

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

/** A packed store of files with these sizes, and no data. */
export function packedSetting(sizes, N, K, field = 256) {
  const files = sizes.toSorted((a, b) => b - a).map((size) => ({ size }));
  return { ...shape(files.length, N, K), layout: new Layout({ version: 2, field, N, K, files }) };
}

/** Servers as a planner sees them. */
export const live = (count) =>
  Array.from({ length: count }, (_, at) => ({ index: at + 1, routes: ROUTES }));
