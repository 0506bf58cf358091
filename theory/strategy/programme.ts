/**
 * The trade-off between rate and leakage as a linear programme (§III-C of the paper, which states
 * it as convex). This file holds it as data; theory/optimiser solves it.
 *
 * The variables z are a probability mass function (PMF) over the paper's strategies. Time sharing
 * makes P(q|m) linear in z, and the cost, 1 / rate, is linear in z too. Give each query a variable
 * y_q that is at least P(q|m) for every file m. The least Σ y_q is then L = 2^(maximal leakage).
 *
 * For example, a query with P(q|0) = z_0 and P(q|1) = z_1 / 2 has two bounds. At z = (1/2, 1/2) it
 * adds max(1/2, 1/4) to L.
 */

import { sum } from "../../shared/numbers.ts";

/** The constraint Σ terms[v] · z_v ≤ y_query, over the variables v. Its left side is one P(q|m). */
export interface QueryBound {
  readonly query: number;
  readonly terms: Map<number, number>;
}

/**
 * A variable may stand for one strategy, or for an orbit: a set of strategies that symmetry makes
 * equally likely. In the same way, a query may stand for an orbit of queries.
 */
export interface Programme {
  /** 1 / rate under each variable alone. */
  readonly costs: readonly number[];
  /** How many variables y there are. */
  readonly queries: number;
  readonly bounds: readonly QueryBound[];
}

/** A point of the trade-off, in the coordinates in which it is piecewise linear. */
export interface Point {
  readonly cost: number;
  readonly L: number;
}

/** The left side of a bound when z is `pmf`. */
export function termsAt({ terms }: QueryBound, pmf: readonly number[]): number {
  let total = 0;
  for (const [variable, coefficient] of terms) total += coefficient * pmf[variable]!;
  return total;
}

/** The cost and L of a PMF, computed afresh so that no figure rests on a solver's tolerance. */
export function evaluate(programme: Programme, pmf: readonly number[]): Point {
  const highest = new Array<number>(programme.queries).fill(0);
  for (const bound of programme.bounds) {
    highest[bound.query] = Math.max(highest[bound.query]!, termsAt(bound, pmf));
  }
  return { cost: sum(programme.costs.map((cost, at) => cost * pmf[at]!)), L: sum(highest) };
}

/**
 * Adds, as the last variable, a way to retrieve whose L simply adds to that of the others, such as
 * a direct download. One new y stands for all of its queries.
 */
export function withVariable({ costs, queries, bounds }: Programme, { cost, L }: Point): Programme {
  return {
    costs: [...costs, cost],
    queries: queries + 1,
    bounds: [...bounds, { query: queries, terms: new Map([[costs.length, L]]) }],
  };
}
