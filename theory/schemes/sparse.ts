/**
 * Strategies that differ from a uniform one only in how many cover columns are empty. Call the
 * number of the others u. The uniform strategy gives u a binomial PMF b, and these give it z.
 */

import { lazy } from "../../shared/cache.ts";
import type { Column, Query } from "../../shared/formats/query.ts";
import { lastPassing, logChoose, sum, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import { countedIn, type Part } from "../strategy/blend.ts";
import type { Budget } from "../strategy/budget.ts";
import { measure, type QueryClass, sentBy } from "../strategy/measures.ts";
import type { Point } from "../strategy/programme.ts";
import type { ColumnClass, Draw } from "../strategy/sampler.ts";

/** The columns of a uniform strategy. */
export interface UniformColumns {
  /** ln ν, the chance that a uniform column is empty. */
  readonly logEmpty: number;
  /** The empty columns, and the others. */
  readonly columnClasses: readonly [ColumnClass, ColumnClass];
  /** The wanted file's column at each server. Each is uniform. */
  wanted(random: Random): Column[];
  /** ln of the chance that a uniform column is this one. */
  logChanceOf(column: Column): number;
  readonly logQuerySets: number;
  readonly uploadBytes?: number;
}

export interface Weighting extends Point {
  /** ln z(u) / b(u). */
  logRatio(u: number): number;
  /** The largest u that z allows. */
  readonly most: number;
  /** Numbers of columns that are not empty, which cover all the queries that say anything. */
  leakingCounts(): Iterable<number>;
}

/** ln of the chance that so many of `count` uniform columns are not empty. */
export const logBinomial = (count: number, full: number, logEmpty: number): number =>
  logChoose(count, full) + full * Math.log1p(-Math.exp(logEmpty)) + (count - full) * logEmpty;

export function sparsePart({ M, r }: Shape, columns: UniformColumns, weighting: Weighting): Part {
  const { logEmpty, columnClasses, wanted, logChanceOf, uploadBytes } = columns;
  const { cost, L, logRatio, most, leakingCounts } = weighting;
  const cover = lazy(() => ({
    logChances: times(most + 1, (u) => logBinomial(M - 1, u, logEmpty) + logRatio(u)),
  }));
  return {
    cost,
    L,
    uploadBytes,
    distribution: {
      kind: "columns",
      columnClasses,
      draw: (random: Random): Draw => ({ cover: cover(), wanted: wanted(random) }),
      isShuffled: false,
      isRelabelled: false,
    },
    logsOf(query: Query): number[] {
      const counted = countedIn(query);
      const isFull = counted.map(([column]) => Number(column.some((entry) => entry < r)));
      const full = sum(counted.map(([, files], at) => files * isFull[at]!));
      const uniform = sum(counted.map(([column, files]) => files && files * logChanceOf(column)));
      return isFull.map((own) => uniform + logRatio(full - own));
    },
    *classes(): Generator<QueryClass> {
      for (const full of leakingCounts()) {
        const senders = [
          { files: full, log: logRatio(full - 1) },
          { files: M - full, log: logRatio(full) },
        ];
        yield { logCount: logBinomial(M, full, logEmpty), senders: sentBy(senders, M) };
      }
    },
    logQuerySets: (): number => (most < M - 1 ? 0 : columns.logQuerySets),
  };
}

/** A smaller κ could not be drawn exactly, and would buy nothing. */
const LEAST_KEPT = 1e-12;

export const mostEpsilon = (logEmpty: number): number =>
  Math.min(700, -Math.log(LEAST_KEPT) - logEmpty);

/** κ and 1 − κ, each to full precision. */
export function keptAndDropped(logEmpty: number, epsilon: number): [kept: number, dropped: number] {
  const odds = Math.exp(logEmpty) * Math.expm1(Math.min(epsilon, mostEpsilon(logEmpty)));
  return [1 / (1 + odds), odds / (1 + odds)];
}

/**
 * Each cover column is kept with the chance κ = 1 / (1 + ν (e^ε − 1)), and is otherwise emptied.
 * That gives this ε at any M.
 */
export function thinning({ M, n, k, r }: Shape, logEmpty: number, budget: number): Weighting {
  const epsilon = Math.min(budget, mostEpsilon(logEmpty));
  const [kept, dropped] = keptAndDropped(logEmpty, epsilon);
  const nu = Math.exp(logEmpty);
  const full = kept * (1 - nu);
  return {
    cost: 1 - (k / r) * Math.expm1((M - 1) * Math.log1p((-kept * r) / n)),
    L: -Math.expm1(M * Math.log1p(-full)) / kept + nu * (dropped + kept * nu) ** (M - 1),
    logRatio: (u: number): number => (M - 1) * Math.log(kept) + (M - 1 - u) * epsilon,
    most: M - 1,
    // As far from the mean as has any weight.
    leakingCounts(): number[] {
      const reach = 40 * (1 + Math.sqrt(M * full * (1 - full)));
      const first = Math.max(1, Math.floor(M * full - reach));
      return times(Math.min(M, Math.ceil(M * full + reach)) - first, (at) => first + at);
    },
  };
}

/** The largest x up to `most` within the budget, for parts that cost less and leak more as x grows. */
export function mostWithin(
  { kind, amount }: Budget,
  M: number,
  most: number,
  partAt: (x: number) => Part,
): number {
  return lastPassing(0, most, (x) => {
    const { cost, L, classes } = partAt(x);
    if (kind === "rate") return 1 / cost <= amount;
    return kind === "leakageBits" ? L <= 2 ** amount : measure(classes!(), M)[kind] <= amount;
  });
}
