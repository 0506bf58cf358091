/** A scheme's programme under maximal leakage, as a solver takes it. Columns: z, and then y. */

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

/** The first columns of a solution, clipped and normalised. */
export function pmfIn(values: ArrayLike<number>, { costs }: Programme): number[] {
  const clipped = costs.map((_, at) => (values[at]! > NOISE ? values[at]! : 0));
  const total = sum(clipped);
  return clipped.map((value) => value / total);
}

/** With `rows` that tie each query's own column to z. L is the sum of those, and `most` limits each. */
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
