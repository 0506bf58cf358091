/**
 * Once a distribution has passed its two checks, how much a query tells depends only on its *class*: its
 * height, and how many of its columns have each letter.
 * This is the table of those classes, for one server.
 */

import { type Query, transpose, usesOf, widthOf } from "../../shared/formats/query.ts";
import { logAdd, logMultinomial, logSum, sum, times } from "../../shared/numbers.ts";
import { adjust, entriesOf, fromCounts, keyOf } from "../orbits/multiset.ts";
import type { Counts } from "../strategy/sampler.ts";
import { Unprovable } from "./claims.ts";
import type { Letters } from "./column-classes.ts";
import type { View } from "./draws.ts";

export interface Class {
  readonly height: number;
  readonly counts: Counts;
  /**
   * For each of those letters, ln of the sum, over the class's queries, of P(query | a file that has it there).
   * With g files, c of which have the letter, that is g / c times the chance of the sight in which
   * the wanted column has it, and the cover has the rest.
   */
  readonly logs: readonly number[];
}

export interface Table {
  classes(): Iterable<Class>;
  find(height: number, counts: Counts): Class | undefined;
}

/** For hands that count the cover's letters themselves. */
function countedTable(view: View, files: number): Table {
  const listed = new Map<string, Class & { logs: number[] }>();
  for (const { cover, length: height, letter, chance } of view) {
    const query = adjust(fromCounts(cover as Counts), letter, 1);
    const name = `${height}/${keyOf(query)}`;
    const logs = query.elements.map(() => -Infinity);
    const found = listed.get(name) ?? { height, counts: entriesOf(query), logs };
    const at = query.elements.indexOf(letter);
    found.logs[at] = logAdd(found.logs[at]!, Math.log((chance * files) / query.counts[at]!));
    listed.set(name, found);
  }
  return {
    classes: (): Iterable<Class> => listed.values(),
    find: (height: number, counts: Counts): Class | undefined =>
      listed.get(`${height}/${keyOf(fromCounts(counts))}`),
  };
}

/** For hands that have the dealer draw how many cover columns get letter 1. Its classes are many. */
function spreadTable(view: View, files: number, logChances: readonly number[]): Table {
  if (logChances.length > files || view.some(({ letter }) => letter > 1))
    throw new Unprovable("a hand asks for a cover that does not fit its letters or its files");
  const logTotal = logSum(logChances);
  const sights = new Map(view.map((one) => [2 * one.length + one.letter, Math.log(one.chance)]));
  function classOf(height: number, ones: number): Class {
    const counts = [[0, files - ones] as const, [1, ones] as const].filter(
      ([, count]) => count > 0,
    );
    const logs = counts.map(
      ([letter, count]) =>
        (sights.get(2 * height + letter) ?? -Infinity) +
        ((logChances[ones - letter] ?? -Infinity) - logTotal + Math.log(files / count)),
    );
    return { height, counts, logs };
  }
  return {
    *classes(): Generator<Class> {
      for (const height of new Set(view.map(({ length }) => length)))
        for (let ones = 0; ones <= logChances.length; ones++) yield classOf(height, ones);
    },
    find: (height: number, counts: Counts): Class | undefined =>
      counts.some(([letter]) => letter > 1)
        ? undefined
        : classOf(height, counts.find(([letter]) => letter === 1)?.[1] ?? 0),
  };
}

/** With one letter, the table is the same for a crowd of any size. */
function plainTable(view: View, files: number): Table {
  const classOf = (height: number, counts: Counts): Class => ({
    height,
    counts,
    logs: [Math.log(sum(view.map((one) => (one.length === height ? one.chance : 0))))],
  });
  const heights = [...new Set(view.map(({ length }) => length))];
  return {
    classes: (): Class[] => heights.map((one) => classOf(one, [[0, files]])),
    find: classOf,
  };
}

export function tableOf(view: View, letters: Letters, files: number): Table {
  const cover = view[0]?.cover ?? [];
  if ("logChances" in cover) return spreadTable(view, files, cover.logChances);
  return letters.count === 1 ? plainTable(view, files) : countedTable(view, files);
}

/** ln P(query | m) by the table, for a file m with each of the listed columns. */
export function logsIn(table: Table, letters: Letters, query: Query): number[] {
  const width = widthOf(query.form);
  const entries = transpose(query.rows);
  const columns = times(entries.length / width, (at) =>
    transpose(entries.slice(at * width, (at + 1) * width)).flat(),
  );
  const uses = usesOf(query);
  const length = columns[0]!.length;
  const spelled = columns.map((column) => letters.at(length).get(letters.keyOf(column)));
  const counted = fromCounts(spelled.map((one, at) => [one?.letter ?? -1, uses[at]!]));
  const found = counted.elements.includes(-1) ? undefined : table.find(length, entriesOf(counted));
  const logSpelling = sum(
    spelled.map((one, at) =>
      one ? uses[at]! * (Math.log(one.chance) - letters.logAlike(one.column)) : 0,
    ),
  );
  const logShare = logSpelling - logMultinomial(counted.counts);
  return spelled.map(
    (one) => (found?.logs[counted.elements.indexOf(one?.letter ?? -1)] ?? -Infinity) + logShare,
  );
}
