/** Which schemes suit a setting, and which of them `auto` takes. */

import { InputError, requireInteger } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { capacity } from "../../shared/shape.ts";
import { crowds } from "../schemes/crowds.ts";
import { SCHEMES, schemeNamed } from "../schemes/index.ts";
import { mix } from "../schemes/mix.ts";
import { pattern } from "../schemes/pattern.ts";
import type { Scheme } from "../schemes/scheme.ts";
import { star } from "../schemes/star.ts";
import { thin } from "../schemes/thin.ts";
import { type Budget, type BudgetKind, MEASURES, partsOf, plainly } from "../strategy/budget.ts";
import type { Demands, Setting } from "../strategy/strategy.ts";
import type { SolverOptions } from "./highs.ts";
import { type Optimum, optimise } from "./optimise.ts";
import { fits, PATIENT, QUICK } from "./size.ts";

/** A difference in rate or bits that a solver's rounding could make. */
const TIE = 1e-6;

const isAuto = (name: string): boolean => name.trim().toLowerCase() === "auto";

function requireDemands({ M, smallestCrowd = 1, collude = 1, spare = 0 }: Setting): void {
  requireInteger("--collude", collude, 1, LIMITS.servers);
  requireInteger("--spare", spare, 0, LIMITS.servers);
  requireInteger("--smallest-crowd", smallestCrowd, 1, M);
}

const needsStar = ({ collude = 1, spare = 0 }: Demands): boolean => collude > 1 || spare > 0;

/** A finished strategy cannot be planned again, so it must already have what is asked for. */
export function requireKept(asked: Demands, own: Demands = {}): void {
  const flags = [
    ["smallestCrowd", "--smallest-crowd", 1],
    ["collude", "--collude", 1],
    ["spare", "--spare", 0],
  ] as const;
  for (const [key, flag, least] of flags) {
    if ((own[key] ?? least) >= (asked[key] ?? least)) continue;
    throw new InputError(
      `the strategy was made for ${flag} ${own[key] ?? least}, not ${asked[key]}; make another, or give a budget instead`,
    );
  }
}

function whyNotIn(kind: BudgetKind, { name, closedForm }: Scheme): string | undefined {
  if (
    kind === "rate" ||
    kind === "leakageBits" ||
    !closedForm ||
    closedForm.measures?.includes(kind)
  )
    return undefined;
  const reason =
    kind === "epsilon"
      ? "its queries rule files out, so its ε is unbounded"
      : "it is optimised for maximal leakage alone";
  return `${name} takes no ${MEASURES[kind]}: ${reason}`;
}

/** Why a scheme cannot serve, if it cannot. */
function whyUnfit({ name, fetchingFor, isLinear }: Scheme, setting: Setting): string | undefined {
  const { layout, smallestCrowd = 1 } = setting;
  if (needsStar(setting) && !isLinear) {
    return `${name} has no spare answers, and two servers together can learn its file; with --collude or --spare, use --scheme star`;
  }
  if (fetchingFor) return undefined;
  if (layout) {
    return `${name} assumes equal files, and on a packed store the answers' lengths would make its figures wrong; use --scheme crowds`;
  }
  return smallestCrowd > 1
    ? `${name} has no crowds, so it cannot keep --smallest-crowd; use --scheme crowds`
    : undefined;
}

/** Those worth drawing for a setting. */
export const schemesFor = (setting: Setting, kind: BudgetKind = "leakageBits"): Scheme[] =>
  SCHEMES.filter(
    (scheme) =>
      !whyUnfit(scheme, setting) &&
      !whyNotIn(kind, scheme) &&
      (needsStar(setting) || !scheme.isLinear) &&
      (kind === "epsilon" || scheme !== thin),
  );

function autoFor(setting: Setting, kind: BudgetKind): Scheme[] {
  if (needsStar(setting)) return [star];
  if (whyUnfit(pattern, setting)) return [crowds];
  const quick = fits(pattern, setting, QUICK) ? [pattern] : [];
  if (kind === "epsilon") return [...quick, thin];
  if (kind === "mutualInformationBits") return quick[0] ? quick : [mix];
  // With K = N, only crowds can spend a budget.
  return quick[0] && setting.r > 0 ? quick : [quick[0] ?? mix, crowds];
}

/** The scheme of this name, or those that `auto` compares. */
export function candidatesFor(
  name: string,
  setting: Setting,
  kind: BudgetKind = "leakageBits",
): Scheme[] {
  requireDemands(setting);
  const schemes = isAuto(name) ? autoFor(setting, kind) : [schemeNamed(name)];
  const reason = whyUnfit(schemes[0]!, setting);
  if (reason) throw new InputError(reason);
  const mismatch = whyNotIn(kind, schemes[0]!);
  if (!mismatch) return schemes;
  const advice = whyUnfit(pattern, setting)
    ? "no other scheme takes a packed store, --smallest-crowd, --collude or --spare, so use --leakage"
    : "use --scheme auto, or --leakage";
  throw new InputError(`${mismatch}; ${advice}`);
}

function noteOn(
  { strategy: { scheme, leakageBits } }: Optimum,
  name: string,
  setting: Setting,
  budget: Budget,
): string | undefined {
  if (!isAuto(name)) {
    const isWasted =
      setting.r === 0 &&
      setting.M > 1 &&
      leakageBits === 0 &&
      "leakageBits" in budget &&
      budget.leakageBits > 0;
    return isWasted && !schemeNamed(scheme).fetchingFor
      ? `with K = N, ${scheme} cannot use a budget; --scheme crowds can`
      : undefined;
  }
  if (leakageBits === 0 || whyUnfit(pattern, setting) || fits(pattern, setting, QUICK))
    return undefined;
  return fits(pattern, setting, PATIENT)
    ? `auto chose ${scheme}, since pattern is slow to solve here; it may do better, and --scheme pattern asks for it`
    : `auto chose ${scheme}, since --scheme pattern is past the solver's limits here`;
}

/** The best strategy of the named scheme, or of `auto`'s. The earlier scheme wins a tie. */
export async function choose(
  name: string,
  setting: Setting,
  given: Budget,
  options: SolverOptions = {},
): Promise<Optimum> {
  const budget = plainly(given);
  const schemes = candidatesFor(name, setting, partsOf(budget)[0]);
  const merit = ({ strategy }: Optimum): number =>
    "rate" in budget ? -strategy.leakageBits : strategy.rate;
  let best: Optimum | undefined;
  for (const scheme of schemes) {
    const isOutOfReach = "rate" in budget && setting.r === 0 && budget.rate > capacity(setting);
    if (isOutOfReach && scheme !== schemes.at(-1)) continue;
    const optimum = await optimise(scheme, setting, budget, options);
    if (!best || merit(optimum) > merit(best) + TIE) best = optimum;
  }
  const note = noteOn(best!, name, setting, budget);
  if (note) options.onNote?.(note);
  return best!;
}
