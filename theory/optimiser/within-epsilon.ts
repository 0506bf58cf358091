/**
 * Finds a programme's cheapest strategy within a budget ε: P(q|m) ≤ e^ε · P(q|m′) for every query q
 * and all files m and m′. That is linear, as e^−ε · y_q ≤ P(q|m) ≤ y_q for every m. With ε = ln 2,
 * a query that one file sends with probability 0.2 must have at least 0.1 under every other.
 *
 * Queries are grouped by symmetry into orbits. A *mark* (a MarkedOrbit of orbits/table.ts) stands
 * for the files that give such a query the same P(q|m), and its *mass* is that times the orbit's
 * size.
 */

import { smallest, sum } from "../../shared/numbers.ts";
import { byQuery, columnsOf, type MarkedOrbit } from "../orbits/table.ts";
import type { Recipe } from "../schemes/scheme.ts";
import { termsAt } from "../strategy/programme.ts";
import { type Constraint, type SolverOptions, withProgramme } from "./highs.ts";
import { realise } from "./recipe.ts";
import { type ReducedProgramme, recipeOf, type Solved } from "./reduced.ts";
import { ceilingRows, overPmf, pmfIn } from "./solver.ts";

/** The largest ε that the solver is given. Beyond it, e^−ε is lost in the solver's tolerance. */
const MOST_SOLVED = 16;
/** The share of ε that is left unused, so that rounding in the final mixture cannot exceed it. */
const MARGIN = 1e-11;

/** A strategy well within the ε, of which a little can be mixed into the solver's result. */
interface Cushion {
  massOn(mark: MarkedOrbit): number;
  blendedIn(weight: number): Recipe;
}

/**
 * The cushions to try: the scheme's own strategies at several fractions of ε, if it has them, and
 * its private part. One is needed because an optimum's rarest queries lie below the solver's
 * tolerance, and rounding one file's probability to zero makes ε infinite. A cushion sends those
 * queries too.
 */
function cushionsFor(
  reduced: ReducedProgramme,
  pmf: readonly number[],
  epsilon: number,
): Cushion[] {
  const { scheme, space, orbits } = reduced;
  const perfect = scheme.perfect(space.shape);
  const own = (space.pmfWithEpsilon ? [0, 0.5, 0.9, 0.99] : []).map((part): Cushion => {
    const thin = space.pmfWithEpsilon!(orbits, part * epsilon);
    return {
      massOn: (mark: MarkedOrbit): number => termsAt(mark, thin),
      blendedIn: (weight: number): Recipe =>
        recipeOf(
          reduced,
          pmf.map((p, at) => (1 - weight) * p + weight * thin[at]!),
        ),
    };
  });
  const uniform: Cushion = {
    massOn: ({ logQueries, example }: MarkedOrbit): number =>
      Math.exp(logQueries + perfect.logChanceOf!(columnsOf(space, example))),
    blendedIn: (weight: number): Recipe => recipeOf(reduced, pmf, 1 - weight),
  };
  return [...own, uniform];
}

/**
 * The least weight w of the cushion at which no two masses of a query differ by more than the
 * factor `ratio`. For each pair, (1 − w) times the PMF's excess must be at most w times the
 * cushion's slack, so w = excess / (excess + slack).
 */
function weightFor(
  queries: readonly MarkedOrbit[][],
  pmf: readonly number[],
  cushion: Cushion,
  ratio: number,
): number {
  let weight = 0;
  for (const marks of queries) {
    const masses = marks.map((mark) => [termsAt(mark, pmf), cushion.massOn(mark)] as const);
    for (const [high, highCushion] of masses) {
      for (const [low, lowCushion] of masses) {
        const excess = high - ratio * low;
        if (excess > 0)
          weight = Math.max(
            weight,
            excess / (excess + Math.max(0, ratio * lowCushion - highCushion)),
          );
      }
    }
  }
  // A smaller weight would vanish beside 1.
  return weight > 0 ? Math.min(1, weight + 1e-15) : 0;
}

export async function withinEpsilon(
  reduced: ReducedProgramme,
  epsilon: number,
  options: SolverOptions,
): Promise<Solved> {
  // A direct download rules files out, so only the orbits are used.
  const { scheme, setting, table } = reduced;
  const queries = byQuery(table);
  const solved = Math.min(epsilon, MOST_SOLVED);
  const yOf = ({ query }: MarkedOrbit): number => table.costs.length + query;
  // A query that some file cannot send must never be sent.
  const barred = queries.filter((marks) => sum(marks.map(({ share }) => share)) < 1 - 1e-9).flat();
  const rows = [
    ...ceilingRows(table),
    ...table.bounds.map(
      (mark): Constraint => ({
        terms: [
          ...[...mark.terms].map(([at, value]) => [at, -value] as const),
          [yOf(mark), Math.exp(-solved)],
        ],
      }),
    ),
    ...barred.map((mark): Constraint => ({ terms: [[yOf(mark), 1]] })),
  ];
  const vertex = await withProgramme(overPmf(table, rows, setting.M), options, ({ solve }) =>
    solve({ weights: { cost: 1, L: 0 } }),
  );
  const values = vertex.values.slice();
  for (const { terms } of barred) for (const variable of terms.keys()) values[variable] = 0;
  const pmf = pmfIn(values, table);

  const ratio = Math.exp(Math.min(epsilon, 2 * MOST_SOLVED) * (1 - MARGIN));
  // Each mixture's ε is computed afresh, and the one with the highest rate within the budget is
  // kept.
  const [best] = cushionsFor(reduced, pmf, solved)
    .map((cushion) => cushion.blendedIn(weightFor(queries, pmf, cushion, ratio)))
    .map((recipe) => ({ recipe, strategy: realise(recipe) }))
    .filter(({ strategy }) => strategy.figures.epsilon <= epsilon)
    .sort((a, b) => b.strategy.rate - a.strategy.rate);
  const cheapest = smallest(table.costs);
  return {
    recipe: best?.recipe ?? { scheme, setting, perfect: 1 },
    leastCost: epsilon > solved ? cheapest : Math.max(cheapest, vertex.floor()),
  };
}
