import { lazy } from "../../shared/cache.ts";
import { type Column, type Query, transpose } from "../../shared/protocol/query.ts";
import type { Random } from "../../shared/random.ts";
import { capacity, type Shape } from "../../shared/shape.ts";
import type { OrbitSpace, SpaceSize } from "../orbits/space.ts";
import { type Part, sameForAll } from "../strategy/strategy.ts";
import { paperSize, paperSpace } from "./paper/orbits.ts";
import { type PaperRules, paperQueries, totalOf } from "./paper/rules.ts";
import type { Scheme } from "./scheme.ts";

function uniformPart(rules: PaperRules, shape: Shape): Part {
  const logQueries = lazy(() => rules.logQueries(shape));
  function logChanceOf(columns: readonly Column[], counts?: readonly number[]): number {
    const isSent =
      columns.every((column) => rules.columns.has(shape, column)) &&
      rules.sends(totalOf(shape, columns, counts));
    return isSent ? -logQueries() : -Infinity;
  }
  return {
    cost: 1 / capacity(shape),
    L: 1,
    sample: (wanted: number, random: Random): Query[] =>
      paperQueries(rules, shape, rules.draw(shape, random), wanted, random.int(shape.n)),
    logLikelihoods(query: Query): Float64Array {
      const columns = transpose(query);
      return sameForAll(shape.M, columns.length === shape.M ? logChanceOf(columns) : -Infinity);
    },
    logChanceOf: (counted): number =>
      logChanceOf(
        counted.map(([column]) => column),
        counted.map(([, count]) => count),
      ),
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
