/**
 * OLR: Orvedal, Lin and Rosnes, §IV-B of the paper. A strategy is M − 1 columns of P(n, k) whose
 * negated sum, the wanted column, is in P(n, k) too.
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

/** Entries drawn for one strategy, on average, beyond which sampling is refused. */
const MAX_DRAWS = 1e8;
const MAX_CHARACTERS = 1e6;

const admits = (shape: Shape, total: Column): boolean => distinctColumns.has(shape, total);

/** A sum of several columns is close to uniform on Z_n^k. A single column always passes. */
const logAdmitted = (shape: Shape): number =>
  shape.M === 2 ? 0 : distinctColumns.logCount(shape) - shape.k * Math.log(shape.n);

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
 * ln |S|: the number of ways for M columns of P(n, k) to sum to zero. By Fourier inversion on
 * Z_n^k it is n^−k Σ_χ F(χ)^M, where F(χ) = Σ over columns s of ω^(χ·s). The term χ = 0 dominates,
 * and stands alone when there are too many characters to sum; it then scales P(q|m) by a factor
 * near 1 that is the same for every q and m.
 */
function logStrategies(shape: Shape): number {
  const { M, n, k } = shape;
  const logColumns = distinctColumns.logCount(shape);
  if (M === 2 || logMultisets(Math.log(n), k) > Math.log(MAX_CHARACTERS)) {
    return (M - 1) * logColumns + logAdmitted(shape);
  }
  const known = new Cache<number>();
  /** Lets the last entry range freely, then takes out the cases in which it repeats another. */
  function transform(character: readonly number[]): number {
    if (character.length === 0) return 1;
    const sorted = character.toSorted((a, b) => a - b);
    return known.get(sorted.join(), () => {
      const last = sorted.pop()!;
      const repeats = sorted.map((entry, at) => transform(sorted.with(at, (entry + last) % n)));
      return (last === 0 ? n * transform(sorted) : 0) - sum(repeats);
    });
  }
  // F ignores the order of χ, and vanishes unless χ sums to zero.
  const characters = listMultisets(
    n,
    k,
    ({ elements: letters, counts }) =>
      sum(letters.map((letter, at) => letter * counts[at]!)) % n === 0,
  );
  const terms = characters.map(({ elements: letters, counts }) => {
    const character = letters.flatMap((letter, at) => times(counts[at]!, () => letter));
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
  sends: (total: Column): boolean => total.every((entry) => entry === total[0]),
  logQueries: (shape: Shape): number => logStrategies(shape) + Math.log(shape.n),
  logAdmitted,
  symmetry: { rows: true, mirror: "together" },
});
