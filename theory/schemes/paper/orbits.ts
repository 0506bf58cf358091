/**
 * The strategies of ZYQT, ZTSL and OLR up to symmetry, for the optimiser's linear programme. An
 * *orbit* is a set of strategies that the symmetries in `PaperRules` map to each other. The
 * programme is convex, so averaging an optimum over the symmetries keeps it optimal. So one
 * variable, the total probability, serves a whole orbit: at (M, N, K) = (3, 5, 3), ZYQT has 216,000
 * strategies and 846 orbits.
 *
 * Reordering the files is always a symmetry, so a strategy is held as a multiset of column classes.
 * Where each column may be mirrored separately, a column class is a column and its mirror image.
 * Otherwise it is a single column.
 */

import type { Column } from "../../../shared/formats/query.ts";
import { logFactorial, mod, times } from "../../../shared/numbers.ts";
import type { Random } from "../../../shared/random.ts";
import type { Shape } from "../../../shared/shape.ts";
import { ColumnClasses, type ColumnClassRules } from "../../orbits/column-classes.ts";
import {
  adjust,
  entriesOf,
  listMultisets,
  logMultisets,
  type Multiset,
  sizeOf,
} from "../../orbits/multiset.ts";
import type { Orbit, OrbitSpace, ServerView, SpaceSize } from "../../orbits/space.ts";
import type { Draw } from "../../strategy/sampler.ts";
import { type PaperRules, shift, shifts, totalOf, widthOf } from "./rules.ts";

function columnClassRulesOf({ columns, symmetry }: PaperRules, shape: Shape): ColumnClassRules {
  const { n, r } = shape;
  // The mirror keeps stripes (entries below r) stripes, and dummies dummies. An entry of n or more
  // is left as it is, so that an invalid column does not become a valid one.
  const mirror = (column: Column): Column => column.map((x) => (x < n ? mod(r - 1 - x, n) : x));
  /**
   * The one or two columns in this column's class. The lexicographically least comes first, and
   * stands for the class.
   */
  function classMembers(column: Column): Column[] {
    if (symmetry.mirror !== "each") return [column];
    const image = mirror(column);
    const row = column.findIndex((entry, at) => entry !== image[at]);
    if (row < 0) return [column];
    return column[row]! < image[row]! ? [column, image] : [image, column];
  }
  return {
    columns: columns.list(shape).filter((column) => classMembers(column)[0] === column),
    representative: (column: Column): Column => classMembers(column)[0]!,
    logColumnCount: (column: Column): number => Math.log(classMembers(column).length),
    drawColumn(column: Column, random: Random): Column {
      const choices = classMembers(column);
      return choices[random.int(choices.length)]!;
    },
    permuteRows: symmetry.rows,
    mirror: symmetry.mirror === "together" ? mirror : undefined,
  };
}

export function paperSpace(rules: PaperRules, shape: Shape): OrbitSpace {
  const columnClasses = new ColumnClasses(columnClassRulesOf(rules, shape));
  const width = widthOf(rules, shape);
  const total = ({ elements, counts }: Multiset): Column =>
    totalOf(
      shape,
      elements.map((columnClass) => columnClasses.columns[columnClass]!),
      counts,
    );
  const admits = (columns: Multiset): boolean => rules.admits(shape, total(columns));
  /**
   * What one server may see of a strategy: under time sharing, the cover with each of the n shifts
   * of the wanted column, all equally likely.
   */
  const viewsOf = (cover: Multiset, column: Column, probability: number): ServerView[] =>
    times(shape.n, (by) => ({
      cover,
      wanted: columnClasses.columnClassOf(shift(shape, column, by))!,
      probability: probability / shape.n,
    }));

  return {
    shape,
    columnClasses,
    list: (): Orbit[] =>
      listMultisets(
        columnClasses.columns.length,
        width,
        (columns) => columnClasses.isLeast(columns) && admits(columns),
      ).map((columns) => ({ columns })),
    includes: ({ columns, plan }: Orbit): boolean =>
      plan === undefined && sizeOf(columns) === width && admits(columns),
    views({ columns }: Orbit): ServerView[] {
      if (rules.wantedColumn) return viewsOf(columns, rules.wantedColumn(shape, total(columns)), 1);
      // The wanted file is uniform, so it has each of the strategy's M columns with the chance 1/M.
      return entriesOf(columns).flatMap(([columnClass, count]) =>
        viewsOf(
          adjust(columns, columnClass, -1),
          columnClasses.columns[columnClass]!,
          count / shape.M,
        ),
      );
    },
    draw({ columns }: Orbit, random: Random): Draw {
      // OLR computes the wanted column from the cover. The others give the wanted file a uniform
      // one of the M columns, and leave the rest as the cover.
      const own = rules.wantedColumn ? undefined : columns.elements[random.pick(columns.counts)]!;
      const column =
        own === undefined
          ? rules.wantedColumn!(shape, total(columns))
          : columnClasses.drawColumn(own, random);
      return {
        cover: entriesOf(own === undefined ? columns : adjust(columns, own, -1)),
        wanted: shifts(shape, column, random.int(shape.n)),
      };
    },
    isShuffled: false,
    isRelabelled: false,
  };
}

/**
 * Estimates the programme's size without building it. The orbits number about the multisets of
 * column classes, times the fraction of them that are strategies, over the number of symmetries.
 */
export function paperSize(rules: PaperRules, shape: Shape): SpaceSize {
  const { rows, mirror } = rules.symmetry;
  const width = widthOf(rules, shape);
  // The mirror halves a count, except at n = 2, where it moves nothing.
  const logMirror = shape.n > 2 ? Math.LN2 : 0;
  const logColumnClasses = rules.columns.logCount(shape) - (mirror === "each" ? logMirror : 0);
  const logSymmetries =
    (rows ? logFactorial(shape.k) : 0) + (mirror === "together" ? logMirror : 0);
  const logCandidates = logMultisets(logColumnClasses, width);
  const logVariables = Math.max(0, logCandidates + rules.logAdmitted(shape) - logSymmetries);
  // A strategy gives one cover for each column class that its wanted column may have.
  const logCovers = rules.wantedColumn ? 0 : Math.min(logColumnClasses, Math.log(width));
  const logViews = logVariables + logCovers + Math.log(shape.n);
  const logConstraints = logVariables + Math.max(logCovers, Math.log(shape.n));
  return {
    logColumnClasses,
    logSymmetries,
    logCandidates,
    logVariables,
    logConstraints,
    logViews,
  };
}
