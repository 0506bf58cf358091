/**
 * Shows how close a solution of a scheme's programme (strategy/programme.ts) is to the optimum. The
 * cost is 1 / rate, and L is 2^(maximal leakage). The limits below hold for every PMF, by weak
 * duality. They are worked out here from the multipliers, so a solver's error can make them loose
 * but not wrong.
 *
 * The programme's variables form a PMF z over the scheme's strategies. Each of its `bounds` is a
 * constraint terms · z ≤ y_q, whose left side is one P(q|m), and L is the least Σ y_q they allow.
 *
 * Take multipliers λ ≥ 0 on the bounds, whose sum over any one query is at most μ. Then every PMF z
 * has Σ λ · (terms · z) ≤ μ L, and so, for any weight w,
 *
 *     w · cost + μ · L  ≥  min over variables v of ( w · cost_v + Σ λ · terms_v )
 *
 * For example, if w = 1, μ = 1 and the right side is 8/3, then no PMF with L ≤ 4/3 costs under 4/3.
 */

import { largest, smallest } from "../../shared/numbers.ts";
import type { Point, Programme } from "../strategy/programme.ts";
import type { Goal } from "./highs.ts";

/** `pmf` has had the solver's rounding removed, and `cost` and `L` are computed afresh from it. */
export interface Solution extends Point {
  readonly pmf: readonly number[];
  /** Non-negative multipliers of the programme's bounds, and of the cap on cost. */
  readonly duals: { readonly bounds: readonly number[]; readonly cost: number };
}

/** How far from optimal a strategy can be, within its scheme. */
export interface Certificate {
  /** What was optimised: the rate under a leakage budget, or the leakage at a rate. */
  readonly of: "rate" | "leakageBits";
  /** No strategy of the scheme does better than this. */
  readonly bound: number;
  /** The distance from the strategy to the bound. */
  readonly gap: number;
}

/** μ and the right side (`least`) of the inequality above. */
function supportingLine(
  programme: Programme,
  multipliers: readonly number[],
  weight: number,
): { mu: number; least: number } {
  const byQuery = new Array<number>(programme.queries).fill(0);
  const byVariable = programme.costs.map((cost) => weight * cost);
  for (const [row, { query, terms }] of programme.bounds.entries()) {
    const lambda = multipliers[row]!;
    byQuery[query]! += lambda;
    for (const [variable, coefficient] of terms) byVariable[variable]! += lambda * coefficient;
  }
  return { mu: largest(byQuery), least: smallest(byVariable) };
}

/** No PMF that leaks at most L costs less than this. */
export function leastCost(programme: Programme, { duals }: Solution, L: number): number {
  const { mu, least } = supportingLine(programme, duals.bounds, 1);
  return Math.max(smallest(programme.costs), least - mu * L);
}

/** No PMF that costs at most `cost` has a smaller L than this. */
export function leastL(programme: Programme, { duals }: Solution, cost: number): number {
  const { mu, least } = supportingLine(programme, duals.bounds, duals.cost);
  return mu > 0 ? Math.max(1, (least - duals.cost * cost) / mu) : 1;
}

/**
 * How far a solution can be from the best for its goal, which is to minimise a weighted sum of cost
 * and L with neither above its cap. It is the larger of two shares: that by which the solution
 * exceeds a cap, and that by which its objective is above `floor`. By the inequality above, no PMF
 * within the caps has an objective under `floor`. The solution's own cost or L stands in for a
 * missing cap.
 */
export function gapOf(programme: Programme, { weights, caps }: Goal, solution: Solution): number {
  const { cost, L, duals } = solution;
  const { mu, least } = supportingLine(programme, duals.bounds, weights.cost + duals.cost);
  const floor =
    least - duals.cost * (caps?.cost ?? cost) - Math.max(0, mu - weights.L) * (caps?.L ?? L);
  const excess = Math.max(cost / (caps?.cost ?? cost), L / (caps?.L ?? L)) - 1;
  return Math.max(excess, 1 - floor / (weights.cost * cost + weights.L * L));
}
