/**
 * The scheme `pattern`, which is this project's. It drops two restrictions of the paper's schemes
 * that decoding does not need: that the PMF ignores which file is wanted, and that the servers get
 * shifts of one column. This file lists its strategies up to symmetry, for the optimiser's linear
 * programme.
 *
 * An entry is *real* if it is below r = n − k, and so names a stripe. Every dummy is written as r.
 * A column's *pattern* is the set of rows in which it is real: with r = 2, both [0, 2, 1] and [1,
 * 2, 0] have the pattern {0, 2}. The stripes are renamed at random in each retrieval, so only
 * patterns matter, and each pattern is one column class.
 *
 * A strategy is a direct download, or a cover of M − 1 patterns together with a *plan*: the N
 * patterns that the servers get for the wanted file (pattern-plans.ts).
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

/** Replaces the real entries of a column, from the top, by `stripe(0)`, `stripe(1)` and so on. */
function fill(column: Column, r: number, stripe: (turn: number) => number): Column {
  let turn = 0;
  return column.map((entry) => (entry < r ? stripe(turn++) : entry));
}

/**
 * One column class for each pattern. The column that stands for it has the stripes 0, 1, … in
 * order.
 */
function columnClassesOf(shape: Shape): ColumnClasses {
  const { k, r } = shape;
  const reals = (column: Column): Column => column.filter((entry) => entry < r);
  return new ColumnClasses({
    columns: listPatterns(shape).map((rows) =>
      times(k, (row) => (rows.includes(row) ? rows.indexOf(row) : r)),
    ),
    representative(column: Column): Column {
      const stripes = reals(column);
      // A column that names a stripe twice is in no class, so it is left as it is.
      return new Set(stripes).size < stripes.length ? column : fill(column, r, (turn) => turn);
    },
    logColumnCount: (column: Column): number => logFalling(r, reals(column).length),
    drawColumn: (column: Column): Column => column,
    permuteRows: true,
  });
}

function space(shape: Shape): OrbitSpace {
  const { M, N, K, k, r } = shape;
  const columnClasses = columnClassesOf(shape);
  /** How many servers get a real entry for the wanted file in this row. */
  const occurrences = (plan: Multiset, row: number): number =>
    sum(plan.counts.filter((_, at) => columnClasses.columns[plan.elements[at]!]![row]! < r));
  return {
    shape,
    columnClasses,
    list(): Orbit[] {
      const { plans } = listPlans(shape);
      // Reordering the rows is a symmetry, so only one row order of each cover is listed.
      const covers = listMultisets(columnClasses.columns.length, M - 1, (c) =>
        columnClasses.isLeast(c),
      );
      return covers.flatMap((columns) => plans.map((plan) => ({ columns, plan })));
    },
    includes: ({ columns, plan }: Orbit): boolean =>
      sizeOf(columns) === M - 1 &&
      plan !== undefined &&
      sizeOf(plan) === N &&
      range(k).every((row) => occurrences(plan, row) === N - K),
    // The plan's columns go to the servers in a uniform order, so a server sees each with the
    // chance 1/N.
    views: ({ columns, plan }: Orbit): ServerView[] =>
      entriesOf(plan!).map(([wanted, count]) => ({
        cover: columns,
        wanted,
        probability: count / N,
      })),
    draw({ columns, plan }: Orbit): Draw {
      // A plan has k (N − K) = r K real entries. Giving them the stripes 0, 1, …, r − 1, 0, … in
      // turn uses each stripe K times. No column has more than r real entries, so those are at K
      // distinct servers, which is what decoding the stripe needs.
      let assigned = 0;
      const wanted = entriesOf(plan!).flatMap(([columnClass, servers]) =>
        times(servers, () => fill(columnClasses.columns[columnClass]!, r, () => assigned++ % r)),
      );
      return { cover: entriesOf(columns), wanted };
    },
    isShuffled: true,
    isRelabelled: true,
    pmfWithEpsilon: (orbits: readonly Orbit[], epsilon: number): number[] =>
      thinPmf(shape, columnClasses, orbits, epsilon),
    logQuerySets: ({ columns, plan }: Orbit): number =>
      columnClasses.logMatrices(columns) + logMultinomial(plan!.counts) + logFactorial(r),
  };
}

export const pattern: ProgrammeScheme = {
  name: "pattern",
  solvedBy: "programme",
  keeps: [],
  // A uniform choice among this scheme's own strategies would leak, so it borrows uniform ZYQT.
  perfect: zyqt.perfect,
  // At n = 2 a direct download sends the very queries of the strategy whose cover is all dummies,
  // so a separate part would count those queries twice.
  hasDirect: ({ n }: Shape): boolean => n > 2,
  size: patternSize,
  space,
};
