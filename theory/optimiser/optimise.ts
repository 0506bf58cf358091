/** The best strategy of a scheme for a leakage budget or a rate. */

import { smallest } from "../../shared/numbers.ts";
import { capacity, type Shape } from "../../shared/shape.ts";
import type { Scheme } from "../schemes/scheme.ts";
import { allowedL, type Budget, requireReachable, requireValid } from "../strategy/budget.ts";
import type { Programme } from "../strategy/programme.ts";
import type { Setting, Strategy } from "../strategy/strategy.ts";
import { wholeCode } from "../strategy/strategy.ts";
import { type Certificate, leastCost, leastL } from "./certificate.ts";
import { type Recipe, realise } from "./recipe.ts";
import { type ReducedProgramme, reducedProgramme } from "./reduced.ts";
import { isTrivial } from "./size.ts";
import { type Solution, type Solve, type SolverOptions, withSolver } from "./solver.ts";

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

/** Turns a solution into a strategy, blended with the perfect one if it leaks more than L. */
function optimumOf(scheme: Scheme, reduced: ReducedProgramme, found: Solution, L: number): Optimum {
  const { space, orbits, programme } = reduced;
  const kept = found.L > L * (1 + TOLERANCE) ? (L - 1) / (found.L - 1) : 1;
  const support = orbits
    .map((value, at) => ({ probability: kept * found.pmf[at]!, value }))
    .filter(({ probability }) => probability > 0);
  const direct = kept * (found.pmf[orbits.length] ?? 0);
  const recipe = {
    scheme,
    shape: space.shape,
    perfect: 1 - kept,
    direct,
    orbits: { space, support },
  };
  return {
    strategy: realise(recipe),
    recipe,
    programme: { variables: programme.costs.length, constraints: programme.bounds.length },
  };
}

async function solveFor(
  scheme: Scheme,
  shape: Shape,
  budget: Budget,
  options: SolverOptions,
): Promise<Optimum> {
  const reduced = reducedProgramme(scheme, shape, options);
  const { programme } = reduced;
  if ("rate" in budget) {
    const cheapest = smallest(programme.costs);
    requireReachable(scheme.name, shape, budget.rate, 1 / cheapest);
    const cost = Math.max(cheapest, 1 / budget.rate);
    const solution = await withSolver(programme, options, (solve) => leastLeakageAt(solve, cost));
    const optimum = optimumOf(scheme, reduced, solution, Infinity);
    const bound = Math.log2(leastL(programme, solution, cost));
    const gap = Math.abs(optimum.strategy.leakageBits - bound);
    return { ...optimum, certificate: { of: "leakageBits", bound, gap } };
  }
  const L = allowedL(shape, budget.leakageBits);
  const found = await withSolver(programme, options, (solve) =>
    cheapestWithin(programme, solve, L),
  );
  const optimum = optimumOf(scheme, reduced, found.solution, L);
  const bound = 1 / found.bound;
  const gap = Math.abs(bound - optimum.strategy.rate);
  return { ...optimum, certificate: { of: "rate", bound, gap } };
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
  const unsolved = (recipe: Recipe): Optimum => ({ recipe, strategy: realise(recipe) });
  const isFree = "rate" in budget ? budget.rate <= capacity(shape) : budget.leakageBits === 0;
  if (!scheme.fetchingFor && (isFree || isTrivial(shape))) {
    if ("rate" in budget) requireReachable(scheme.name, shape, budget.rate, capacity(shape));
    return unsolved({ scheme, shape, perfect: 1 });
  }
  if (scheme.closedForm)
    return unsolved({ scheme, shape, ...scheme.closedForm.best(shape, budget) });
  return solveFor(scheme, shape, budget, options);
}
