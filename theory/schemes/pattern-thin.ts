/**
 * Writes the strategy of `thin` (thin.ts) as probabilities of `pattern`'s orbits. It is one of
 * `pattern`'s strategies once every dummy is written as r = n − k.
 *
 * The optimiser needs this under a budget in ε. A solver drops the rarest queries of an optimum,
 * which would make ε unbounded. `thin` can send every query, so mixing in a little of it restores
 * ε.
 */

import type { Column } from "../../shared/formats/query.ts";
import { logMultinomial, sum, times } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import type { ColumnClasses } from "../orbits/column-classes.ts";
import { entriesOf, fromCounts, keyOf } from "../orbits/multiset.ts";
import type { Orbit } from "../orbits/space.ts";
import { distinctColumns, shift } from "./paper/rules.ts";
import { keptAndDropped } from "./sparse.ts";
import { logAllDummies } from "./thin.ts";

/**
 * The probability of each orbit under `thin` with this ε. An orbit is a cover, up to the order of
 * the rows, with a plan: the column classes that the N servers get for the wanted file. `thin`
 * draws the two independently, so their chances multiply.
 */
export function thinPmf(
  shape: Shape,
  columnClasses: ColumnClasses,
  orbits: readonly Orbit[],
  epsilon: number,
): number[] {
  const { N, r } = shape;
  const classOf = (column: Column): number =>
    columnClasses.columnClassOf(column.map((entry) => Math.min(entry, r)))!;
  const [kept, dropped] = keptAndDropped(logAllDummies(shape), epsilon);
  const columns = distinctColumns.list(shape);
  // The chance of each column class in the cover. A dropped column is all dummies, and the loop
  // below adds the columns that are kept, which are uniform.
  const classChances = columnClasses.columns.map((column): number =>
    column.every((entry) => entry === r) ? dropped : 0,
  );
  // The chance of each plan, when the servers get the shifts of a uniform column.
  const plans = new Map<string, number>();
  for (const column of columns) {
    classChances[classOf(column)]! += kept / columns.length;
    const plan = keyOf(
      fromCounts(times(N, (server) => [classOf(shift(shape, column, server)), 1])),
    );
    plans.set(plan, (plans.get(plan) ?? 0) + 1 / columns.length);
  }
  return orbits.map(({ columns: cover, plan }) => {
    const chance = plans.get(keyOf(plan!));
    if (!chance) return 0;
    const logCover =
      logMultinomial(cover.counts) +
      sum(
        entriesOf(cover).map(
          ([columnClass, count]) => count * Math.log(classChances[columnClass]!),
        ),
      );
    // The orbit holds this cover under each distinct order of the rows, and all are equally likely.
    return chance * columnClasses.canonical(cover).size * Math.exp(logCover);
  });
}
