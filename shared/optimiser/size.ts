/** Decides from a programme's size, before building it, whether to try. */
import { InputError } from "../errors.ts";
import { logSum } from "../numbers.ts";
import type { SpaceSize } from "../orbits/space.ts";
import { schemeNamed } from "../schemes/index.ts";
import { mix } from "../schemes/mix.ts";
import { pattern } from "../schemes/pattern.ts";
import type { Scheme } from "../schemes/scheme.ts";
import { type Shape, showShape } from "../shape.ts";
import { showCount, showLogCount } from "../text.ts";

interface Allowance {
  readonly variables: number;
  /** Steps of building, of about 20 ns each. */
  readonly steps: number;
}

/** A whole curve, which takes a solve for each corner, in a few seconds. */
export const TINY: Allowance = { variables: 1000, steps: 5e6 };
/** One budget in a couple of seconds. */
export const QUICK: Allowance = { variables: 3000, steps: 2e7 };
/** One budget in a few minutes. */
const PATIENT: Allowance = { variables: 30_000, steps: 1e9 };

function logSteps({ logLetters, logSymmetries, logCandidates, logViews }: SpaceSize): number {
  // Listing the symmetries, whose table must also fit in memory; listing the orbits; placing views.
  const logTable = logLetters + Math.max(logSymmetries, Math.log(10)) + Math.log(30);
  return logSum([logTable, logCandidates + Math.log(5), logViews + logSymmetries]);
}

/** With one file, or no redundancy, every scheme does the one thing that there is to do. */
export const isTrivial = ({ M, r }: Shape): boolean => M === 1 || r === 0;

export function fits(scheme: Scheme, shape: Shape, allowance: Allowance): boolean {
  if (!scheme.orbits || isTrivial(shape)) return true;
  const size = scheme.orbits.size(shape);
  return (
    !size.cutShort &&
    size.logVariables <= Math.log(allowance.variables) &&
    logSteps(size) <= Math.log(allowance.steps)
  );
}

export function requireSolvable(scheme: Scheme, shape: Shape): void {
  if (fits(scheme, shape, PATIENT)) return;
  const size = scheme.orbits!.size(shape);
  const about = size.cutShort ? "over" : "about";
  throw new InputError(
    `the ${scheme.name} programme at ${showShape(shape)} is too large: ${about} ` +
      `${showLogCount(size.logVariables)} variables and ${showLogCount(logSteps(size))} steps to ` +
      `build (the limits are ${showCount(PATIENT.variables)} and ${showCount(PATIENT.steps)}); ` +
      "use --scheme mix, which needs no solver",
  );
}

/** The scheme of this name. `auto` is `pattern` where that is quick, and else `mix`. */
export function chooseScheme(name: string, shape: Shape): Scheme {
  if (name.trim().toLowerCase() !== "auto") return schemeNamed(name);
  return fits(pattern, shape, QUICK) ? pattern : mix;
}
