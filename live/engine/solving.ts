/** The optimiser's results as plain data, which can pass between threads or be kept in an exported page. */

import { largest, times } from "../../shared/numbers.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { rateAt, traceCurve } from "../../theory/optimiser/curve.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { schemeNamed } from "../../theory/schemes/index.ts";
import type { Recipe } from "../../theory/schemes/scheme.ts";
import type { Budget } from "../../theory/strategy/budget.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { State } from "./state.ts";

/** A recipe without its functions: the scheme is given by name, and the setting is left out. */
export interface PlainRecipe extends Omit<Recipe, "scheme" | "setting" | "orbits"> {
  readonly scheme: string;
  readonly orbits?: NonNullable<Recipe["orbits"]>["support"];
}

export async function plainRecipeFor(
  scheme: string,
  setting: Setting,
  budget: Budget,
): Promise<PlainRecipe> {
  const { recipe } = await choose(scheme, setting, budget);
  const { setting: _, orbits, ...rest } = recipe;
  return { ...rest, scheme: recipe.scheme.name, orbits: orbits?.support };
}

export function strategyFrom(plain: PlainRecipe, setting: Setting): Strategy {
  const scheme = schemeNamed(plain.scheme);
  const orbits =
    plain.orbits && scheme.solvedBy === "programme"
      ? { space: scheme.space(setting), support: plain.orbits }
      : undefined;
  return realise({ ...plain, scheme, setting, orbits });
}

/** The curve is drawn as this many straight pieces, which looks smooth at the size of the page's chart. */
const CURVE_STEPS = 48;

/**
 * Points [bits, rate] at even steps from no leakage to log2 M bits, and at the one bit that the page
 * speaks of. Each has the best rate of the candidate schemes. A tolerance of 0.001 is less than a pixel.
 */
export async function curveFor(scheme: string, setting: Setting): Promise<State["curve"]> {
  const traced = candidatesFor(scheme, setting).map((one) =>
    traceCurve(one, setting, { tolerance: 1e-3 }),
  );
  const curves = await Promise.all(traced);
  const steps = times(CURVE_STEPS + 1, (step) => (Math.log2(setting.M) * step) / CURVE_STEPS);
  return [...new Set([...steps, 1])]
    .sort((a, b) => a - b)
    .map((bits) => [bits, largest(curves.map((curve) => rateAt(curve, bits)))]);
}
