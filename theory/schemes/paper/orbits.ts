/**
 * The paper's strategies up to symmetry. The programme is convex, so averaging an optimum over a
 * symmetry group keeps it optimal, and only the total probability of each orbit matters.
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

function letteringOf({ columns, symmetry }: PaperRules, shape: Shape): ColumnClassRules {
  const { n, r } = shape;
  // It keeps real entries real and dummies dummies. An entry out of range stays out of range.
  const mirror = (column: Column): Column => column.map((x) => (x < n ? mod(r - 1 - x, n) : x));
  /** The columns of one letter, least first. */
  function spellings(column: Column): Column[] {
    if (symmetry.mirror !== "each") return [column];
    const image = mirror(column);
    const row = column.findIndex((entry, at) => entry !== image[at]);
    if (row < 0) return [column];
    return column[row]! < image[row]! ? [column, image] : [image, column];
  }
  return {
    columns: columns.list(shape).filter((column) => spellings(column)[0] === column),
    representative: (column: Column): Column => spellings(column)[0]!,
    logColumnCount: (column: Column): number => Math.log(spellings(column).length),
    drawColumn(column: Column, random: Random): Column {
      const choices = spellings(column);
      return choices[random.int(choices.length)]!;
    },
    permuteRows: symmetry.rows,
    mirror: symmetry.mirror === "together" ? mirror : undefined,
  };
}

export function paperSpace(rules: PaperRules, shape: Shape): OrbitSpace {
  const alphabet = new ColumnClasses(letteringOf(rules, shape));
  const width = widthOf(rules, shape);
  const total = ({ elements: letters, counts }: Multiset): Column =>
    totalOf(
      shape,
      letters.map((letter) => alphabet.columns[letter]!),
      counts,
    );
  const admits = (columns: Multiset): boolean => rules.admits(shape, total(columns));
  /** Time sharing shows a server the wanted column under a uniform shift. */
  const viewsOf = (cover: Multiset, column: Column, probability: number): ServerView[] =>
    times(shape.n, (by) => ({
      cover,
      wanted: alphabet.columnClassOf(shift(shape, column, by))!,
      probability: probability / shape.n,
    }));

  return {
    shape,
    columnClasses: alphabet,
    list: (): Orbit[] =>
      listMultisets(
        alphabet.columns.length,
        width,
        (columns) => alphabet.isLeast(columns) && admits(columns),
      ).map((columns) => ({ columns })),
    includes: ({ columns, plan }: Orbit): boolean =>
      plan === undefined && sizeOf(columns) === width && admits(columns),
    views({ columns }: Orbit): ServerView[] {
      if (rules.wantedColumn) return viewsOf(columns, rules.wantedColumn(shape, total(columns)), 1);
      return entriesOf(columns).flatMap(([letter, count]) =>
        viewsOf(adjust(columns, letter, -1), alphabet.columns[letter]!, count / shape.M),
      );
    },
    draw({ columns }: Orbit, random: Random): Draw {
      const own = rules.wantedColumn ? undefined : columns.elements[random.pick(columns.counts)]!;
      const column =
        own === undefined
          ? rules.wantedColumn!(shape, total(columns))
          : alphabet.drawColumn(own, random);
      return {
        cover: entriesOf(own === undefined ? columns : adjust(columns, own, -1)),
        wanted: shifts(shape, column, random.int(shape.n)),
      };
    },
    isShuffled: false,
    isRelabelled: false,
  };
}

export function paperSize(rules: PaperRules, shape: Shape): SpaceSize {
  const { rows, mirror } = rules.symmetry;
  const width = widthOf(rules, shape);
  // At n = 2 the mirror moves nothing.
  const logMirror = shape.n > 2 ? Math.LN2 : 0;
  const logLetters = rules.columns.logCount(shape) - (mirror === "each" ? logMirror : 0);
  const logSymmetries =
    (rows ? logFactorial(shape.k) : 0) + (mirror === "together" ? logMirror : 0);
  const logCandidates = logMultisets(logLetters, width);
  const logVariables = Math.max(0, logCandidates + rules.logAdmitted(shape) - logSymmetries);
  const logCovers = rules.wantedColumn ? 0 : Math.min(logLetters, Math.log(width));
  const logViews = logVariables + logCovers + Math.log(shape.n);
  const logConstraints = logVariables + Math.max(logCovers, Math.log(shape.n));
  return {
    logColumnClasses: logLetters,
    logSymmetries,
    logCandidates,
    logVariables,
    logConstraints,
    logViews,
  };
}
