/**
 * Decides from the estimated size of a scheme's linear programme, before it is built, whether to
 * solve it. The size grows very fast with the number of files and rows, so without this a request
 * could run for hours or exhaust the memory. Sizes are natural logarithms, since the counts
 * themselves can overflow.
 */

import { importSolver } from "#runtime";
import { InputError } from "../../shared/errors.ts";
import { logSum } from "../../shared/numbers.ts";
import { type Shape, showShape } from "../../shared/shape.ts";
import { showCount, showLogCount } from "../../shared/text.ts";
import type { SpaceSize } from "../orbits/space.ts";
import type { Scheme } from "./scheme.ts";

/** The largest programme that a caller is willing to wait for. */
interface Allowance {
  readonly variables: number;
  readonly constraints: number;
  /** Steps to build the programme, of about 20 ns each. */
  readonly steps: number;
}

/** Small enough to draw a whole curve, which takes a solve for each corner, in a few seconds. */
export const TINY: Allowance = { variables: 1000, constraints: 5000, steps: 5e6 };
/** Small enough to solve for one budget in a couple of seconds. */
export const QUICK: Allowance = { variables: 3000, constraints: 9000, steps: 2e7 };
/** Solves for one budget in a few minutes. Anything larger is refused. */
export const PATIENT: Allowance = { variables: 30_000, constraints: 100_000, steps: 1e9 };

/** The advice to give when a programme cannot be solved. */
export const NO_SOLVER = "use --scheme mix, which needs no solver";

function logSteps({ logColumnClasses, logSymmetries, logCandidates, logViews }: SpaceSize): number {
  // Building has three stages: make the table of what each symmetry does to each column class, go
  // through the candidates for orbits, and compare each query that a server may see under every
  // symmetry. The factors 30 and 5 weigh the first two against the third. The table is charged for
  // at least 10 symmetries, since the column classes must fit in memory even with fewer.
  const logTable = logColumnClasses + Math.max(logSymmetries, Math.log(10)) + Math.log(30);
  return logSum([logTable, logCandidates + Math.log(5), logViews + logSymmetries]);
}

/**
 * With one file, or with K = N, no programme is needed: the client downloads all that is stored.
 */
export const isTrivial = ({ M, r }: Shape): boolean => M === 1 || r === 0;

const isWithin = (size: SpaceSize, allowance: Allowance): boolean =>
  size.logVariables <= Math.log(allowance.variables) &&
  size.logConstraints <= Math.log(allowance.constraints) &&
  logSteps(size) <= Math.log(allowance.steps);

/**
 * Whether the scheme can be solved within the allowance. One that needs no programme always can. In a
 * browser, which has no solver, no other can.
 */
export function fits(scheme: Scheme, shape: Shape, allowance: Allowance): boolean {
  if (scheme.solvedBy !== "programme" || isTrivial(shape)) return true;
  if (!importSolver) return false;
  const size = scheme.size(shape);
  return !size.cutShort && isWithin(size, allowance);
}

/** Refuses a programme that is past the `PATIENT` allowance, and says how large it is. */
export function requireSolvable(scheme: Scheme, shape: Shape): void {
  if (scheme.solvedBy !== "programme" || fits(scheme, shape, PATIENT)) return;
  if (!importSolver)
    throw new InputError(`${scheme.name} needs the solver, which a browser's client leaves out`, {
      advice: "leave the scheme out, and one that needs none is chosen",
    });
  const size = scheme.size(shape);
  const what = `the ${scheme.name} programme at ${showShape(shape)} is too large`;
  const advice = NO_SOLVER;
  // The counts are within the limits only because the listing of `pattern`'s plans gave up.
  if (isWithin(size, PATIENT)) {
    throw new InputError(
      `${what}: its ${shape.k} rows can be shared among ${shape.N} servers in too many ways to list`,
      { advice },
    );
  }
  const [variables, constraints, steps] = [
    size.logVariables,
    size.logConstraints,
    logSteps(size),
  ].map(showLogCount);
  const limits = [PATIENT.variables, PATIENT.constraints, PATIENT.steps].map(showCount).join(" / ");
  throw new InputError(
    `${what}: ${size.cutShort ? "over" : "about"} ${variables} ` +
      `variables, ${constraints} constraints and ${steps} steps to build (the limits are ${limits})`,
    { advice },
  );
}
