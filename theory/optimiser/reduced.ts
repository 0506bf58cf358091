/**
 * Sets up a scheme's *reduced* programme, and turns a solution of it into a recipe. The paper's
 * programme has a variable for each strategy. The reduced one has the same optimum, but one
 * variable for each orbit: a set of strategies that are equal up to symmetry (see orbits/space.ts).
 */

import { showShape } from "../../shared/shape.ts";
import type { Orbit, OrbitSpace } from "../orbits/space.ts";
import { type OrbitTable, orbitTable } from "../orbits/table.ts";
import type { ProgrammeScheme, Recipe } from "../schemes/scheme.ts";
import { fits, QUICK, requireSolvable } from "../schemes/size.ts";
import { directDownload } from "../strategy/direct.ts";
import { type Programme, withVariable } from "../strategy/programme.ts";
import type { Setting } from "../strategy/setting.ts";
import type { SolverOptions } from "./highs.ts";

export interface ReducedProgramme {
  readonly scheme: ProgrammeScheme;
  readonly setting: Setting;
  readonly space: OrbitSpace;
  /** The first variables. A direct download follows them if the scheme has one. */
  readonly orbits: readonly Orbit[];
  /**
   * The programme over the orbits alone. `programme` is the same with any direct download added.
   */
  readonly table: OrbitTable;
  readonly programme: Programme;
}

/** Builds the programme. One that is too large to solve is refused before any work is done. */
export function reducedProgramme(
  scheme: ProgrammeScheme,
  setting: Setting,
  { onLongBuild }: SolverOptions = {},
): ReducedProgramme {
  requireSolvable(scheme, setting);
  if (!fits(scheme, setting, QUICK))
    onLongBuild?.(`the ${scheme.name} programme at ${showShape(setting)}`);
  const space = scheme.space(setting);
  const orbits = space.list();
  const table = orbitTable(space, orbits);
  const programme = scheme.hasDirect(setting)
    ? withVariable(table, directDownload(setting))
    : table;
  return { scheme, setting, space, orbits, table, programme };
}

/**
 * The recipe that follows `pmf`, a probability for each variable, with probability `kept`, and
 * otherwise uses the scheme's private part. Callers lower `kept` to get back within a budget.
 */
export function recipeOf(
  { scheme, setting, space, orbits }: ReducedProgramme,
  pmf: readonly number[],
  kept: number = 1,
): Recipe {
  const support = orbits
    .map((value, at) => ({ probability: kept * pmf[at]!, value }))
    .filter(({ probability }) => probability > 0);
  const direct = kept * (pmf[orbits.length] ?? 0);
  return { scheme, setting, perfect: 1 - kept, direct, orbits: { space, support } };
}

/** A strategy within a budget, and a cost that no strategy of the scheme beats. */
export interface Solved {
  readonly recipe: Recipe;
  readonly leastCost: number;
}
