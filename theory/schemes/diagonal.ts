/**
 * `diagonal`: diagonal columns, with fewer of the cover's columns full than chance would give.
 * Under maximal leakage their number u is capped, and under ε it is thinned. docs/diagonal.md has
 * the formulas, and what is known of them.
 */

import * as z from "zod/mini";
import { InputError } from "../../shared/errors.ts";
import type { Column } from "../../shared/formats/query.ts";
import { largest, logSum, sum } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import type { Part } from "../strategy/blend.ts";
import { allowedL, type Budget } from "../strategy/budget.ts";
import {
  diagonalColumns,
  logDiagonal,
  shifted,
  uniformDiagonal,
} from "../strategy/diagonal-columns.ts";
import type { Point } from "../strategy/programme.ts";
import type { Setting } from "../strategy/setting.ts";
import { mix } from "./mix.ts";
import { type FormulaScheme, probability, type RecipeParts } from "./scheme.ts";
import {
  logBinomial,
  mostEpsilon,
  mostWithin,
  sparsePart,
  thinning,
  type UniformColumns,
} from "./sparse.ts";

const capsSchema = z
  .array(z.strictObject({ probability, cap: z.int().check(z.gte(0)) }))
  .check(
    z.refine(
      (caps) => Math.abs(sum(caps.map((one) => one.probability)) - 1) <= 1.000001e-6,
      "the probabilities must sum to 1",
    ),
  );

type Caps = z.infer<typeof capsSchema>;

/** The strategy in which u is binomial, given that it is at most `cap`. */
interface Capped extends Point {
  readonly cap: number;
  /** b(cap) / F(cap), where F is the distribution function of b. */
  readonly share: number;
}

const logEmptyOf = ({ n, k, r }: Shape): number => Math.log(Math.min(k, r) / n);

/** A true direct download is then better than any cap. */
const isMix = ({ k, r }: Shape): boolean => k <= r;

function columnsOf(shape: Shape): UniformColumns {
  const all = diagonalColumns(shape);
  const { logQuerySets, uploadBytes } = uniformDiagonal(shape);
  return {
    logEmpty: logEmptyOf(shape),
    columnClasses: [all.slice(-1), all.slice(0, Math.max(shape.k, shape.r))],
    wanted: (random: Random): Column[] => shifted(shape, all, random),
    logChanceOf: (column: Column): number => logDiagonal(shape, column),
    logQuerySets: logQuerySets(),
    uploadBytes,
  };
}

/** Each cap in turn, from 0. b and F underflow, so only their ratio is carried along. */
function* allCaps({ M, n, k, r }: Shape): Generator<Capped> {
  const [nu, dummy] = [Math.min(k, r) / n, 1 - r / Math.max(k, r)];
  // `bare` is the mean chance that a row has no cover, and `last` is that at u = cap.
  let [share, bare, last] = [1, 1, 1];
  for (let cap = 0; cap < M; cap++) {
    const next = (share * (M - 1 - cap) * (1 - nu)) / ((cap + 1) * nu);
    yield { cap, share, L: 1 + nu * next, cost: 1 + (k / r) * (1 - bare) };
    share = next / (1 + next);
    last *= dummy;
    bare += share * (last - bare);
  }
}

/** The lower convex hull of the caps' points, from the one that leaks nothing. */
function hullOf(shape: Shape): Capped[] {
  const hull: Capped[] = [];
  const isAbove = (a: Point, b: Point, c: Point): boolean =>
    (b.cost - a.cost) * (a.L - c.L) >= (c.cost - a.cost) * (a.L - b.L) - 1e-13 * (a.L - c.L);
  for (const point of allCaps(shape)) {
    // A cap that leaks less than rounding would pass for private, and still rule files out.
    if (point.L < 1 + 1e-12 && point.cap < shape.M - 1) continue;
    while (hull.length > 1 && isAbove(hull.at(-2)!, hull.at(-1)!, point)) hull.pop();
    hull.push(point);
  }
  return hull.reverse();
}

