/** Which schemes suit a setting, and which of them `auto` compares. */

import { InputError } from "../../shared/errors.ts";
import { type BudgetKind, flagOf, measureOf } from "../strategy/budget.ts";
import { MEASURES, type Measure } from "../strategy/measures.ts";
import { DEMAND_KEYS, DEMANDS, type Demand, type Setting } from "../strategy/setting.ts";
import { crowds } from "./crowds.ts";
import { diagonal } from "./diagonal.ts";
import { SCHEMES, schemeNamed } from "./index.ts";
import { mix } from "./mix.ts";
import { pattern } from "./pattern.ts";
import type { Scheme } from "./scheme.ts";
import { fits, PATIENT, QUICK } from "./size.ts";
import { thin } from "./thin.ts";

const isAuto = (name: string): boolean => name.trim().toLowerCase() === "auto";

/** The last demand of the table that is made and that the scheme cannot meet. */
const unmetBy = ({ keeps }: Scheme, setting: Setting): Demand | undefined =>
  DEMAND_KEYS.findLast((key) => setting[key] !== DEMANDS[key].none && !keeps.includes(key));

const suits = (scheme: Scheme, setting: Setting): boolean =>
  !unmetBy(scheme, setting) && (!setting.layout || scheme.solvedBy === "splits");

/** The measures that the programmes have a solver for. */
export const SOLVED = ["leakageBits", "epsilon", "mutualInformationBits"] as const;

function takes(scheme: Scheme, measure: Measure): boolean {
  if (scheme.solvedBy === "programme") return SOLVED.some((solved) => solved === measure);
  return scheme.solvedBy === "formula" ? scheme.takes(measure) : measure === "leakageBits";
}

/** The first scheme with crowds that suits. It is never worse than a later one. */
const withCrowds = (setting: Setting): Scheme =>
  SCHEMES.find((scheme) => scheme.solvedBy === "splits" && suits(scheme, setting))!;

/** Those worth drawing for a setting. */
export const schemesFor = (setting: Setting, measure: Measure = "leakageBits"): Scheme[] =>
  SCHEMES.filter(
    (scheme) =>
      suits(scheme, setting) &&
      takes(scheme, measure) &&
      (scheme.solvedBy !== "splits" || scheme === withCrowds(setting)) &&
      (measure === "epsilon" || scheme !== thin),
  );

function autoFor(setting: Setting, measure: Measure, isFree: boolean): Scheme[] {
  if (!suits(pattern, setting)) return [withCrowds(setting)];
  if (isFree && setting.r > 0) return [diagonal];
  // `pattern` comes first where it is quick, since it comes with a certificate.
  const quick = takes(pattern, measure) && fits(pattern, setting, QUICK) ? [pattern] : [];
  if (!takes(mix, measure)) return [...quick, diagonal];
  if (measure !== "leakageBits") return [quick[0] ?? mix];
  // With K = N only crowds can spend a budget, and nothing proves that `diagonal` always beats them.
  return quick[0] && setting.r > 0 ? quick : [quick[0] ?? diagonal, crowds];
}

function requireFit(scheme: Scheme, setting: Setting, measure: Measure): void {
  const { name } = scheme;
  if (!suits(scheme, setting)) {
    const unmet = unmetBy(scheme, setting);
    const reason = unmet
      ? `${DEMANDS[unmet].lack}, so it cannot keep ${DEMANDS[unmet].flag}`
      : "assumes equal files, and on a packed store the answers' lengths would make its figures wrong";
    throw new InputError(`${name} ${reason}; use --scheme ${withCrowds(setting).name}`);
  }
  if (takes(scheme, measure)) return;
  const reason = MEASURES[measure].isWorstCase
    ? `its queries rule files out, so its ${MEASURES[measure].name} is unbounded`
    : "it is not optimised for that measure";
  const demands = DEMAND_KEYS.map((key) => DEMANDS[key].flag).join(", ");
  const advice = suits(pattern, setting)
    ? "use --scheme auto, or"
    : `no other scheme takes a packed store or any of ${demands}, so use`;
  throw new InputError(
    `${name} takes no ${flagOf(measure)}: ${reason}; ${advice} ${flagOf("leakageBits")}`,
  );
}

/**
 * The scheme of this name, or those that `auto` compares. Refuses one that cannot serve.
 * A budget `isFree` if it can be met with no leakage.
 */
export function candidatesFor(
  name: string,
  setting: Setting,
  kind: BudgetKind = "leakageBits",
  isFree: boolean = false,
): Scheme[] {
  const schemes = isAuto(name) ? autoFor(setting, measureOf(kind), isFree) : [schemeNamed(name)];
  requireFit(schemes[0]!, setting, measureOf(kind));
  return schemes;
}

/** The scheme that `auto` tries if its choice is too large to prove. Its decks are always small. */
export const provableFor = (name: string, chosen: Scheme, setting: Setting): Scheme | undefined =>
  isAuto(name) && setting.r > 0 && chosen.solvedBy !== "splits" && chosen !== diagonal
    ? diagonal
    : undefined;

/** What a user who asked for `name`, with a budget above zero, should know of the scheme they got. */
export function noteOn(name: string, chosen: Scheme, setting: Setting): string | undefined {
  if (!isAuto(name))
    return setting.r === 0 && setting.M > 1 && chosen.solvedBy !== "splits"
      ? `with K = N, ${chosen.name} cannot use a budget; --scheme ${crowds.name} can`
      : undefined;
  if (!suits(pattern, setting) || fits(pattern, setting, QUICK)) return undefined;
  return fits(pattern, setting, PATIENT)
    ? `auto chose ${chosen.name}, since pattern is slow to solve here; it may do better, and --scheme pattern asks for it`
    : `auto chose ${chosen.name}, since --scheme pattern is past the solver's limits here`;
}
