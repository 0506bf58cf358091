import { type Shape, showShape } from "../../shared/shape.ts";
import type { Orbit, OrbitSpace } from "../orbits/space.ts";
import { orbitTable } from "../orbits/table.ts";
import type { Scheme } from "../schemes/scheme.ts";
import { directDownload } from "../strategy/direct.ts";
import { type Programme, withVariable } from "../strategy/programme.ts";
import { fits, QUICK, requireSolvable } from "./size.ts";
import type { SolverOptions } from "./solver.ts";

export interface ReducedProgramme {
  readonly space: OrbitSpace;
  /** The first variables. A direct download follows them if the scheme has one. */
  readonly orbits: readonly Orbit[];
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
  return { space, orbits, programme };
}
