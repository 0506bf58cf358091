/**
 * Puts a scheme's programme (strategy/programme.ts) in the form that the solver takes, and reads
 * its solutions back. The solver's variables, or columns, are first the probabilities z, and then
 * one y for each query. Under maximal leakage y_q is at least every P(q|m), and L = Σ y is
 * 2^leakage.
 */

import { sum, times } from "../../shared/numbers.ts";
import { evaluate, type Programme } from "../strategy/programme.ts";
import { gapOf, type Solution } from "./certificate.ts";
import {
  type Constraint,
  type Goal,
  type LinearProgramme,
  type SolverOptions,
  type Vertex,
  withProgramme,
} from "./highs.ts";

export type Solve = (goal: Goal) => Solution;

/** A probability below this is the solver's rounding. */
const NOISE = 1e-13;

/**
 * The probabilities z of a solution, with rounding noise set to zero and the rest scaled to sum to
 * 1.
 */
export function pmfIn(values: ArrayLike<number>, { costs }: Programme): number[] {
  const clipped = costs.map((_, at) => (values[at]! > NOISE ? values[at]! : 0));
  const total = sum(clipped);
  return clipped.map((value) => value / total);
}

/**
 * The solver's programme, with Σ z = 1 and L = Σ y. The caller's `rows` tie each y to z, and so
 * decide which measure L is. `most` is a value that no variable needs to exceed, for dual bounds.
 */
export function overPmf(
  { costs, queries }: Programme,
  rows: readonly Constraint[],
  most: number,
): LinearProgramme {
  return {
    columns: costs.length + queries,
    most,
    rows: [
      ...rows,
      { terms: costs.map((_, variable) => [variable, 1]), upper: 1, isEquality: true },
    ],
    cost: [...costs.entries()],
    L: times(queries, (query) => [costs.length + query, 1]),
  };
}

/** Each query's y is at least its chance under every file. */
export const ceilingRows = ({ costs, bounds }: Programme): Constraint[] =>
  bounds.map(({ terms, query }) => ({ terms: [...terms, [costs.length + query, -1]] }));

/** Lends `use` a solver for the programme, and frees it afterwards. */
export function withSolver<T>(
  programme: Programme,
  options: SolverOptions,
  use: (solve: Solve) => T,
): Promise<T> {
  const rows = programme.bounds.length;
  function solutionAt({ values, multipliers }: Vertex): Solution {
    const pmf = pmfIn(values, programme);
    const duals = { bounds: multipliers.slice(0, rows), cost: multipliers[rows + 1]! };
    return { ...evaluate(programme, pmf), pmf, duals };
  }
  // certificate.ts bounds these solutions in its own way, which needs no limit on y.
  return withProgramme(overPmf(programme, ceilingRows(programme), Infinity), options, ({ solve }) =>
    use((goal) => solutionAt(solve(goal, (vertex) => gapOf(programme, goal, solutionAt(vertex))))),
  );
}