function cappedPart(shape: Shape, mixed: readonly (Capped & { probability: number })[]): Part {
  const columns = columnsOf(shape);
  const total = sum(mixed.map((one) => one.probability));
  const mean = (of: (point: Point) => number): number =>
    sum(mixed.map((one) => one.probability * of(one))) / total;
  const logF = ({ cap, share }: Capped): number =>
    // Far above the mean the share underflows, and F is 1.
    share < 1e-20 ? 0 : logBinomial(shape.M - 1, cap, columns.logEmpty) - Math.log(share);
  const logs = mixed.map((one) => Math.log(one.probability / total) - logF(one));
  return sparsePart(shape, columns, {
    cost: mean(({ cost }) => cost),
    L: 1 + mean(({ L }) => L - 1),
    logRatio: (u: number): number => logSum(logs.filter((_, at) => u <= mixed[at]!.cap)),
    most: largest(mixed.map(({ cap }) => cap)),
    leakingCounts: (): Set<number> => new Set(mixed.map(({ cap }) => cap + 1)),
  });
}

function partOfCaps(shape: Shape, caps: Caps): Part {
  const high = caps.find(({ cap }) => cap >= shape.M);
  if (high) throw new InputError(`a cap must be below M = ${shape.M}, got ${high.cap}`);
  const points = new Map(caps.map(({ cap }) => [cap, undefined as Capped | undefined]));
  for (const point of allCaps(shape)) if (points.has(point.cap)) points.set(point.cap, point);
  return cappedPart(
    shape,
    caps.flatMap((one) => (one.probability > 0 ? [{ ...points.get(one.cap)!, ...one }] : [])),
  );
}

const thinnedPart = (shape: Shape, epsilon: number): Part =>
  sparsePart(shape, columnsOf(shape), thinning(shape, logEmptyOf(shape), epsilon));

/** A coin between the two corners around `limit`, for something that grows along the hull. */
function around(
  hull: readonly Capped[],
  spent: (point: Point) => number,
  limit: number,
): (Capped & { probability: number })[] {
  const right = hull.find((corner) => spent(corner) >= limit) ?? hull.at(-1)!;
  const left = hull[hull.indexOf(right) - 1] ?? right;
  const along = limit < spent(right) ? (limit - spent(left)) / (spent(right) - spent(left)) : 1;
  return [
    { ...left, probability: 1 - along },
    { ...right, probability: along },
  ].filter((one) => one.probability > 0);
}

function best(setting: Setting, budget: Budget): RecipeParts {
  const { kind, amount } = budget;
  const most = mostEpsilon(logEmptyOf(setting));
  if (kind === "epsilon") return { parameter: { key: "thin", value: Math.min(amount, most) } };
  const hull = isMix(setting) ? [] : hullOf(setting);
  const within = (L: number): ReturnType<typeof around> => around(hull, (point) => point.L, L);
  const shares = (mixed: ReturnType<typeof around>): RecipeParts => ({
    parameter: { key: "caps", value: mixed.map(({ probability, cap }) => ({ probability, cap })) },
  });
  if (kind === "rate" || kind === "leakageBits") {
    if (isMix(setting)) return mix.best(setting, budget);
    if (kind === "rate") return shares(around(hull, ({ cost }) => -cost, -1 / amount));
    return shares(within(allowedL(setting, amount)));
  }
  // For another measure neither family is always the better, so both are tried.
  const value = mostWithin(budget, setting.M, most, (epsilon) => thinnedPart(setting, epsilon));
  const thinned = { parameter: { key: "thin", value } };
  const { cost } = thinnedPart(setting, value);
  if (isMix(setting)) {
    const mixed = mix.best(setting, budget);
    return mixed.direct! + mixed.perfect! * uniformDiagonal(setting).cost <= cost ? mixed : thinned;
  }
  const partAt = (excess: number): Part => cappedPart(setting, within(1 + excess));
  const excess = mostWithin(budget, setting.M, setting.M, partAt);
  return partAt(excess).cost <= cost ? shares(within(1 + excess)) : thinned;
}

export const diagonal: FormulaScheme = {
  name: "diagonal",
  solvedBy: "formula",
  version: 3,
  keeps: [],
  perfect: uniformDiagonal,
  hasDirect: (): boolean => true,
  takes: (): boolean => true,
  parameters: {
    caps: { version: 3, schema: capsSchema, part: partOfCaps },
    thin: { version: 3, schema: z.number().check(z.gte(0)), part: thinnedPart },
  },
  best,
  corners: (setting: Setting): Point[] => (isMix(setting) ? mix.corners(setting) : hullOf(setting)),
};
