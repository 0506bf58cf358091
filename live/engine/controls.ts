/**
 * The rules behind the controls of the live page: the policy that the settings stand for, which
 * values can be chosen for this store, and the command-line flags that give the same settings.
 */

import { Planner, type Policy } from "../../client/retrieval/planner.ts";
import { InputError, messageOf } from "../../shared/errors.ts";
import { LINES, lineOf } from "../../shared/line.ts";
import { range } from "../../shared/numbers.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { SCHEMES } from "../../theory/schemes/index.ts";
import { DEMANDS, settingFor } from "../../theory/strategy/setting.ts";
import type { Solver } from "./host.ts";
import {
  demandsMade,
  demandsOf,
  forEachDemand,
  type PageDemand,
  type Settings,
} from "./settings.ts";
import type { ControlOption, State } from "./state.ts";

type Store = Parameters<typeof settingFor>[0];

export const policyOf = (settings: Settings): Policy => ({
  scheme: settings.scheme,
  budget: { kind: "leakageBits", amount: settings.leakage },
  ...demandsOf(settings),
});

/** How many values the page offers for a demand that is a number. */
const OFFERED_VALUES = 3;

/** From the value that asks for nothing upwards: 1, 2, 3 for `collude`, and 0, 1, 2 for `spare`. */
function offeredValues(key: PageDemand): (number | boolean)[] {
  const { none, value } = DEMANDS[key];
  return value ? range(OFFERED_VALUES).map((more) => Number(none) + more) : [false, true];
}

/**
 * Throws InputError if the settings are impossible for this store, or if their strategy would take
 * too long to solve while a visitor waits.
 *
 * Privacy against T colluding servers with S spare answers needs N ≥ K + T + S. So with N = 5 and K
 * = 2, T + S may be 3. The default, T = 1 and S = 0, is allowed even where N = K.
 */
export function requireFeasible(
  settings: Settings,
  store: Store,
  solver: Pick<Solver, "whyNot">,
): void {
  if (settings.link !== "") lineOf(settings.link);
  const { N, K } = store;
  if (settings.collude + settings.spare > Math.max(1, N - K))
    throw new InputError(
      `with ${N} servers of which ${K} are needed, colluders and spares can add up to ${Math.max(1, N - K)}`,
    );
  // Making a planner checks the policy against the store. It solves nothing yet.
  new Planner(policyOf(settings), store);
  const setting = settingFor(store, settings);
  const [scheme] = candidatesFor(settings.scheme, setting);
  const reason = solver.whyNot(scheme!, setting);
  if (reason) throw new InputError(reason);
}

/**
 * For each control, the values to offer, and the reason against each that cannot be chosen with the
 * other settings as they are. The current value is always offered, since a flag may have set an
 * unusual one.
 */
export function choicesFor(settings: Settings, store: Store, solver: Solver): State["choices"] {
  const choices = <Key extends keyof Settings>(
    key: Key,
    values: readonly Settings[Key][],
  ): ControlOption<Settings[Key]>[] =>
    [...new Set([...values, settings[key]])].map((value) => {
      try {
        // The page resets the scheme to "auto" when a demand changes, so the value is tried that way.
        requireFeasible({ ...settings, scheme: "auto", [key]: value }, store, solver);
        return { value };
      } catch (error) {
        return { value, reason: error instanceof InputError ? error.reason : messageOf(error) };
      }
    });
  return {
    scheme: choices("scheme", ["auto", ...SCHEMES.map(({ name }) => name)]),
    ...(forEachDemand((key) => choices(key, offeredValues(key))) as Pick<
      State["choices"],
      PageDemand
    >),
    link: [...new Set(["", ...Object.keys(LINES), settings.link])].map((value) => ({ value })),
  };
}

/**
 * The flags that give these settings to `wpir simulate` or `wpir live`, such as `--leakage 1
 * --spare 2`. A setting at its default is left out, except for the budget.
 */
export function flagsOf(settings: Settings): string[] {
  const { N, K, scheme, leakage, link } = settings;
  const demands = demandsMade(settings).flatMap((key) => {
    const { flag, value } = DEMANDS[key];
    return value ? [flag, `${settings[key]}`] : [flag];
  });
  return [
    ...["-N", `${N}`, "-K", `${K}`],
    ...(scheme === "auto" ? [] : ["--scheme", scheme]),
    ...["--leakage", `${leakage}`, ...demands],
    ...(link === "" ? [] : ["--link", link]),
  ];
}
