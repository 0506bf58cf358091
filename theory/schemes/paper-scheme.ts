/**
 * Makes a scheme from the rules of ZYQT, ZTSL or OLR (paper/rules.ts). The optimiser gets two
 * things from it: the orbits of its strategies, for the linear programme, and the part that picks a
 * strategy uniformly. That part leaks nothing and reaches the capacity, so a budget of zero needs
 * no solver.
 */

import { lazy } from "../../shared/cache.ts";
import type { Column } from "../../shared/formats/query.ts";
import type { Random } from "../../shared/random.ts";
import { capacity, type Shape } from "../../shared/shape.ts";
import type { OrbitSpace, SpaceSize } from "../orbits/space.ts";
import { type Part, privatePart } from "../strategy/blend.ts";
import type { ColumnCounts } from "../strategy/measures.ts";
import type { Draw, QueryDistribution } from "../strategy/sampler.ts";
import { paperSize, paperSpace } from "./paper/orbits.ts";
import { type PaperRules, paperDistribution, shifts, totalOf } from "./paper/rules.ts";
import type { ProgrammeScheme } from "./scheme.ts";

/**
 * The query distribution of a uniform strategy. In ZYQT and ZTSL with time sharing, the columns of
 * a query are independent and uniform, so one column class serves all files. OLR draws whole
 * strategies.
 */
function uniformDistribution(rules: PaperRules, shape: Shape): QueryDistribution {
  const { draw, columns } = rules;
  if (draw) return paperDistribution(rules, shape, (random) => draw(shape, random));
  const uniformColumn = (random: Random): Column => columns.draw(shape, random);
  return {
    kind: "columns",
    columnClasses: [uniformColumn],
    // An empty `cover` gives every other file the one column class. The wanted column is uniform
    // already, so the random shift of time sharing would change nothing.
    draw: (random: Random): Draw => ({
      cover: [],
      wanted: shifts(shape, uniformColumn(random), 0),
    }),
    isShuffled: false,
    isRelabelled: false,
  };
}

function uniformPart(rules: PaperRules, shape: Shape): Part {
  const logQueries = lazy(() => rules.logQueries(shape));
  return privatePart({
    cost: 1 / capacity(shape),
    distribution: uniformDistribution(rules, shape),
    // Every query that can be sent is equally likely, whichever file is wanted.
    logChanceOf(counted: ColumnCounts): number {
      const [columns, counts] = [counted.map(([one]) => one), counted.map(([, files]) => files)];
      const isSent =
        columns.every((column) => rules.columns.has(shape, column)) &&
        rules.sends(totalOf(shape, columns, counts));
      return isSent ? -logQueries() : -Infinity;
    },
    // The first server's query fixes the others, so there are as many sets of N queries as queries.
    logQuerySets: logQueries,
  });
}

export const paperScheme = (name: string, rules: PaperRules): ProgrammeScheme => ({
  name,
  solvedBy: "programme",
  keeps: [],
  rules,
  perfect: (shape: Shape): Part => uniformPart(rules, shape),
  hasDirect: (): boolean => false,
  size: (shape: Shape): SpaceSize => paperSize(rules, shape),
  space: (shape: Shape): OrbitSpace => paperSpace(rules, shape),
});
