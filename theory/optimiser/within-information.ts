/**
 * Finds a programme's cheapest strategy within a budget of mutual information, by cutting planes.
 *
 * Mutual information is a sum of one term for each query, and each term is convex in the
 * probabilities of the strategies, but not linear. So each gets a variable t, which must lie above
 * some tangents of the term. We solve, add a tangent wherever t is below the true term, and repeat.
 * The solver's L is Σ t, in bits.
 *
 * Queries are grouped by symmetry into orbits. A *mark* (a MarkedOrbit of orbits/table.ts) stands
 * for the files that give such a query the same P(q|m). Its `share` is their prior probability, and
 * its *mass* is the probability that one of them is wanted and sends a query of the orbit.
 */

import { smallest, sum } from "../../shared/numbers.ts";
import { byQuery, type MarkedOrbit } from "../orbits/table.ts";
import { termsAt } from "../strategy/programme.ts";
import {
  type Constraint,
  type Goal,
  type LoadedProgramme,
  type SolverOptions,
  type Vertex,
  withProgramme,
} from "./highs.ts";
import { realise } from "./recipe.ts";
import { type ReducedProgramme, recipeOf, type Solved } from "./reduced.ts";
import { overPmf, pmfIn } from "./solver.ts";

/** We stop when the variables t together are within this many bits of the true terms. */
const GAP = 2e-8;
/**
 * Stopping early is safe: the result is brought within the budget, and its certificate shows the
 * loss.
 */
const MAX_ROUNDS = 300;
/** A tangent at a posterior of 0 would be vertical. */
const LEAST_POSTERIOR = 1e-10;

/**
 * log2(posterior / prior) for each mark: 1 bit for a share of 1/4 that has half of the mass. The
 * query's term is Σ mass · slope. Slopes from any other posterior give a smaller sum (Gibbs'
 * inequality), so every tangent is a valid lower bound.
 */
function slopesAt(marks: readonly MarkedOrbit[], masses: readonly number[]): number[] {
  const raised = masses.map((mass, at) => mass + LEAST_POSTERIOR * sum(masses) * marks[at]!.share);
  return raised.map((mass, at) => Math.log2(mass / sum(raised) / marks[at]!.share));
}

/** The constraint Σ mass · slope ≤ t, where t is the variable `column`. */
function tangent(
  marks: readonly MarkedOrbit[],
  slopes: readonly number[],
  column: number,
): Constraint {
  const terms = new Map([[column, -1]]);
  for (const [at, { share, terms: own }] of marks.entries()) {
    for (const [variable, value] of own)
      terms.set(variable, (terms.get(variable) ?? 0) + share * value * slopes[at]!);
  }
  return { terms: [...terms] };
}

export async function withinInformation(
  reduced: ReducedProgramme,
  bits: number,
  options: SolverOptions,
): Promise<Solved> {
  const { table, programme, space } = reduced;
  const { M, N, K } = space.shape;
  const queries = byQuery(table);
  const first = programme.costs.length;
  // A direct download, the last probability, tells a server all log2 M bits with probability K/N.
  const direct: Constraint = {
    terms: [
      [first - 1, (K / N) * Math.log2(M)],
      [first + queries.length, -1],
    ],
  };
  const loaded = overPmf(programme, programme === table ? [] : [direct], Math.max(1, Math.log2(M)));

  function converge({ solve, addRow }: LoadedProgramme, goal: Goal): Vertex {
    for (let round = 0; ; round++) {
      const vertex = solve(goal);
      const pmf = pmfIn(vertex.values, programme);
      const cuts = queries.flatMap((marks, query) => {
        const masses = marks.map((mark) => mark.share * termsAt(mark, pmf));
        if (sum(masses) === 0) return [];
        const slopes = slopesAt(marks, masses);
        const shortfall =
          sum(masses.map((mass, at) => mass * slopes[at]!)) - vertex.values[first + query]!;
        // Within the solver's own tolerance, another tangent would change nothing.
        return shortfall > 2e-9 ? [{ shortfall, row: tangent(marks, slopes, first + query) }] : [];
      });
      if (round === MAX_ROUNDS || sum(cuts.map(({ shortfall }) => shortfall)) < GAP) return vertex;
      for (const { row } of cuts) addRow(row);
    }
  }

  const cheapest = smallest(programme.costs);
  return withProgramme(loaded, options, (model) => {
    const found = converge(model, {
      weights: { cost: 1, L: 0 },
      caps: { L: Math.min(bits, Math.log2(M)) },
    });
    // Once the rate is at its highest, more budget buys nothing: do not spend it.
    const { values } =
      found.cost > cheapest + 1e-9
        ? found
        : converge(model, { weights: { cost: 0, L: 1 }, caps: { cost: cheapest } });
    const pmf = pmfIn(values, programme);
    // Mutual information is convex, so a blend with the private strategy has at most its share of it.
    const kept = Math.min(
      1,
      (bits * (1 - 1e-12)) / realise(recipeOf(reduced, pmf)).figures.mutualInformationBits,
    );
    return {
      recipe: recipeOf(reduced, pmf, kept),
      leastCost: Math.max(cheapest, found.floor()),
    };
  });
}
