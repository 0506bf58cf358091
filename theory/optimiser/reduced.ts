import { type Shape, showShape } from "../../shared/shape.ts";
import type { Orbit, OrbitSpace } from "../orbits/space.ts";
import { type OrbitTable, orbitTable } from "../orbits/table.ts";
import type { Scheme } from "../schemes/scheme.ts";
import { directDownload } from "../strategy/direct.ts";
import { type Programme, withVariable } from "../strategy/programme.ts";
import type { SolverOptions } from "./highs.ts";
import type { Recipe } from "./recipe.ts";
import { fits, QUICK, requireSolvable } from "./size.ts";

export interface ReducedProgramme {
  readonly space: OrbitSpace;
  /** The first variables. A direct download follows them if the scheme has one. */
  readonly orbits: readonly Orbit[];
  /** Of the orbits alone. */
  readonly table: OrbitTable;
  readonly programme: Programme;
}

/** The programme of a scheme that has orbits. One that is too large is refused before it is built. */
export function reducedProgramme(
  scheme: Scheme,
  shape: Shape,
  { onLongBuild }: SolverOptions = {},
): ReducedProgramme {
  requireSolvable(scheme, shape);
  if (!fits(scheme, shape, QUICK))
    onLongBuild?.(`the ${scheme.name} programme at ${showShape(shape)}`);
  const space = scheme.orbits!.space(shape);
  const orbits = space.list();
  const table = orbitTable(space, orbits);
  const programme = scheme.hasDirect(shape) ? withVariable(table, directDownload(shape)) : table;
  return { space, orbits, table, programme };
}

/** A PMF over the programme's variables, with the probability `1 − kept` moved to the private strategy. */
export function recipeOf(
  scheme: Scheme,
  { space, orbits }: ReducedProgramme,
  pmf: readonly number[],
  kept: number = 1,
): Recipe {
  const support = orbits
    .map((value, at) => ({ probability: kept * pmf[at]!, value }))
    .filter(({ probability }) => probability > 0);
  const direct = kept * (pmf[orbits.length] ?? 0);
  return { scheme, shape: space.shape, perfect: 1 - kept, direct, orbits: { space, support } };
}

/** A strategy within a budget, and a cost that no strategy of the scheme beats. */
export interface Solved {
  readonly recipe: Recipe;
  readonly leastCost: number;
}
