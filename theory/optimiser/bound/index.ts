/**
 * An upper bound on the rate of every scheme on MDS-coded storage, at a given maximal leakage.
 * docs/bound.md gives the argument. A linear programme minimises the cost, 1 / rate, under
 * conditions that every scheme meets, with L = 2^leakage. `joint` is the tighter programme, and
 * `single` the smaller. Where both are too large, a formula takes their place.
 *
 * The figure reported is never the solver's own optimum, but the floor that its dual values prove.
 * A solver's error can make that loose, but not wrong.
 */

import { largest } from "../../../shared/numbers.ts";
import { capacity, type Shape } from "../../../shared/shape.ts";
import { allowedL } from "../../strategy/budget.ts";
import { findCorners } from "../../strategy/corners.ts";
import type { Point } from "../../strategy/programme.ts";
import type { Setting } from "../../strategy/setting.ts";
import { type SolverOptions, withProgramme } from "../highs.ts";
import { formulaCorners, formulaCost } from "./formula.ts";
import { jointProgramme, jointVariables } from "./joint.ts";
import { singleProgramme } from "./single.ts";

export type Method = "joint" | "single" | "formula";

export interface RateBound {
  readonly rate: number;
  /** At zero leakage the known capacity is a little tighter than the formula, and replaces it. */
  readonly method: Method | "capacity";
}

const PROGRAMMES = { joint: jointProgramme, single: singleProgramme };

/** `joint` is used up to this many variables, and otherwise `single` up to this many files. */
const LIMIT = { joint: 2500, single: 20 };
/** Lower limits, within which a whole curve takes about a second. */
const QUICK_LIMIT = { joint: 800, single: 8 };

/** Which method to use for this setting, or why there is no bound. */
export function methodFor(
  setting: Setting,
  isQuick: boolean = false,
): { method: Method } | { reason: string } {
  const { joint, single } = isQuick ? QUICK_LIMIT : LIMIT;
  if (setting.layout)
    return { reason: "the bound is for equal files, and unequal ones can beat it" };
  if (setting.collude > 1) return { reason: "the bound is for servers that do not collude" };
  if (setting.M > single)
    return setting.K < setting.N
      ? { method: "formula" }
      : { reason: `with K = N, the bound is worked out for at most ${single} files` };
  return { method: jointVariables(setting) <= joint ? "joint" : "single" };
}

export async function boundAt(
  shape: Shape,
  method: Method,
  leakageBits: number,
  options: SolverOptions = {},
): Promise<RateBound> {
  const L = allowedL(shape, leakageBits);
  if (method === "formula")
    return leakageBits > 0
      ? { rate: 1 / formulaCost(shape, L), method }
      : { rate: capacity(shape), method: "capacity" };
  const goal = { weights: { cost: 1, L: 0 }, caps: { L } };
  const cost = await withProgramme(PROGRAMMES[method](shape), options, ({ solve }) =>
    solve(goal).floor(),
  );
  return { rate: 1 / Math.max(1, cost), method };
}

/** No scheme has cost + price · L below `floor`. */
interface Line {
  readonly price: number;
  readonly floor: number;
}

/** The corners of the highest of the lines, from L = 1 until the cost is 1. */
function envelope(lines: readonly Line[]): Point[] {
  const all = [...lines, { price: 0, floor: 1 }];
  const pointAt = (L: number): Point => ({
    L,
    cost: largest(all.map(({ price, floor }) => floor - price * L)),
  });
  // The lines are few, so every crossing can be tried.
  const crossings = all
    .flatMap((a) => all.map((b) => (a.floor - b.floor) / (a.price - b.price)))
    .filter((L) => L > 1 && L < Infinity);
  const points = [1, ...crossings].map(pointAt);
  const best = (price: number): Point =>
    points.reduce((a, b) => (b.cost + price * b.L < a.cost + price * a.L ? b : a));
  return findCorners(points[0]!, best(1e-9), { best, tolerance: (): number => 1e-12 });
}

/**
 * The search for corners decides at which prices to solve. Its own points are not used, since the
 * solver's error could put them too high. Each solve's dual bound gives a line that no scheme is under.
 */
export async function boundCorners(
  shape: Shape,
  method: Method,
  options: SolverOptions & { readonly tolerance?: number } = {},
): Promise<Point[]> {
  if (method === "formula") return formulaCorners(shape);
  return withProgramme(PROGRAMMES[method](shape), options, ({ solve }) => {
    const lines: Line[] = [];
    function best(price: number): Point {
      const vertex = solve({ weights: { cost: 1, L: price } });
      lines.push({ price, floor: vertex.floor() });
      return vertex;
    }
    const first = { cost: 1 / capacity(shape), L: 1 };
    const tolerance = (): number => options.tolerance ?? 1e-7;
    findCorners(first, { cost: 1, L: shape.M }, { best, tolerance });
    return envelope(lines);
  });
}
