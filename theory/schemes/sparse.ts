/**
 * The maths that `thin` and `diagonal` share. A column is *empty* if it is all dummies, and
 * otherwise *full*. Both schemes start from a private strategy, whose columns are independent and
 * uniform, and empty more of the cover's columns than chance would. More rows then have no cover,
 * which lowers the download. The wanted file's column stays uniform, so a full column hints at the
 * wanted file, and that is the leak.
 *
 *     ν   the chance that a uniform column is empty
 *     u   the number of full columns among the M − 1 of the cover
 *     b   the PMF of u in the private strategy: Binomial(M − 1, 1 − ν)
 *     z   the PMF of u that the scheme uses instead
 *     ε   ln of the largest ratio of P(q|m) between two files, for one query
 *
 * Given u, the cover is drawn as before. So a query is z(u) / b(u) times as likely as in the
 * private strategy. If it has t full columns, u is t − 1 when the wanted file is one of those t,
 * and t when it is not. All measures of leakage follow from these two ratios.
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

/** The columns of the private strategy that a scheme starts from. */
export interface UniformColumns {
  /** ln ν, the chance that a uniform column is empty. */
  readonly logEmpty: number;
  /** The empty columns, and the full ones. */
  readonly columnClasses: readonly [ColumnClass, ColumnClass];
  /** The wanted file's column at each server. Each on its own is uniform. */
  wanted(random: Random): Column[];
  /** ln of the chance that a uniform column is this one. */
  logChanceOf(column: Column): number;
  /** ln of the number of distinct sets of N queries that the private strategy sends. */
  readonly logQuerySets: number;
  readonly uploadBytes?: number;
}

/** A PMF z, with the `cost` (1 / rate) and the `L` (2 to the maximal leakage) that it gives. */
export interface Weighting extends Point {
  /** ln (z(u) / b(u)). */
  logRatio(u: number): number;
  /** The largest u that z allows. */
  readonly most: number;
  /**
   * The numbers t of full columns at which a query can leak, that is, at which the two ratios
   * differ. Those that are too rare to affect any figure may be left out.
   */
  leakingCounts(): Iterable<number>;
}

/** ln of the chance that exactly `full` of `count` uniform columns are full. */
export const logBinomial = (count: number, full: number, logEmpty: number): number =>
  logChoose(count, full) + full * Math.log1p(-Math.exp(logEmpty)) + (count - full) * logEmpty;

/** The part that draws u from z, and gives full columns to a uniform set of u other files. */
export function sparsePart(
  { M, N, K, r }: Shape,
  columns: UniformColumns,
  weighting: Weighting,
): Part {
  const { logEmpty, columnClasses, wanted, logChanceOf, uploadBytes } = columns;
  const { cost, L, logRatio, most, leakingCounts } = weighting;
  // ln z(u) for each u, from which the sampler draws. It is built only once a query is needed,
  // since a bisection makes many parts just to read their figures.
  const cover = lazy(() => ({
    logChances: times(most + 1, (u) => logBinomial(M - 1, u, logEmpty) + logRatio(u)),
  }));
  return {
    cost,
    L,
    uploadBytes,
    // A uniform column names K/N of its file's stripes, so a full one names that over 1 − ν. The wanted
    // file's column is uniform, and u others are full.
    filesRead(): number {
      const meanFull = sum(cover().logChances.map((logChance, u) => u * Math.exp(logChance)));
      return (K / N) * (1 + meanFull / -Math.expm1(logEmpty));
    },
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
    // A lower bound on the distinct sets of N queries, by which too long an exhaustive run is
    // refused. If z allows every u, the sets are those of the private strategy. If not, there are
    // fewer, and ln 1 = 0 is a safe bound.
    logQuerySets: (): number => (most < M - 1 ? 0 : columns.logQuerySets),
  };
}

/**
 * The least κ, the chance to keep a cover column. A smaller one could not be drawn exactly from 53
 * random bits, and would not raise the rate noticeably.
 */
const LEAST_KEPT = 1e-12;

/** The ε at which κ falls to about `LEAST_KEPT`. It is at most 700, since e^710 overflows. */
export const mostEpsilon = (logEmpty: number): number =>
  Math.min(700, -Math.log(LEAST_KEPT) - logEmpty);

/**
 * κ and 1 − κ for this ε. Both are computed directly, since subtracting would lose precision near
 * 1.
 */
export function keptAndDropped(logEmpty: number, epsilon: number): [kept: number, dropped: number] {
  const odds = Math.exp(logEmpty) * Math.expm1(Math.min(epsilon, mostEpsilon(logEmpty)));
  return [1 / (1 + odds), odds / (1 + odds)];
}

/**
 * Each cover column is kept with the chance κ = 1 / (1 + ν (e^ε − 1)), and is otherwise emptied.
 * `budget` is the ε to spend. For example, ν = 1/3 and e^ε = 4 give κ = 1/2.
 *
 * A cover column is then κ times as likely as before to be a given full one, and κ e^ε times as
 * likely to be a given empty one. So z(u) / b(u) = κ^(M−1) e^(ε (M−1−u)), and the two ratios of a
 * query differ by the factor e^ε at any M.
 */
export function thinning({ M, n, k, r }: Shape, logEmpty: number, budget: number): Weighting {
  const epsilon = Math.min(budget, mostEpsilon(logEmpty));
  const [kept, dropped] = keptAndDropped(logEmpty, epsilon);
  const nu = Math.exp(logEmpty);
  const full = kept * (1 - nu);
  return {
    // A cover entry names a stripe with the chance κ r/n, and each of the k rows that has such an
    // entry adds 1/r to 1 / rate.
    cost: 1 - (k / r) * Math.expm1((M - 1) * Math.log1p((-kept * r) / n)),
    // The sum over the queries of their chance in the private strategy times the larger ratio. The
    // second term is for those with no full column.
    L: -Math.expm1(M * Math.log1p(-full)) / kept + nu * (dropped + kept * nu) ** (M - 1),
    logRatio: (u: number): number => (M - 1) * Math.log(kept) + (M - 1 - u) * epsilon,
    most: M - 1,
    // Every t from 1 to M − 1 leaks, but those more than 40 standard deviations from the mean are
    // too rare to affect any figure.
    leakingCounts(): number[] {
      const reach = 40 * (1 + Math.sqrt(M * full * (1 - full)));
      const first = Math.max(1, Math.floor(M * full - reach));
      return times(Math.min(M, Math.ceil(M * full + reach)) - first, (at) => first + at);
    },
  };
}

/**
 * Finds by bisection the largest x up to `most` whose part is within the budget. As x grows, the
 * parts must download less and leak more. For a rate, this is the x at which the rate is reached.
 */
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
