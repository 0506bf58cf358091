/**
 * The scheme `diagonal`, which finds a strategy for equal files with no solver. It uses diagonal
 * columns (strategy/diagonal-columns.ts), each of which is given by one number. A column is *empty*
 * if it is all dummies, and otherwise *full*.
 *
 * If all columns are uniform, nothing leaks. Each is then empty with the chance ν = min(k, r) / n,
 * where r = n − k. So u, the number of full columns in the cover, has the PMF b of Binomial(M − 1,
 * 1 − ν). The scheme spends a budget on making u smaller, which lowers the download, in one of two
 * ways:
 *
 *     by a cap, for maximal leakage:  u is drawn from b, given that it is at most the cap
 *     by thinning, for ε:             each cover column is emptied with a fixed probability
 *
 * Below, F is the distribution function of b, `cost` is 1 / rate, and `L` is 2^(maximal leakage).
 * sparse.ts builds the parts, and docs/diagonal.md says what is and is not proved of them.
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

/**
 * The key `caps` of a strategy file. The sum may be off by 1e-6, so that six decimals are enough.
 */
const capsSchema = z
  .array(z.strictObject({ probability, cap: z.int().check(z.gte(0)) }))
  .check(
    z.refine(
      (caps) => Math.abs(sum(caps.map((one) => one.probability)) - 1) <= 1.000001e-6,
      "the probabilities must sum to 1",
    ),
  );

type Caps = z.infer<typeof capsSchema>;

/** The strategy in which u is drawn from b, given that it is at most `cap`. */
interface Capped extends Point {
  readonly cap: number;
  /** b(cap) / F(cap): the chance that u equals the cap in this strategy. */
  readonly atCap: number;
}

/** ln ν. */
const logEmptyOf = ({ n, k, r }: Shape): number => Math.log(Math.min(k, r) / n);

/** Where 2K ≤ N, a direct download beats every cap, so the scheme uses `mix` in place of caps. */
const usesMix = ({ k, r }: Shape): boolean => k <= r;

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

/**
 * The strategy of each cap h, from 0 to M − 1:
 *
 *     L = 1 + ν b(h + 1) / F(h)        cost = 1 + (k / r) · P(a row has a stripe in its cover)
 *
 * Only a query with h + 1 full columns leaks: it shows that the wanted file is one of those. For
 * example, at (M, N, K) = (3, 3, 2), ν = 1/3 and b = (1/9, 4/9, 4/9). The caps 0, 1 and 2 give (L,
 * cost) = (7/3, 1), (19/15, 9/5) and (1, 19/9).
 *
 * With many files b and F underflow, so only their ratio is carried from one cap to the next.
 */
function* allCaps({ M, n, k, r }: Shape): Generator<Capped> {
  // `dummy` is the chance that a full column has a dummy in a given row.
  const [nu, dummy] = [Math.min(k, r) / n, 1 - r / Math.max(k, r)];
  // `uncovered` is the chance that a row's cover is all dummies, and `uncoveredAtCap` is that chance given u =
  // cap.
  let [atCap, uncovered, uncoveredAtCap] = [1, 1, 1];
  for (let cap = 0; cap < M; cap++) {
    // b(cap + 1) / F(cap).
    const next = (atCap * (M - 1 - cap) * (1 - nu)) / ((cap + 1) * nu);
    yield { cap, atCap, L: 1 + nu * next, cost: 1 + (k / r) * (1 - uncovered) };
    atCap = next / (1 + next);
    uncoveredAtCap *= dummy;
    uncovered += atCap * (uncoveredAtCap - uncovered);
  }
}

/**
 * The caps on the lower convex hull of the points (L, cost), from the one that leaks nothing. Any
 * other cap is no better than a random choice between two of these.
 */
