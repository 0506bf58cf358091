/**
 * Finds the best strategy of one scheme for a leakage budget or a rate. A scheme is solved by a
 * search over splits, by a formula of its own, or by a linear programme over a probability mass
 * function (PMF). Throughout, the cost is 1 / rate, and L is 2^(maximal leakage).
 */

import { smallest } from "../../shared/numbers.ts";
import { capacity } from "../../shared/shape.ts";
import type { SOLVED } from "../schemes/auto.ts";
import type { ProgrammeScheme, Recipe, Scheme } from "../schemes/scheme.ts";
import { isTrivial } from "../schemes/size.ts";
import { SplitCosts } from "../schemes/splits/costs.ts";
import { bestSplits } from "../schemes/splits/search.ts";
import {
  allowedL,
  type Budget,
  measureOf,
  requireReachable,
  requireValid,
} from "../strategy/budget.ts";
import type { Programme } from "../strategy/programme.ts";
import type { Setting } from "../strategy/setting.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { type Certificate, leastCost, leastL, type Solution } from "./certificate.ts";
import type { SolverOptions } from "./highs.ts";
import { realise } from "./recipe.ts";
import { type ReducedProgramme, recipeOf, reducedProgramme, type Solved } from "./reduced.ts";
import { type Solve, withSolver } from "./solver.ts";
import { withinEpsilon } from "./within-epsilon.ts";
import { withinInformation } from "./within-information.ts";

export interface Optimum {
  readonly strategy: Strategy;
  readonly recipe: Recipe;
  /** Present if a programme was solved. */
  readonly certificate?: Certificate;
  readonly programme?: { readonly variables: number; readonly constraints: number };
}

/** Relative differences below this are the solver's rounding. */
const TOLERANCE = 1e-9;

const leastLeakageAt = (solve: Solve, cost: number): Solution =>
  solve({ weights: { cost: 0, L: 1 }, caps: { cost } });

/** The cheapest PMF that leaks at most L, and a cost that none can beat. */
export function cheapestWithin(
  programme: Programme,
  solve: Solve,
  L: number,
): { solution: Solution; bound: number } {
  const found = solve({ weights: { cost: 1, L: 0 }, caps: { L } });
  const cheapest = smallest(programme.costs);
  // Once the rate is at its highest, more budget buys nothing: do not spend it.
  const solution = found.cost > cheapest + TOLERANCE ? found : leastLeakageAt(solve, cheapest);
  return { solution, bound: leastCost(programme, found, L) };
}

async function withinLeakage(
  reduced: ReducedProgramme,
  bits: number,
  options: SolverOptions,
): Promise<Solved> {
  const { programme, setting } = reduced;
  const L = allowedL(setting, bits);
  const { solution, bound } = await withSolver(programme, options, (solve) =>
    cheapestWithin(programme, solve, L),
  );
  // The solver's rounding can leave the PMF just over the budget. Mixing with the private strategy,
  // whose L is 1, scales L − 1 by the share that is kept, which brings it back exactly.
  const kept = solution.L > L * (1 + TOLERANCE) ? (L - 1) / (solution.L - 1) : 1;
  return { recipe: recipeOf(reduced, solution.pmf, kept), leastCost: bound };
}

/** How a programme is solved for a budget in each measure. */
const SOLVERS = {
  leakageBits: withinLeakage,
  epsilon: withinEpsilon,
  mutualInformationBits: withinInformation,
};

function optimumOf(recipe: Recipe, budget: Budget): Optimum {
  const measured = { ...recipe, measure: measureOf(budget.kind) };
  return { recipe: measured, strategy: realise(measured) };
}

/** Solves a scheme's programme, and certifies how far from its optimum the result can be. */
async function solveFor(
  scheme: ProgrammeScheme,
  setting: Setting,
  budget: Budget,
  options: SolverOptions,
): Promise<Optimum> {
  const reduced = reducedProgramme(scheme, setting, options);
  const { programme } = reduced;
  const size = { variables: programme.costs.length, constraints: programme.bounds.length };
  const { kind, amount } = budget;
  if (kind === "rate") {
    const cheapest = smallest(programme.costs);
    requireReachable(scheme.name, setting, amount, 1 / cheapest);
    const cost = Math.max(cheapest, 1 / amount);
    const solution = await withSolver(programme, options, (solve) => leastLeakageAt(solve, cost));
    const optimum = optimumOf(recipeOf(reduced, solution.pmf), budget);
    const bound = Math.log2(leastL(programme, solution, cost));
    const gap = Math.abs(optimum.strategy.figures.leakageBits - bound);
    return { ...optimum, programme: size, certificate: { of: "leakageBits", bound, gap } };
  }
  const solved = await SOLVERS[kind as (typeof SOLVED)[number]](reduced, amount, options);
  const optimum = optimumOf(solved.recipe, budget);
  const bound = 1 / solved.leastCost;
  const gap = Math.abs(bound - optimum.strategy.rate);
  return { ...optimum, programme: size, certificate: { of: "rate", bound, gap } };
}

export async function optimise(
  scheme: Scheme,
  setting: Setting,
  budget: Budget,
  options: SolverOptions = {},
): Promise<Optimum> {
  requireValid(budget);
  const { kind, amount } = budget;
  if (scheme.solvedBy === "splits") {
    const splits = bestSplits(
      scheme.name,
      new SplitCosts(setting, scheme.rulesFor(setting)),
      budget,
    );
    return optimumOf({ scheme, setting, splits }, budget);
  }
  // With one file or K = N these schemes have no trade-off. With a budget of zero, or a rate within
  // the capacity, the private strategy is the best. Neither case needs a solver.
  if (isTrivial(setting) || amount <= (kind === "rate" ? capacity(setting) : 0)) {
    if (kind === "rate") requireReachable(scheme.name, setting, amount, capacity(setting));
    return optimumOf({ scheme, setting, perfect: 1 }, budget);
  }
  if (scheme.solvedBy === "programme") return solveFor(scheme, setting, budget, options);
  return optimumOf({ scheme, setting, ...scheme.best(setting, budget) }, budget);
}
