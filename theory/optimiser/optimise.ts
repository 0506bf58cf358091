/** The best strategy of a scheme for a leakage budget or a rate. */

import { smallest } from "../../shared/numbers.ts";
import { capacity, type Shape } from "../../shared/shape.ts";
import type { Scheme } from "../schemes/scheme.ts";
import {
  allowedL,
  type Budget,
  partsOf,
  requireReachable,
  requireValid,
} from "../strategy/budget.ts";
import type { Measures } from "../strategy/measures/index.ts";
import type { Programme } from "../strategy/programme.ts";
import { type Setting, type Strategy, wholeCode } from "../strategy/strategy.ts";
import { type Certificate, leastCost, leastL, type Solution } from "./certificate.ts";
import type { SolverOptions } from "./highs.ts";
import { type Recipe, realise } from "./recipe.ts";
import { type ReducedProgramme, recipeOf, reducedProgramme, type Solved } from "./reduced.ts";
import { isTrivial } from "./size.ts";
import { type Solve, withSolver } from "./solver.ts";
import { withinEpsilon } from "./within-epsilon.ts";
import { withinInformation } from "./within-information.ts";

export interface Optimum {
  readonly strategy: Strategy & Measures;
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
  scheme: Scheme,
  reduced: ReducedProgramme,
  bits: number,
  options: SolverOptions,
): Promise<Solved> {
  const { programme, space } = reduced;
  const L = allowedL(space.shape, bits);
  const { solution, bound } = await withSolver(programme, options, (solve) =>
    cheapestWithin(programme, solve, L),
  );
  // If the cleaned PMF leaks more than L, a little of the private strategy is blended in.
  const kept = solution.L > L * (1 + TOLERANCE) ? (L - 1) / (solution.L - 1) : 1;
  return { recipe: recipeOf(scheme, reduced, solution.pmf, kept), leastCost: bound };
}

const SOLVERS = {
  leakageBits: withinLeakage,
  epsilon: withinEpsilon,
  mutualInformationBits: withinInformation,
};

function optimumOf(recipe: Recipe, budget: Budget): Optimum {
  const [kind] = partsOf(budget);
  const measured = {
    ...recipe,
    measure: kind === "rate" || kind === "leakageBits" ? undefined : kind,
  };
  return { recipe: measured, strategy: realise(measured) };
}

async function solveFor(
  scheme: Scheme,
  shape: Shape,
  budget: Budget,
  options: SolverOptions,
): Promise<Optimum> {
  const reduced = reducedProgramme(scheme, shape, options);
  const { programme } = reduced;
  const size = { variables: programme.costs.length, constraints: programme.bounds.length };
  const [kind, amount] = partsOf(budget);
  if (kind === "rate") {
    const cheapest = smallest(programme.costs);
    requireReachable(scheme.name, shape, amount, 1 / cheapest);
    const cost = Math.max(cheapest, 1 / amount);
    const solution = await withSolver(programme, options, (solve) => leastLeakageAt(solve, cost));
    const optimum = optimumOf(recipeOf(scheme, reduced, solution.pmf), budget);
    const bound = Math.log2(leastL(programme, solution, cost));
    const gap = Math.abs(optimum.strategy.leakageBits - bound);
    return { ...optimum, programme: size, certificate: { of: "leakageBits", bound, gap } };
  }
  const solved = await SOLVERS[kind](scheme, reduced, amount, options);
  const optimum = optimumOf(solved.recipe, budget);
  const bound = 1 / solved.leastCost;
  return {
    ...optimum,
    programme: size,
    certificate: { of: "rate", bound, gap: Math.abs(bound - optimum.strategy.rate) },
  };
}

export async function optimise(
  scheme: Scheme,
  setting: Setting,
  budget: Budget,
  options: SolverOptions = {},
): Promise<Optimum> {
  requireValid(budget);
  // Other queries are the same in every field, so their strategies are not tied to one.
  const shape = {
    ...setting,
    code: scheme.isLinear ? (setting.code ?? wholeCode(setting.N)) : undefined,
  };
  const unsolved = (recipe: Recipe): Optimum => optimumOf(recipe, budget);
  const isFree = "rate" in budget ? budget.rate <= capacity(shape) : partsOf(budget)[1] === 0;
  if (!scheme.fetchingFor && (isFree || isTrivial(shape))) {
    if ("rate" in budget) requireReachable(scheme.name, shape, budget.rate, capacity(shape));
    return unsolved({ scheme, shape, perfect: 1 });
  }
  if (scheme.closedForm)
    return unsolved({ scheme, shape, ...scheme.closedForm.best(shape, budget) });
  return solveFor(scheme, shape, budget, options);
}
