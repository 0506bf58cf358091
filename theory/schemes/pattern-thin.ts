/** `thin`, with every dummy written as r, is one of `pattern`'s strategies. This is its PMF. */

import type { Column } from "../../shared/formats/query.ts";
import { logMultinomial, sum, times } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import type { ColumnClasses } from "../orbits/column-classes.ts";
import { entriesOf, fromCounts, keyOf } from "../orbits/multiset.ts";
import type { Orbit } from "../orbits/space.ts";
import { distinctColumns, shift } from "./paper/rules.ts";
import { keptAndDropped } from "./sparse.ts";
import { logAllDummies } from "./thin.ts";

export function thinPmf(
  shape: Shape,
  alphabet: ColumnClasses,
  orbits: readonly Orbit[],
  epsilon: number,
): number[] {
  const { N, r } = shape;
  const letterOf = (column: Column): number =>
    alphabet.columnClassOf(column.map((entry) => Math.min(entry, r)))!;
  const [kept, dropped] = keptAndDropped(logAllDummies(shape), epsilon);
  const columns = distinctColumns.list(shape);
  const letters = alphabet.columns.map((column): number =>
    column.every((entry) => entry === r) ? dropped : 0,
  );
  const plans = new Map<string, number>();
  for (const column of columns) {
    letters[letterOf(column)]! += kept / columns.length;
    const plan = keyOf(
      fromCounts(times(N, (server) => [letterOf(shift(shape, column, server)), 1])),
    );
    plans.set(plan, (plans.get(plan) ?? 0) + 1 / columns.length);
  }
  return orbits.map(({ columns: cover, plan }) => {
    const chance = plans.get(keyOf(plan!));
    if (!chance) return 0;
    const logCover =
      logMultinomial(cover.counts) +
      sum(entriesOf(cover).map(([letter, count]) => count * Math.log(letters[letter]!)));
    return chance * alphabet.canonical(cover).size * Math.exp(logCover);
  });
}
