import { lazy } from "../../cache.ts";
import type { OrbitSpace, SpaceSize } from "../../orbits/space.ts";
import { type Query, transpose } from "../../protocol/query.ts";
import type { Random } from "../../random.ts";
import { capacity, type Shape } from "../../shape.ts";
import { type Part, sameForAll } from "../../strategy/strategy.ts";
import type { Scheme } from "../scheme.ts";
import { paperSize, paperSpace } from "./orbits.ts";
import { type PaperRules, paperQueries, totalOf } from "./rules.ts";

function uniformPart(rules: PaperRules, shape: Shape): Part {
  const logQueries = lazy(() => rules.logQueries(shape));
  return {
    cost: 1 / capacity(shape),
    L: 1,
    sample: (wanted: number, random: Random): Query[] =>
      paperQueries(rules, shape, rules.draw(shape, random), wanted, random.int(shape.n)),
    logLikelihoods(query: Query): Float64Array {
      const columns = transpose(query);
      const isSent =
        columns.length === shape.M &&
        columns.every((column) => rules.columns.has(shape, column)) &&
        rules.sends(totalOf(shape, columns));
      return sameForAll(shape.M, isSent ? -logQueries() : -Infinity);
    },
    // The first server's query fixes the others.
    logQuerySets: logQueries,
  };
}

export function paperScheme(name: string, rules: PaperRules): Scheme {
  return {
    name,
    rules,
    perfect: (shape: Shape): Part => uniformPart(rules, shape),
    hasDirect: (): boolean => false,
    orbits: {
      size: (shape: Shape): SpaceSize => paperSize(rules, shape),
      space: (shape: Shape): OrbitSpace => paperSpace(rules, shape),
    },
  };
}
