/**
 * OLR: Orvedal, Lin and Rosnes, §IV-B of the paper. This file gives its rules, and paper-scheme.ts
 * makes a scheme of them.
 *
 * A strategy is M − 1 columns of P(n, k), that is, of k distinct entries below n. They go to the
 * files that are not wanted. The wanted file gets their negated sum mod n, which must be in P(n, k)
 * too. For example, with n = 3 the columns [0, 1] and [0, 1] sum to [0, 2], so the wanted column is
 * [0, 1]. The columns [0, 1] and [1, 0] sum to [1, 1], and so are no strategy.
 */

import { Cache } from "../../shared/cache.ts";
import { InputError } from "../../shared/errors.ts";
import type { Column } from "../../shared/formats/query.ts";
import { logMultinomial, sum, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { type Shape, showShape } from "../../shared/shape.ts";
import { listMultisets, logMultisets } from "../orbits/multiset.ts";
import { distinctColumns, negate, totalOf } from "./paper/rules.ts";
import { paperScheme } from "./paper-scheme.ts";
import type { ProgrammeScheme } from "./scheme.ts";

/** Sampling is refused if one strategy would take more random entries than this, on average. */
const MAX_DRAWS = 1e8;
/** The most terms that `logStrategies` goes through before it settles for an estimate. */
const MAX_CHARACTERS = 1e6;

/** Negating keeps entries distinct, so it is enough to test the sum itself. */
const admits = (shape: Shape, total: Column): boolean => distinctColumns.has(shape, total);

/**
 * ln of roughly the chance that M − 1 uniform columns form a strategy. A sum of several columns is
 * close to uniform on Z_n^k, so that is |P(n, k)| / n^k. With M = 2 the sum is one column, and
 * always passes.
 */
const logAdmitted = (shape: Shape): number =>
  shape.M === 2 ? 0 : distinctColumns.logCount(shape) - shape.k * Math.log(shape.n);

/** A uniform strategy, by rejection: draws M − 1 columns until their sum passes. */
function draw(shape: Shape, random: Random): Column[] {
  if (shape.M * shape.k * Math.exp(-logAdmitted(shape)) > MAX_DRAWS) {
    throw new InputError(`olr strategies are too rare to sample at ${showShape(shape)}`, {
      advice: "use --scheme mix",
    });
  }
  return random.until(() => {
    const columns = times(shape.M - 1, () => distinctColumns.draw(shape, random));
    return admits(shape, totalOf(shape, columns)) ? columns : undefined;
  });
}

/**
 * ln of the number of strategies, which is the number of ways for M columns of P(n, k) to sum to
 * zero. By Fourier inversion on Z_n^k it is n^−k Σ_χ F(χ)^M. Here a character χ is any vector in
 * Z_n^k, ω = e^(2πi/n), and F(χ) is the sum of ω^(χ·s) over the columns s.
 *
 * The term χ = 0 dominates, and is used alone when there are too many characters to sum. P(q|m) is
 * then off by a factor near 1 that is the same for every q and m, so no guess of the file changes.
 */
function logStrategies(shape: Shape): number {
  const { M, n, k } = shape;
  const logColumns = distinctColumns.logCount(shape);
  if (M === 2 || logMultisets(Math.log(n), k) > Math.log(MAX_CHARACTERS)) {
    return (M - 1) * logColumns + logAdmitted(shape);
  }
  const known = new Cache<number>();
  /**
   * F(χ), by recursion on its length. If the column's last entry could be anything, it would give
   * the factor n where χ's last entry is 0, and 0 elsewhere. From that, take out the cases in which
   * it repeats an earlier entry: each is F of a shorter χ, with the two entries added.
   */
  function transform(character: readonly number[]): number {
    if (character.length === 0) return 1;
    const sorted = character.toSorted((a, b) => a - b);
    return known.get(sorted.join(), () => {
      const last = sorted.pop()!;
      const repeats = sorted.map((entry, at) => transform(sorted.with(at, (entry + last) % n)));
      return (last === 0 ? n * transform(sorted) : 0) - sum(repeats);
    });
  }
  // F does not depend on the order of the entries of χ, so each multiset is taken once and weighted
  // by its number of orders. F is zero unless the entries sum to 0 mod n.
  const characters = listMultisets(
    n,
    k,
    ({ elements, counts }) => sum(elements.map((entry, at) => entry * counts[at]!)) % n === 0,
  );
  const terms = characters.map(({ elements, counts }) => {
    const character = elements.flatMap((entry, at) => times(counts[at]!, () => entry));
    return Math.exp(logMultinomial(counts)) * (transform(character) / Math.exp(logColumns)) ** M;
  });
  return M * logColumns - k * Math.log(n) + Math.log(sum(terms));
}

export const olr: ProgrammeScheme = paperScheme("olr", {
  columns: distinctColumns,
  admits,
  requirement: "k rows of M − 1 entries below n, with no entry twice in a column or in their sum",
  wantedColumn: negate,
  draw,
  // The columns sum to zero before the wanted one is shifted, so a query's columns sum to the shift
  // in every row. Each strategy thus gives n queries.
  sends: (total: Column): boolean => total.every((entry) => entry === total[0]),
  logQueries: (shape: Shape): number => logStrategies(shape) + Math.log(shape.n),
  logAdmitted,
  symmetry: { rows: true, mirror: "together" },
});
