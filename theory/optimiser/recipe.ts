import { sum } from "../../shared/numbers.ts";
import type { Column } from "../../shared/protocol/query.ts";
import { shapeOf } from "../../shared/shape.ts";
import type { Orbit, OrbitSpace } from "../orbits/space.ts";
import { orbitPart } from "../orbits/table.ts";
import { literalPart } from "../schemes/paper/literal.ts";
import type { Mixture, Scheme } from "../schemes/scheme.ts";
import { splitsPart } from "../schemes/splits/part.ts";
import { Prices } from "../schemes/splits/prices.ts";
import { thinPart } from "../schemes/thin.ts";
import type { Measure } from "../strategy/budget.ts";
import { directDownload, wholeShards } from "../strategy/direct.ts";
import type { Measures } from "../strategy/measures/index.ts";
import {
  blend,
  type Part,
  type Setting,
  type Strategy,
  type Weighted,
} from "../strategy/strategy.ts";
import { isTrivial } from "./size.ts";

/** A strategy as data: what the optimiser finds and a strategy file holds. */
export interface Recipe extends Mixture {
  readonly scheme: Scheme;
  readonly shape: Setting;
  /** That of the budget, if it was not maximal leakage or a rate. */
  readonly measure?: Exclude<Measure, "leakageBits">;
  readonly orbits?: { readonly space: OrbitSpace; readonly support: readonly Weighted<Orbit>[] };
  /** Single strategies of one of the paper's schemes. */
  readonly listed?: readonly Weighted<readonly Column[]>[];
}

function perfectPart({ scheme, shape }: Recipe): Part {
  if (scheme.fetchingFor || !isTrivial(shape)) return scheme.perfect(shape);
  return shape.r === 0 ? wholeShards(shape) : directDownload(shape);
}

/** Builds the sampler, and works out the rate and leakage from the probabilities alone. */
export function realise(recipe: Recipe): Strategy & Measures {
  const { scheme, shape, perfect = 0, direct = 0, orbits, listed = [], splits = [] } = recipe;
  const parts: Weighted<Part>[] = [];
  function addPmf<T>(pmf: readonly Weighted<T>[], make: (support: Weighted<T>[]) => Part): void {
    const total = sum(pmf.map(({ probability }) => probability));
    const support = pmf
      .filter(({ probability }) => probability > 0)
      .map(({ probability, value }) => ({ probability: probability / total, value }));
    if (total > 0) parts.push({ probability: total, value: make(support) });
  }
  if (perfect > 0) parts.push({ probability: perfect, value: perfectPart(recipe) });
  if (direct > 0) parts.push({ probability: direct, value: directDownload(shape) });
  if (recipe.thin !== undefined)
    parts.push({ probability: 1, value: thinPart(shape, recipe.thin) });
  if (orbits) addPmf(orbits.support, (support) => orbitPart(orbits.space, support));
  addPmf(listed, (support) => literalPart(scheme.rules!, shape, support));

  addPmf(splits, (support) => splitsPart(new Prices(shape, scheme.fetchingFor!(shape)), support));

  const total = sum(parts.map(({ probability }) => probability));
  const normalised = parts.map((part) => ({ ...part, probability: part.probability / total }));
  return {
    ...blend(scheme.name, shapeOf(shape), normalised),
    measure: recipe.measure ?? "leakageBits",
  };
}
