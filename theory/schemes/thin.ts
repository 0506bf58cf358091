/**
 * The scheme `thin`, for a budget in ε at any number of files. It is uniform ZYQT, but each cover
 * column is kept only with a probability κ, and is otherwise replaced by an *empty* column, one of
 * dummies alone. A smaller κ downloads less and leaks more, and no query ever rules a file out.
 * sparse.ts has the formulas that tie κ to ε and the rate. At K = 1 the rate is that of Zhao and
 * others (arXiv 2501.12310).
 */

import * as z from "zod/mini";
import type { Column } from "../../shared/formats/query.ts";
import { logChoose, times } from "../../shared/numbers.ts";
import { distinct, type Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import type { Part } from "../strategy/blend.ts";
import type { Budget } from "../strategy/budget.ts";
import type { Point } from "../strategy/programme.ts";
import { distinctColumns, shifts } from "./paper/rules.ts";
import type { FormulaScheme, RecipeParts } from "./scheme.ts";
import { mostEpsilon, mostWithin, sparsePart, thinning, type UniformColumns } from "./sparse.ts";
import { zyqt } from "./zyqt.ts";

const CURVE_POINTS = 16;

/**
 * ln of the chance that a uniform ZYQT column is empty. Its k distinct entries must be exactly the
 * k dummies r, …, n − 1, which is one of C(n, k) sets: 1 in 10 at n = 5 and k = 3.
 */
export const logAllDummies = ({ n, k }: Shape): number => -logChoose(n, k);

function columnsOf(shape: Shape): UniformColumns {
  const { M, k, r } = shape;
  const logColumns = distinctColumns.logCount(shape);
  const draw = (random: Random): Column => distinctColumns.draw(shape, random);
  const ifFull = (column: Column): Column | undefined =>
    column.some((entry) => entry < r) ? column : undefined;
  return {
    logEmpty: logAllDummies(shape),
    // An empty column is the k dummies in a uniform order, so that a dropped column looks just like
    // one that is empty by chance. Any other column is drawn by rejection.
    columnClasses: [
      (random: Random): Column => distinct(random, k, k).map((at) => r + at),
      (random: Random): Column => random.until(() => ifFull(draw(random))),
    ],
    wanted: (random: Random): Column[] => shifts(shape, draw(random), 0),
    logChanceOf: (column: Column): number =>
      distinctColumns.has(shape, column) ? -logColumns : -Infinity,
    logQuerySets: M * logColumns,
  };
}

const thinPart = (shape: Shape, epsilon: number): Part =>
  sparsePart(shape, columnsOf(shape), thinning(shape, logAllDummies(shape), epsilon));

/** A strategy is named by its ε. For a budget in another measure, that is found by bisection. */
function best(shape: Shape, budget: Budget): RecipeParts {
  const most = mostEpsilon(logAllDummies(shape));
  const value =
    budget.kind === "epsilon"
      ? Math.min(budget.amount, most)
      : mostWithin(budget, shape.M, most, (epsilon) => thinPart(shape, epsilon));
  return { parameter: { key: "thin", value } };
}

export const thin: FormulaScheme = {
  name: "thin",
  solvedBy: "formula",
  keeps: [],
  perfect: zyqt.perfect,
  hasDirect: (): boolean => false,
  takes: (): boolean => true,
  parameters: { thin: { version: 2, schema: z.number().check(z.gte(0)), part: thinPart } },
  best,
  // Its curve is smooth, so these are points on it, at even steps of ε. At the last, κ is about
  // e^−6 / M, so the cover is nearly always empty and the rate is nearly 1.
  corners: (shape: Shape): Point[] =>
    times(CURVE_POINTS + 1, (at) =>
      thinPart(shape, (at / CURVE_POINTS) * (Math.log(shape.M) - logAllDummies(shape) + 6)),
    ),
};
