/**
 * `pattern`, this project's scheme. It drops two restrictions of the paper's schemes that decoding
 * does not need: that the PMF ignores which file is wanted, and that the servers get shifts of one
 * column. A strategy is a cover of M − 1 patterns with a plan (pattern-plans.ts), or a direct
 * download. Every dummy is written as r.
 */

import type { Column } from "../../shared/formats/query.ts";
import {
  logFactorial,
  logFalling,
  logMultinomial,
  range,
  sum,
  times,
} from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { ColumnClasses } from "../orbits/column-classes.ts";
import { entriesOf, listMultisets, type Multiset, sizeOf } from "../orbits/multiset.ts";
import type { Orbit, OrbitSpace, ServerView } from "../orbits/space.ts";
import type { Draw } from "../strategy/sampler.ts";
import { listPatterns, listPlans } from "./pattern-plans.ts";
import { patternSize } from "./pattern-size.ts";
import { thinPmf } from "./pattern-thin.ts";
import type { ProgrammeScheme } from "./scheme.ts";
import { zyqt } from "./zyqt.ts";

/** Writes stripes, in turn, over the real entries of a column. */
function fill(column: Column, r: number, stripe: (turn: number) => number): Column {
  let turn = 0;
  return column.map((entry) => (entry < r ? stripe(turn++) : entry));
}

function alphabetOf(shape: Shape): ColumnClasses {
  const { k, r } = shape;
  const reals = (column: Column): Column => column.filter((entry) => entry < r);
  return new ColumnClasses({
    columns: listPatterns(shape).map((rows) =>
      times(k, (row) => (rows.includes(row) ? rows.indexOf(row) : r)),
    ),
    representative(column: Column): Column {
      const stripes = reals(column);
      return new Set(stripes).size < stripes.length ? column : fill(column, r, (turn) => turn);
    },
    logColumnCount: (column: Column): number => logFalling(r, reals(column).length),
    drawColumn: (column: Column): Column => column,
    permuteRows: true,
  });
}

function space(shape: Shape): OrbitSpace {
  const { M, N, K, k, r } = shape;
  const alphabet = alphabetOf(shape);
  const occurrences = (plan: Multiset, row: number): number =>
    sum(plan.counts.filter((_, at) => alphabet.columns[plan.elements[at]!]![row]! < r));
  return {
    shape,
    columnClasses: alphabet,
    list(): Orbit[] {
      const { plans } = listPlans(shape);
      const covers = listMultisets(alphabet.columns.length, M - 1, (c) => alphabet.isLeast(c));
      return covers.flatMap((columns) => plans.map((plan) => ({ columns, plan })));
    },
    includes: ({ columns, plan }: Orbit): boolean =>
      sizeOf(columns) === M - 1 &&
      plan !== undefined &&
      sizeOf(plan) === N &&
      range(k).every((row) => occurrences(plan, row) === N - K),
    views: ({ columns, plan }: Orbit): ServerView[] =>
      entriesOf(plan!).map(([wanted, count]) => ({
        cover: columns,
        wanted,
        probability: count / N,
      })),
    draw({ columns, plan }: Orbit): Draw {
      // Dealing the stripes round and round gives each to K distinct servers.
      let dealt = 0;
      const wanted = entriesOf(plan!).flatMap(([letter, servers]) =>
        times(servers, () => fill(alphabet.columns[letter]!, r, () => dealt++ % r)),
      );
      return { cover: entriesOf(columns), wanted };
    },
    isShuffled: true,
    isRelabelled: true,
    pmfWithEpsilon: (orbits: readonly Orbit[], epsilon: number): number[] =>
      thinPmf(shape, alphabet, orbits, epsilon),
    logQuerySets: ({ columns, plan }: Orbit): number =>
      alphabet.logMatrices(columns) + logMultinomial(plan!.counts) + logFactorial(r),
  };
}

export const pattern: ProgrammeScheme = {
  name: "pattern",
  solvedBy: "programme",
  keeps: [],
  // Uniform over this scheme's own variables would leak.
  perfect: zyqt.perfect,
  // At n = 2 a direct download is already the plan with an empty cover, query for query.
  hasDirect: ({ n }: Shape): boolean => n > 2,
  size: patternSize,
  space,
};
