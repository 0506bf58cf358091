/**
 * The bound at any number of files, for K < N. docs/bound.md proves it, with the same symbols: κ = K / N,
 * L = 2^leakage, and the cost D = 1 / rate.
 *
 * At (N, K) = (5, 2) it is the one line D = (1 − L / M) / (1 − κ), until D is 1. So with 100 files and 3
 * bits, D is at least 0.92 / 0.6, and no rate is above 0.652.
 */

import { times } from "../../../shared/numbers.ts";
import { capacity, type Dimensions } from "../../../shared/shape.ts";
import type { Point } from "../../strategy/programme.ts";

/** The corners from L = 0 to the cost 1. Only each u below N / (N − K) gives one. */
function hullOf({ M, N, K }: Dimensions): Point[] {
  const kappa = K / N;
  const corners = times(Math.ceil(N / (N - K)) - 1, (at): Point => {
    const u = at + 1;
    const gamma = 1 + ((1 - kappa) * (u - 1)) / 2;
    return { L: (M * kappa) / (u * gamma), cost: u / gamma };
  });
  return [{ L: 0, cost: 1 / (1 - kappa) }, ...corners.reverse()];
}

/** No scheme that leaks at most L has a lower cost. */
export function formulaCost(shape: Dimensions, L: number): number {
  const hull = hullOf(shape);
  const next = hull.findIndex((corner) => corner.L > L);
  if (next < 0) return 1;
  const [left, right] = [hull[next - 1]!, hull[next]!];
  return left.cost + ((right.cost - left.cost) * (L - left.L)) / (right.L - left.L);
}

/** The first value of L above zero leakage that a curve shows. */
const JUST_ABOVE = 1 + 1e-9;

/** The corners from zero leakage on. There the capacity is known, so the curve starts with a step. */
export const formulaCorners = (shape: Dimensions): Point[] => [
  { L: 1, cost: 1 / capacity(shape) },
  { L: JUST_ABOVE, cost: formulaCost(shape, JUST_ABOVE) },
  ...hullOf(shape).filter(({ L }) => L > JUST_ABOVE),
];
