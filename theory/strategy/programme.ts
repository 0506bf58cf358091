/**
 * The trade-off as a linear programme (§III-C of the paper, which states it as convex).
 *
 * Time sharing makes P(q|m) linear in the PMF z over strategies. Give each query a variable y_q
 * that is at least P(q|m) for every m. Then L = Σ y_q at an optimum, and the cost is linear in z.
 */
import { sum } from "../../shared/numbers.ts";

/** Σ terms[v] · z_v ≤ y_query. */
export interface QueryBound {
  readonly query: number;
  readonly terms: Map<number, number>;
}

/** Its variables and queries are single strategies and queries, or orbits of them. */
export interface Programme {
  /** 1 / rate under each variable alone. */
  readonly costs: readonly number[];
  readonly queries: number;
  readonly bounds: readonly QueryBound[];
}

/** A point of the trade-off, in the coordinates in which it is piecewise linear. */
export interface Point {
  readonly cost: number;
  readonly L: number;
}

export function termsAt({ terms }: QueryBound, pmf: readonly number[]): number {
  let total = 0;
  for (const [variable, coefficient] of terms) total += coefficient * pmf[variable]!;
  return total;
}

/** What a PMF really costs and leaks, whatever a solver said of it. */
export function evaluate(programme: Programme, pmf: readonly number[]): Point {
  const highest = new Array<number>(programme.queries).fill(0);
  for (const bound of programme.bounds) {
    highest[bound.query] = Math.max(highest[bound.query]!, termsAt(bound, pmf));
  }
  return { cost: sum(programme.costs.map((cost, at) => cost * pmf[at]!)), L: sum(highest) };
}

/** Adds, as the last variable, a way to retrieve that shares no query with the others. */
export function withVariable({ costs, queries, bounds }: Programme, { cost, L }: Point): Programme {
  return {
    costs: [...costs, cost],
    queries: queries + 1,
    bounds: [...bounds, { query: queries, terms: new Map([[costs.length, L]]) }],
  };
}
