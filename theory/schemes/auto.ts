/**
 * Turns the value of `--scheme` into the schemes that the optimiser solves, before any query is made.
 * A name gives that scheme, and `auto` gives one or two, of which optimiser/choose.ts keeps the better.
 * A scheme that cannot serve the request is refused here, with the reason.
 *
 * A scheme *suits* a setting if it keeps every demand that is made, and can handle the store: only the
 * schemes with crowds handle a packed store, whose files differ in length. A scheme *takes* a measure
 * if it can be optimised for a budget in that measure.
 */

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

export const isAuto = (name: string): boolean => name.trim().toLowerCase() === "auto";

const demandsMade = (setting: Setting): Demand[] =>
  DEMAND_KEYS.filter((key) => setting[key] !== DEMANDS[key].none);

/** A demand that is made and that the scheme cannot keep. Of several, the last in the table. */
const unmetBy = ({ keeps }: Scheme, setting: Setting): Demand | undefined =>
  demandsMade(setting).findLast((key) => !keeps.includes(key));

const hasCrowds = (scheme: Scheme): boolean => scheme.solvedBy === "splits";

const suits = (scheme: Scheme, setting: Setting): boolean =>
  !unmetBy(scheme, setting) && (!setting.layout || hasCrowds(scheme));

const suitableFor = (setting: Setting): Scheme[] =>
  SCHEMES.filter((scheme) => suits(scheme, setting));

/** The measures that the linear programmes have a solver for. */
export const SOLVED = ["leakageBits", "epsilon", "mutualInformationBits"] as const;

function takes(scheme: Scheme, measure: Measure): boolean {
  if (scheme.solvedBy === "programme") return SOLVED.some((solved) => solved === measure);
  return scheme.solvedBy === "formula" ? scheme.takes(measure) : measure === "leakageBits";
}

/**
 * The schemes whose curves are worth drawing for a setting. Of those with crowds, only the first that
 * suits is drawn, since a later one is never better. `thin` is made for ε, and is drawn only for that.
 */
export function schemesFor(setting: Setting, measure: Measure = "leakageBits"): Scheme[] {
  const suitable = suitableFor(setting);
  return suitable.filter(
    (scheme) =>
      takes(scheme, measure) &&
      (!hasCrowds(scheme) || scheme === suitable.find(hasCrowds)) &&
      (measure === "epsilon" || scheme !== thin),
  );
}

/** What `auto` compares for equal files when no demand is made. docs/schemes.md has this as a table. */
function preferredFor(setting: Setting, measure: Measure, needsNoLeakage: boolean): Scheme[] {
  // Without leakage, `diagonal` reaches the capacity with no solver and a small upload.
  if (needsNoLeakage && setting.r > 0) return [diagonal];
  // `pattern` comes first where it is quick to solve, since its optimum comes with a certificate.
  const quick = takes(pattern, measure) && fits(pattern, setting, QUICK) ? [pattern] : [];
  if (!takes(mix, measure)) return [...quick, diagonal];
  if (measure !== "leakageBits") return [quick[0] ?? mix];
  // With K = N only crowds can spend a budget, and nothing proves that `diagonal` always beats them.
  return quick[0] && setting.r > 0 ? quick : [quick[0] ?? diagonal, crowds];
}

/** The first scheme that suits, if any does. One that takes the measure and is quick goes before others. */
function fallbackFor(setting: Setting, measure: Measure): Scheme | undefined {
  const suitable = suitableFor(setting);
  const taking = suitable.filter((scheme) => takes(scheme, measure));
  return taking.find((scheme) => fits(scheme, setting, QUICK)) ?? taking[0] ?? suitable[0];
}

function autoFor(setting: Setting, measure: Measure, needsNoLeakage: boolean): Scheme[] {
  // Sizing `pattern`'s programme takes time, so it is skipped where only schemes with crowds suit.
  const preferred = suitableFor(setting).every(hasCrowds)
    ? []
    : preferredFor(setting, measure, needsNoLeakage).filter((scheme) => suits(scheme, setting));
  if (preferred.length > 0) return preferred;
  const fallback = fallbackFor(setting, measure);
  if (fallback) return [fallback];
  const flags = demandsMade(setting).map((key) => DEMANDS[key].flag);
  throw new InputError(
    `no scheme can keep ${flags.join(" together with ")}${setting.layout ? " on a packed store" : ""}`,
    { advice: `leave ${flags.length > 1 ? "one of them" : "it"} out` },
  );
}

/** Refuses a scheme that does not suit the setting, or does not take the measure. */
function requireUsable(scheme: Scheme, setting: Setting, measure: Measure): void {
  const { name } = scheme;
  if (!suits(scheme, setting)) {
    const unmet = unmetBy(scheme, setting);
    const reason = unmet
      ? `${DEMANDS[unmet].lack}, so it cannot keep ${DEMANDS[unmet].flag}`
      : "assumes equal files, and on a packed store the answers' lengths would make its figures wrong";
    const other = fallbackFor(setting, measure);
    throw new InputError(`${name} ${reason}`, { advice: other && `use --scheme ${other.name}` });
  }
  if (takes(scheme, measure)) return;
  const reason = MEASURES[measure].isWorstCase
    ? `its queries rule files out, so its ${MEASURES[measure].name} is unbounded`
    : "it is not optimised for that measure";
  const demands = DEMAND_KEYS.map((key) => DEMANDS[key].flag).join(", ");
  const advice = suitableFor(setting).some((other) => takes(other, measure))
    ? `use --scheme auto, or ${flagOf("leakageBits")}`
    : `no other scheme takes a packed store or any of ${demands}, so use ${flagOf("leakageBits")}`;
  throw new InputError(`${name} takes no ${flagOf(measure)}: ${reason}`, { advice });
}

/**
 * The scheme of this name, or those that `auto` compares. Throws if it cannot serve the request.
 * `needsNoLeakage` says that the budget is zero, or is a rate no higher than the capacity.
 */
export function candidatesFor(
  name: string,
  setting: Setting,
  kind: BudgetKind = "leakageBits",
  needsNoLeakage: boolean = false,
): Scheme[] {
  const measure = measureOf(kind);
  const schemes = isAuto(name) ? autoFor(setting, measure, needsNoLeakage) : [schemeNamed(name)];
  requireUsable(schemes[0]!, setting, measure);
  return schemes;
}

/**
 * The scheme that `auto` also tries if the strategy it chose has too many draws for the proof to go
 * through. That is `diagonal`, whose query distributions are small at any number of files.
 */
export function provableFor(name: string, chosen: Scheme, setting: Setting): Scheme | undefined {
  const mayHelp = isAuto(name) && setting.r > 0 && !hasCrowds(chosen) && chosen !== diagonal;
  return mayHelp && suits(diagonal, setting) ? diagonal : undefined;
}

/** For a user who asked for `name` with a budget above zero: a note if another scheme might do better. */
export function noteOn(name: string, chosen: Scheme, setting: Setting): string | undefined {
  if (!isAuto(name))
    return setting.r === 0 && setting.M > 1 && !hasCrowds(chosen) && suits(crowds, setting)
      ? `with K = N, ${chosen.name} cannot use a budget; --scheme ${crowds.name} can`
      : undefined;
  if (chosen === pattern || !suits(pattern, setting) || fits(pattern, setting, QUICK))
    return undefined;
  return fits(pattern, setting, PATIENT)
    ? `auto chose ${chosen.name}, since pattern is slow to solve here; it may do better, and --scheme pattern asks for it`
    : `auto chose ${chosen.name}, since --scheme pattern is past the solver's limits here`;
}