function hullOf(shape: Shape): Capped[] {
  const hull: Capped[] = [];
  /** Whether b is on or above the line from a to c, allowing for rounding. */
  const isAbove = (a: Point, b: Point, c: Point): boolean =>
    (b.cost - a.cost) * (a.L - c.L) >= (c.cost - a.cost) * (a.L - b.L) - 1e-13 * (a.L - c.L);
  for (const point of allCaps(shape)) {
    // Skip a cap whose leakage is lost in rounding. It would be reported as private, although some
    // of its queries rule files out. The last cap, M − 1, is truly private.
    if (point.L < 1 + 1e-12 && point.cap < shape.M - 1) continue;
    while (hull.length > 1 && isAbove(hull.at(-2)!, hull.at(-1)!, point)) hull.pop();
    hull.push(point);
  }
  return hull.reverse();
}

/** The part that draws one of these caps, with its probability, and then u within that cap. */
function cappedPart(shape: Shape, mixed: readonly (Capped & { probability: number })[]): Part {
  const columns = columnsOf(shape);
  const total = sum(mixed.map((one) => one.probability));
  const mean = (of: (point: Point) => number): number =>
    sum(mixed.map((one) => one.probability * of(one))) / total;
  /** ln F(cap), as ln b(cap) less the logarithm of their ratio. */
  const logF = ({ cap, atCap }: Capped): number =>
    // Far above the mean of u the ratio underflows, and F is 1.
    atCap < 1e-20 ? 0 : logBinomial(shape.M - 1, cap, columns.logEmpty) - Math.log(atCap);
  const logs = mixed.map((one) => Math.log(one.probability / total) - logF(one));
  return sparsePart(shape, columns, {
    cost: mean(({ cost }) => cost),
    L: 1 + mean(({ L }) => L - 1),
    logRatio: (u: number): number => logSum(logs.filter((_, at) => u <= mixed[at]!.cap)),
    most: largest(mixed.map(({ cap }) => cap)),
    leakingCounts: (): Set<number> => new Set(mixed.map(({ cap }) => cap + 1)),
  });
}

/** The part for the caps that a strategy file lists. */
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

/**
 * The two neighbouring corners between which `spent` reaches `limit`, with the probabilities that
 * make its mean equal to `limit`. `spent` must grow along the hull. Past either end, this is the
 * corner at that end.
 */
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
  const hull = usesMix(setting) ? [] : hullOf(setting);
  const within = (L: number): ReturnType<typeof around> => around(hull, (point) => point.L, L);
  const partsOf = (mixed: ReturnType<typeof around>): RecipeParts => ({
    parameter: { key: "caps", value: mixed.map(({ probability, cap }) => ({ probability, cap })) },
  });
  if (kind === "rate" || kind === "leakageBits") {
    if (usesMix(setting)) return mix.best(setting, budget);
    if (kind === "rate") return partsOf(around(hull, ({ cost }) => -cost, -1 / amount));
    return partsOf(within(allowedL(setting, amount)));
  }
  // For another measure, such as mutual information, neither thinning nor caps are always better.
  // So each is fitted to the budget by bisection, and the one that downloads less is taken.
  const value = mostWithin(budget, setting.M, most, (epsilon) => thinnedPart(setting, epsilon));
  const thinned = { parameter: { key: "thin", value } };
  const { cost } = thinnedPart(setting, value);
  if (usesMix(setting)) {
    const mixed = mix.best(setting, budget);
    return mixed.direct! + mixed.perfect! * uniformDiagonal(setting).cost <= cost ? mixed : thinned;
  }
  // The bisection is over L − 1, which keeps its precision when the budget is tiny.
  const partAt = (excess: number): Part => cappedPart(setting, within(1 + excess));
  const excess = mostWithin(budget, setting.M, setting.M, partAt);
  return partAt(excess).cost <= cost ? partsOf(within(1 + excess)) : thinned;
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
  corners: (setting: Setting): Point[] =>
    usesMix(setting) ? mix.corners(setting) : hullOf(setting),
};
