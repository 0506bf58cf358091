/** The page's settings: what they mean, which can be chosen, and the command that repeats them. */

import { Planner, type Policy } from "../../client/retrieval/planner.ts";
import type { Contents } from "../../services/store/contents.ts";
import { InputError, messageOf } from "../../shared/errors.ts";
import { LINES, lineOf } from "../../shared/line.ts";
import { range } from "../../shared/numbers.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { SCHEMES } from "../../theory/schemes/index.ts";
import { fits, QUICK } from "../../theory/schemes/size.ts";
import { DEMANDS, settingFor } from "../../theory/strategy/setting.ts";
import {
  demandsMade,
  demandsOf,
  forEachDemand,
  type PageDemand,
  type Settings,
} from "./settings.ts";
import type { ControlOption, State } from "./state.ts";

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

/** Throws, with the reason, for settings that the store cannot have or that would take long to solve. */
export function requireFeasible(settings: Settings, store: Contents): void {
  if (settings.link !== "") lineOf(settings.link);
  const { N, K } = store;
  if (settings.collude + settings.spare > Math.max(1, N - K))
    throw new InputError(
      `with ${N} servers of which ${K} are needed, colluders and spares can add up to ${Math.max(1, N - K)}`,
    );
  new Planner(policyOf(settings), store);
  const setting = settingFor(store, settings);
  const [scheme] = candidatesFor(settings.scheme, setting);
  if (!fits(scheme!, setting, QUICK))
    throw new InputError(`${scheme!.name} is too large to solve for this store`);
}

export function choicesFor(settings: Settings, store: Contents): State["choices"] {
  const choices = <Key extends keyof Settings>(
    key: Key,
    values: readonly Settings[Key][],
  ): ControlOption<Settings[Key]>[] =>
    [...new Set([...values, settings[key]])].map((value) => {
      try {
        // A new demand hands the choice of scheme back to `auto`.
        requireFeasible({ ...settings, scheme: "auto", [key]: value }, store);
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

/** The flags of `simulate` for these settings. */
export function flagsOf(settings: Settings): string[] {
  const { scheme, leakage, link } = settings;
  const demands = demandsMade(settings).flatMap((key) => {
    const { flag, value } = DEMANDS[key];
    return value ? [flag, `${settings[key]}`] : [flag];
  });
  return [
    ...(scheme === "auto" ? [] : ["--scheme", scheme]),
    ...["--leakage", `${leakage}`, ...demands],
    ...(link === "" ? [] : ["--link", link]),
  ];
}
