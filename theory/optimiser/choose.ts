/**
 * The optimiser's entry point: from a scheme's name, a setting and a budget to a strategy. The name
 * `auto` stands for one or two candidates (schemes/auto.ts), which are each optimised and compared.
 */

import { capacity } from "../../shared/shape.ts";
import { candidatesFor, noteOn, provableFor } from "../schemes/auto.ts";
import { type Budget, normaliseBudget } from "../strategy/budget.ts";
import type { Setting } from "../strategy/setting.ts";
import { isQuickToWalk } from "../strategy/walk-size.ts";
import type { SolverOptions } from "./highs.ts";
import { type Optimum, optimise } from "./optimise.ts";
import { realise } from "./recipe.ts";
import { tableRecipe } from "./table.ts";

/** A difference in rate or bits that a solver's rounding could make. */
const TIE = 1e-6;

/**
 * The strategy with the highest rate, or with the least leakage if the budget is a rate. The
 * earlier candidate wins a tie. If `auto`'s winner is too large to prove, and a scheme that can
 * always be proved does as well, that one is taken instead.
 */
export async function choose(
  name: string,
  setting: Setting,
  given: Budget,
  options: SolverOptions = {},
): Promise<Optimum> {
  if (setting.isTable) {
    const recipe = tableRecipe(name, setting, given);
    return { recipe, strategy: realise(recipe) };
  }
  const budget = normaliseBudget(given);
  const isRate = budget.kind === "rate";
  // Whether a strategy that leaks nothing is already the answer.
  const isZeroLeakage = budget.amount <= (isRate ? capacity(setting) : 0);
  const schemes = candidatesFor(name, setting, budget.kind, isZeroLeakage);
  const merit = ({ strategy }: Optimum): number =>
    isRate ? -strategy.figures.leakageBits : strategy.rate;
  let best: Optimum | undefined;
  // With K = N, only the last candidate, which has crowds, can reach a rate above the capacity.
  for (const scheme of isRate && !isZeroLeakage && setting.r === 0 ? schemes.slice(-1) : schemes) {
    const optimum = await optimise(scheme, setting, budget, options);
    if (!best || merit(optimum) > merit(best) + TIE) best = optimum;
  }
  const provable = provableFor(name, best!.recipe.scheme, setting);
  if (provable && !isQuickToWalk(best!.strategy)) {
    const optimum = await optimise(provable, setting, budget, options);
    if (merit(optimum) >= merit(best!) - TIE) best = optimum;
  }
  const note = !isZeroLeakage && noteOn(name, best!.recipe.scheme, setting);
  if (note) options.onNote?.(note);
  return best!;
}
