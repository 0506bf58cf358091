/**
 * Traces the best rate against leakage, for `wpir curve` and the report's charts.
 *
 * In terms of cost = 1 / rate and L = 2^(maximal leakage), a curve is piecewise linear, so its
 * corners describe it exactly. For example, between corners with (L, cost) = (1, 5/3) and (5/3, 1),
 * L = 4/3 has cost 4/3: rate 0.75 at 0.415 bits.
 */

import { smallest, times } from "../../shared/numbers.ts";
import { capacity, type Shape } from "../../shared/shape.ts";
import type { Scheme } from "../schemes/scheme.ts";
import { isTrivial } from "../schemes/size.ts";
import { SplitCosts } from "../schemes/splits/costs.ts";
import { splitCorners } from "../schemes/splits/search.ts";
import { findCorners } from "../strategy/corners.ts";
import { MEASURES, type Measure } from "../strategy/measures.ts";
import type { Point } from "../strategy/programme.ts";
import type { Setting } from "../strategy/setting.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { boundCorners, type Method } from "./bound/index.ts";
import type { SolverOptions } from "./highs.ts";
import { optimise } from "./optimise.ts";
import { reducedProgramme } from "./reduced.ts";
import { withSolver } from "./solver.ts";

/** On a curve against another measure, such as ε, a point also has its budget in that measure. */
export interface CurvePoint extends Partial<Readonly<Record<Measure, number>>> {
  readonly leakageBits: number;
  /** Leakage over log2 M, from 0 to 1, as in the paper's figures. */
  readonly normalisedLeakage: number;
  readonly rate: number;
  /** Predicted for one retrieval, under `--link`. */
  readonly seconds?: number;
}

export interface Curve {
  readonly scheme: string;
  readonly M: number;
  readonly N: number;
  readonly K: number;
  /** From zero leakage to the highest rate. Between two, 1 / rate is linear in 2^leakage. */
  readonly corners: readonly CurvePoint[];
}

export interface CurveOptions extends SolverOptions {
  /** A corner that lowers 1 / rate by less than this is left out. */
  readonly tolerance?: number;
}

export const normaliseLeakage = (leakageBits: number, M: number): number =>
  M === 1 ? 0 : leakageBits / Math.log2(M);

function curvePoint({ cost, L }: Point, M: number): CurvePoint {
  const leakageBits = Math.max(0, Math.log2(L));
  return {
    leakageBits,
    normalisedLeakage: normaliseLeakage(leakageBits, M),
    rate: Math.min(1, 1 / cost),
  };
}

async function cornersOf(scheme: Scheme, shape: Setting, options: CurveOptions): Promise<Point[]> {
  const first = { cost: 1 / capacity(shape), L: 1 };
  if (scheme.solvedBy === "splits")
    return splitCorners(new SplitCosts(shape, scheme.rulesFor(shape)), options.tolerance);
  if (isTrivial(shape)) return [first];
  if (scheme.solvedBy === "formula") return scheme.corners(shape);
  const { programme } = reducedProgramme(scheme, shape, options);
  const { tolerance = 1e-8 } = options;
  const cheapest = smallest(programme.costs);
  if (cheapest >= first.cost - tolerance) return [first];
  return withSolver(programme, options, (solve) => {
    const last = solve({ weights: { cost: 0, L: 1 }, caps: { cost: cheapest } });
    const best = (price: number): Point => solve({ weights: { cost: 1, L: price } });
    return findCorners(first, last, { best, tolerance: (): number => tolerance });
  });
}

const curveOf = (scheme: string, { M, N, K }: Shape, corners: readonly Point[]): Curve => ({
  ...{ scheme, M, N, K },
  corners: corners.map((point) => curvePoint(point, M)),
});

export const traceCurve = async (
  scheme: Scheme,
  shape: Setting,
  options: CurveOptions = {},
): Promise<Curve> => curveOf(scheme.name, shape, await cornersOf(scheme, shape, options));

/** So many evenly spaced numbers between 0 and `end`, without those two. (1, 3) gives 0.25, 0.5 and 0.75. */
const evenlyBelow = (end: number, count: number): number[] =>
  times(end > 0 ? count : 0, (at) => (end * (at + 1)) / (count + 1));

/** The intervals of a smooth curve. Each costs a solve, and twelve are enough to draw it. */
const STEPS = 12;

/** Against another measure a curve is smooth, so its `corners` are optima at evenly spaced budgets. */
export async function traceAgainst(
  kind: Measure,
  scheme: Scheme,
  shape: Setting,
  options: SolverOptions = {},
  morePoints: number = 0,
): Promise<Curve> {
  const { M, N, K } = shape;
  const bestAt = async (amount: number): Promise<Strategy> =>
    (await optimise(scheme, shape, { kind, amount }, options)).strategy;
  // Where the curve ends. ε has no largest value: the rate gains little until e^ε nears M, and has
  // nearly stopped rising 5 nats later. Other measures end at the figure of the fastest strategy.
  const most = MEASURES[kind].isWorstCase
    ? Math.ceil(Math.log(M) + 5)
    : (await bestAt(Math.log2(M))).figures[kind];
  const corners: CurvePoint[] = [];
  const amounts = [0, ...evenlyBelow(most, STEPS - 1 + morePoints), most];
  for (const amount of new Set(amounts)) {
    const { rate, figures } = await bestAt(amount);
    corners.push({
      ...curvePoint({ cost: 1 / rate, L: 2 ** figures.leakageBits }, M),
      [kind]: amount,
    });
  }
  return { scheme: scheme.name, M, N, K, corners };
}

/** The name of the bound among the curves. */
export const BOUND = "bound";

export const traceBound = async (
  shape: Shape,
  method: Method,
  options?: CurveOptions,
): Promise<Curve> => curveOf(BOUND, shape, await boundCorners(shape, method, options));

/**
 * Interpolates a figure that is linear in 2^leakage between corners, and constant after the last.
 */
function between(
  { corners }: Curve,
  leakageBits: number,
  of: (corner: CurvePoint) => number,
): number {
  const next = corners.findIndex((corner) => corner.leakageBits > leakageBits);
  if (next <= 0) return of(corners.at(next)!);
  const [left, right] = [corners[next - 1]!, corners[next]!];
  const along =
    (2 ** leakageBits - 2 ** left.leakageBits) / (2 ** right.leakageBits - 2 ** left.leakageBits);
  return (1 - along) * of(left) + along * of(right);
}

/** The best rate within a budget. */
export const rateAt = (curve: Curve, leakageBits: number): number =>
  1 / between(curve, leakageBits, ({ rate }) => 1 / rate);

export const secondsAt = (curve: Curve, leakageBits: number): number =>
  between(curve, leakageBits, ({ seconds }) => seconds!);

/** The corners, and `count` evenly spaced points among them, which make it fit to join with straight lines. */
export function smoothed(curve: Curve, count: number): CurvePoint[] {
  const last = curve.corners.at(-1)!;
  const between = evenlyBelow(last.leakageBits, count).map((bits) => ({
    ...curvePoint({ cost: 1 / rateAt(curve, bits), L: 2 ** bits }, curve.M),
    ...(last.seconds !== undefined && { seconds: secondsAt(curve, bits) }),
  }));
  return [...between, ...curve.corners].sort((a, b) => a.leakageBits - b.leakageBits);
}
