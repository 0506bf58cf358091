/**
 * The optimiser of the exported page, which leaves HiGHS out. The schemes that have a formula run as usual.
 * Those with a programme are solved by the build, for the paper's example and each step of its slider.
 */

import { range } from "../../shared/numbers.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { SCHEMES } from "../../theory/schemes/index.ts";
import type { Scheme } from "../../theory/schemes/scheme.ts";
import { isTrivial } from "../../theory/schemes/size.ts";
import type { Budget } from "../../theory/strategy/budget.ts";
import { type Setting, settingFor } from "../../theory/strategy/setting.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Solver } from "../engine/host.ts";
import { EXAMPLE_SHAPE, SHAPE_KEYS, STEPS_PER_BIT } from "../engine/settings.ts";
import { curveFor, type PlainRecipe, plainRecipeFor, strategyFrom } from "../engine/solving.ts";
import type { State } from "../engine/state.ts";

/** By scheme: its curve, and its recipes from 0 bits to 1. */
export type Solved = Record<string, { curve: State["curve"]; recipes: PlainRecipe[] }>;

const isExample = (setting: Setting): boolean =>
  SHAPE_KEYS.every((key) => setting[key] === EXAMPLE_SHAPE[key]);

/** The build calls this under Node. */
export async function solveExample(): Promise<Solved> {
  const [setting, solved] = [settingFor(EXAMPLE_SHAPE), {} as Solved];
  for (const { name } of SCHEMES.filter(({ solvedBy }) => solvedBy === "programme")) {
    const recipes = range(STEPS_PER_BIT + 1).map((step) =>
      plainRecipeFor(name, setting, { kind: "leakageBits", amount: step / STEPS_PER_BIT }),
    );
    solved[name] = { curve: await curveFor(name, setting), recipes: await Promise.all(recipes) };
  }
  return solved;
}

export const whyNotInBrowser: Solver["whyNot"] = (scheme: Scheme, setting: Setting) =>
  scheme.solvedBy !== "programme" || isTrivial(setting) || isExample(setting)
    ? undefined
    : `${scheme.name} needs a solver, a large program that the exported page leaves out, except for 2 files on 3 servers of which 2 are needed`;

export const browserSolver = (solved: Solved): Solver => ({
  whyNot: whyNotInBrowser,
  async strategy(scheme: string, setting: Setting, budget: Budget): Promise<Strategy> {
    const recipes = isExample(setting) ? solved[scheme]?.recipes : undefined;
    if (!recipes) return (await choose(scheme, setting, budget)).strategy;
    // A budget between two steps is rounded down, so that it is kept.
    const step = Math.min(STEPS_PER_BIT, Math.floor(budget.amount * STEPS_PER_BIT + 1e-9));
    return strategyFrom(recipes[step]!, setting);
  },
  curve: async (scheme: string, setting: Setting): Promise<State["curve"]> =>
    (isExample(setting) && solved[scheme]?.curve) || curveFor(scheme, setting),
});
