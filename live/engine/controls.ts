/** The page's settings: what they mean, which can be chosen, and the command that repeats them. */

import { Planner, type Policy } from "../../client/retrieval/planner.ts";
import type { Contents } from "../../services/store/contents.ts";
import { InputError, messageOf } from "../../shared/errors.ts";
import { LINES, lineOf } from "../../shared/line.ts";
import { range } from "../../shared/numbers.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { SCHEMES } from "../../theory/schemes/index.ts";
import { fits, QUICK } from "../../theory/schemes/size.ts";
import { DEMAND_KEYS, DEMANDS, settingFor } from "../../theory/strategy/setting.ts";
import type { Choice, Settings, State } from "./state.ts";

export const policyOf = ({ scheme, leakage, collude, spare, repeatable }: Settings): Policy => ({
  ...{ scheme, collude, spare, repeatable },
  budget: { kind: "leakageBits", amount: leakage },
});

/** Throws, with the reason, for settings that the store cannot have or that would take long to solve. */
export function requirePlayable(settings: Settings, store: Contents): void {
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
  ): Choice<Settings[Key]>[] =>
    [...new Set([...values, settings[key]])].map((value) => {
      try {
        // A new demand hands the choice of scheme back to `auto`.
        requirePlayable({ ...settings, scheme: "auto", [key]: value }, store);
        return { value };
      } catch (error) {
        return { value, reason: messageOf(error).split("; ")[0]! };
      }
    });
  return {
    scheme: choices("scheme", ["auto", ...SCHEMES.map(({ name }) => name)]),
    collude: choices("collude", [1, 2, 3]),
    spare: choices("spare", range(3)),
    repeatable: choices("repeatable", [false, true]),
    link: [...new Set(["", ...Object.keys(LINES), settings.link])].map((value) => ({ value })),
  };
}

/** The flags of `simulate` for these settings. */
export function flagsOf(settings: Settings): string[] {
  const { scheme, leakage, link } = settings;
  const demands = DEMAND_KEYS.flatMap((key) => {
    const { flag, none, value } = DEMANDS[key];
    const asked = Reflect.get(settings, key) ?? none;
    return asked === none ? [] : [flag, ...(value ? [`${asked}`] : [])];
  });
  return [
    ...(scheme === "auto" ? [] : ["--scheme", scheme]),
    ...["--leakage", `${leakage}`, ...demands],
    ...(link === "" ? [] : ["--link", link]),
  ];
}
