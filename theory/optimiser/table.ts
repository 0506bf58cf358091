/**
 * The strategy for a table, which needs no search. A budget of b bits reveals the first ⌊b⌋ bits of the
 * key's hash. The buckets that share those bits are neighbours, and form the crowd that hides the key's
 * own. With 16 buckets and 2 bits, bucket 0110 is fetched from the crowd 0100 to 0111.
 *
 * There is only this one split, so repeats show nothing new. And it follows from the hash alone, so
 * neither do lookups in another edition of the table, even one with another number of buckets.
 */

import { InputError } from "../../shared/errors.ts";
import { candidatesFor, isAuto } from "../schemes/auto.ts";
import type { Recipe } from "../schemes/scheme.ts";
import { type Budget, flagOf, requireValid } from "../strategy/budget.ts";
import { DEMANDS, type Demands, type Setting } from "../strategy/setting.ts";
import type { Strategy } from "../strategy/strategy.ts";

/** The refusal of a flag that would choose a table's queries in any other way. */
export const notForTables = (flag: string): InputError =>
  new InputError(
    `a table takes no ${flag}: its queries always reveal whole bits of the key's hash and nothing else, so that lookups never add up`,
    { advice: `say how many with ${flagOf("leakageBits")}` },
  );

export function requireFitForTable(
  scheme: string,
  budget: Budget,
  demands: Partial<Demands>,
): void {
  if (!isAuto(scheme)) throw notForTables("--scheme");
  if (budget.kind !== "leakageBits") throw notForTables(flagOf(budget.kind));
  if ((demands.smallestCrowd ?? 1) > 1) throw notForTables(DEMANDS.smallestCrowd.flag);
  requireValid(budget);
}

/** How many bits of a key's hash a budget reveals, in a table of M buckets. */
export const revealedBits = (M: number, leakageBits: number): number =>
  Math.min(Math.floor(leakageBits), Math.log2(M));

export function tableRecipe(name: string, setting: Setting, budget: Budget): Recipe {
  requireFitForTable(name, budget, setting);
  const count = 2 ** revealedBits(setting.M, budget.amount);
  const size = setting.M / count;
  // A table's setting is always repeatable, so this is `crowds`, or `star` if the demands need that.
  const [scheme] = candidatesFor(name, setting);
  const split = [{ size, count, isAlone: size === 1 }];
  return { scheme: scheme!, setting, splits: [{ probability: 1, value: split }] };
}

/** The number of buckets in every crowd of a table's strategy. */
export const tableCrowdOf = ({ splits }: Strategy): number => splits[0]!.value[0]!.size;
