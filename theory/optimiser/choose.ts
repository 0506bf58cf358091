import { capacity } from "../../shared/shape.ts";
import { candidatesFor, noteOn, provableFor } from "../schemes/auto.ts";
import { type Budget, normaliseBudget } from "../strategy/budget.ts";
import type { Setting } from "../strategy/setting.ts";
import { isQuickToWalk } from "../strategy/walk-size.ts";
import type { SolverOptions } from "./highs.ts";
import { type Optimum, optimise } from "./optimise.ts";

/** A difference in rate or bits that a solver's rounding could make. */
const TIE = 1e-6;

/**
 * The best strategy of the named scheme, or of `auto`'s. The earlier scheme wins a tie, unless it is
 * too large to prove.
 */
export async function choose(
  name: string,
  setting: Setting,
  given: Budget,
  options: SolverOptions = {},
): Promise<Optimum> {
  const budget = normaliseBudget(given);
  const isRate = budget.kind === "rate";
  const isFree = budget.amount <= (isRate ? capacity(setting) : 0);
  const schemes = candidatesFor(name, setting, budget.kind, isFree);
  const merit = ({ strategy }: Optimum): number =>
    isRate ? -strategy.figures.leakageBits : strategy.rate;
  let best: Optimum | undefined;
  // With K = N, only the last of them can raise the rate.
  for (const scheme of isRate && !isFree && setting.r === 0 ? schemes.slice(-1) : schemes) {
    const optimum = await optimise(scheme, setting, budget, options);
    if (!best || merit(optimum) > merit(best) + TIE) best = optimum;
  }
  const provable = provableFor(name, best!.recipe.scheme, setting);
  if (provable && !isQuickToWalk(best!.strategy)) {
    const optimum = await optimise(provable, setting, budget, options);
    if (merit(optimum) >= merit(best!) - TIE) best = optimum;
  }
  const note = !isFree && noteOn(name, best!.recipe.scheme, setting);
  if (note) options.onNote?.(note);
  return best!;
}
