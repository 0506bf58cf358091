import type { Budget } from "../strategy/budget.ts";
import type { Point } from "../strategy/programme.ts";
import type { Part, Setting } from "../strategy/strategy.ts";
import type { Mixture, Scheme } from "./scheme.ts";
import type { Fetching } from "./splits/fetching.ts";
import { splitsPart } from "./splits/part.ts";
import { Prices } from "./splits/prices.ts";
import { bestSplits, splitCorners } from "./splits/search.ts";

/** A scheme that hides each file in a crowd, from its way of fetching one. */
export function splitScheme(name: string, fetchingFor: (setting: Setting) => Fetching): Scheme {
  const pricesFor = (setting: Setting): Prices => new Prices(setting, fetchingFor(setting));
  return {
    name,
    fetchingFor,
    perfect: (setting: Setting): Part =>
      splitsPart(pricesFor(setting), [
        { probability: 1, value: [{ size: setting.M, count: 1, isAlone: false }] },
      ]),
    hasDirect: (): boolean => false,
    closedForm: {
      best: (setting: Setting, budget: Budget): Mixture => ({
        splits: bestSplits(name, pricesFor(setting), budget),
      }),
      corners: (setting: Setting, tolerance?: number): Point[] =>
        splitCorners(pricesFor(setting), tolerance),
    },
  };
}
