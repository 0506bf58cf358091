/**
 * Turns a recipe, which is a strategy as data, into a Strategy that a client can draw queries from.
 * The optimiser's results and strategy files both come through here, so both get their rate and
 * leakage in the same way. For example, { perfect: 0.5, direct: 0.5 } becomes an even mixture of
 * the scheme's private part and a direct download.
 */

import { sum } from "../../shared/numbers.ts";
import { orbitPart } from "../orbits/table.ts";
import { literalPart } from "../schemes/paper/literal.ts";
import type { FormulaScheme, ProgrammeScheme, Recipe } from "../schemes/scheme.ts";
import { isTrivial } from "../schemes/size.ts";
import { SplitCosts } from "../schemes/splits/costs.ts";
import { overSplits } from "../schemes/splits/strategy.ts";
import { blend, type Part } from "../strategy/blend.ts";
import { directDownload, wholeShards } from "../strategy/direct.ts";
import type { Weighted } from "../strategy/sampler.ts";
import { oneCrowd } from "../strategy/split.ts";
import type { Strategy } from "../strategy/strategy.ts";

const totalOf = (pmf: readonly Weighted<unknown>[]): number =>
  sum(pmf.map(({ probability }) => probability));

/** Drops the entries of probability zero, and scales the rest to sum to 1. */
function normalised<T>(pmf: readonly Weighted<T>[]): Weighted<T>[] {
  const total = totalOf(pmf);
  return pmf
    .filter(({ probability }) => probability > 0)
    .map(({ probability, value }) => ({ probability: probability / total, value }));
}

function partsOf(scheme: ProgrammeScheme | FormulaScheme, recipe: Recipe): Weighted<Part>[] {
  const { setting, perfect = 0, direct = 0, parameter, orbits, listed = [] } = recipe;
  const parts: Weighted<Part>[] = [];
  function add(probability: number, make: () => Part): void {
    if (probability > 0) parts.push({ probability, value: make() });
  }
  // With K = N (so r = 0), only downloading everything is private. With one file there is nothing
  // to hide, so a direct download is private.
  const trivial = setting.r === 0 ? wholeShards : directDownload;
  add(perfect, () => (isTrivial(setting) ? trivial : scheme.perfect)(setting));
  add(direct, () => directDownload(setting));
  if (scheme.solvedBy === "formula") {
    if (parameter) add(1, () => scheme.parameters[parameter.key]!.part(setting, parameter.value));
  } else {
    if (orbits)
      add(totalOf(orbits.support), () => orbitPart(orbits.space, normalised(orbits.support)));
    add(totalOf(listed), () => literalPart(scheme.rules!, setting, normalised(listed)));
  }
  return normalised(parts);
}

/** Builds the sampler, and works out the rate and leakage from the probabilities alone. */
export function realise(recipe: Recipe): Strategy {
  const { scheme, setting, measure = "leakageBits" } = recipe;
  const { splits = [{ probability: 1, value: oneCrowd(setting.M) }] } = recipe;
  return {
    scheme: scheme.name,
    measure,
    ...(scheme.solvedBy === "splits"
      ? overSplits(new SplitCosts(setting, scheme.rulesFor(setting)), normalised(splits))
      : blend(setting, partsOf(scheme, recipe))),
  };
}
