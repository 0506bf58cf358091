/** Decides from a programme's size, before building it, whether to try. */
import { InputError } from "../../shared/errors.ts";
import { logSum } from "../../shared/numbers.ts";
import { type Shape, showShape } from "../../shared/shape.ts";
import { showCount, showLogCount } from "../../shared/text.ts";
import type { SpaceSize } from "../orbits/space.ts";
import type { Scheme } from "./scheme.ts";

interface Allowance {
  readonly variables: number;
  readonly constraints: number;
  /** Steps of building, of about 20 ns each. */
  readonly steps: number;
}

/** A whole curve, which takes a solve for each corner, in a few seconds. */
export const TINY: Allowance = { variables: 1000, constraints: 5000, steps: 5e6 };
/** One budget in a couple of seconds. */
export const QUICK: Allowance = { variables: 3000, constraints: 9000, steps: 2e7 };
/** One budget in a few minutes. */
export const PATIENT: Allowance = { variables: 30_000, constraints: 100_000, steps: 1e9 };

/** What to do when a programme cannot be solved. */
export const NO_SOLVER = "use --scheme mix, which needs no solver";

function logSteps({
  logColumnClasses: logLetters,
  logSymmetries,
  logCandidates,
  logViews,
}: SpaceSize): number {
  // Listing the symmetries, whose table must also fit in memory; listing the orbits; placing views.
  const logTable = logLetters + Math.max(logSymmetries, Math.log(10)) + Math.log(30);
  return logSum([logTable, logCandidates + Math.log(5), logViews + logSymmetries]);
}

/** With one file, or no redundancy, every scheme does the one thing that there is to do. */
export const isTrivial = ({ M, r }: Shape): boolean => M === 1 || r === 0;

const isWithin = (size: SpaceSize, allowance: Allowance): boolean =>
  size.logVariables <= Math.log(allowance.variables) &&
  size.logConstraints <= Math.log(allowance.constraints) &&
  logSteps(size) <= Math.log(allowance.steps);

export function fits(scheme: Scheme, shape: Shape, allowance: Allowance): boolean {
  if (scheme.solvedBy !== "programme" || isTrivial(shape)) return true;
  const size = scheme.size(shape);
  return !size.cutShort && isWithin(size, allowance);
}

export function requireSolvable(scheme: Scheme, shape: Shape): void {
  if (scheme.solvedBy !== "programme" || fits(scheme, shape, PATIENT)) return;
  const size = scheme.size(shape);
  const what = `the ${scheme.name} programme at ${showShape(shape)} is too large`;
  const advice = NO_SOLVER;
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
