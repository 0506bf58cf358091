/**
 * The third step of the proof by parts (docs/proof.md): one server's table of query classes, from
 * which the leakage and the rate are computed.
 *
 * The first two steps showed that the wanted column looks like any other column of its column
 * class. So how much a query tells depends only on its height and on how many of its columns are in
 * each column class. Here a *query class* is all the queries that agree in those numbers. It takes
 * in all orders of the files, and also all choices of a column within each column class.
 *
 * For example, take 2 files. The wanted column is in column class 1 with probability 2/3 and the
 * other file's with probability 1/2, and otherwise they are in column class 0. In the query class
 * with one column of each, the likelihoods of the file with column class 1 sum to 2 · (2/3 · 1/2) =
 * 2/3, and those of the other file to 2 · (1/3 · 1/2) = 1/3. The factor 2 counts the orders of the
 * files.
 *
 * A *case* (draws.ts) gives the probability of the cover's counts together with the wanted column's
 * length and column class.
 */

import { type Query, transpose, usesOf, widthOf } from "../../shared/formats/query.ts";
import { logAdd, logMultinomial, logSum, sum, times } from "../../shared/numbers.ts";
import { adjust, entriesOf, fromCounts, keyOf } from "../orbits/multiset.ts";
import type { Counts } from "../strategy/sampler.ts";
import { Unprovable } from "./claims.ts";
import type { ColumnClassTable } from "./column-classes.ts";
import type { ServerCases } from "./draws.ts";

export interface QueryClassRow {
  readonly height: number;
  /** How many of the files have each column class. A column class that none has is left out. */
  readonly counts: Counts;
  /**
   * For each entry of `counts`, ln of a sum over all the queries of the query class: that of
   * P(query | m), for a file m that has this column class in that query.
   *
   * With g files, c of which have the column class, the sum is g / c times the probability of the
   * case in which the wanted column has it and the cover has the rest. For a fixed file has the
   * column class in c / g of the arrangements, and those alone make up the case. The sum can exceed
   * 1.
   */
  readonly logs: readonly number[];
}

export interface QueryClassTable {
  classes(): Iterable<QueryClassRow>;
  find(height: number, counts: Counts): QueryClassRow | undefined;
}

/** The table for draws that state the cover's counts. Each case adds to one entry of one row. */
function countedTable(cases: ServerCases, files: number): QueryClassTable {
  const listed = new Map<string, QueryClassRow & { logs: number[] }>();
  for (const { cover, length: height, columnClass, chance } of cases) {
    const query = adjust(fromCounts(cover as Counts), columnClass, 1);
    const name = `${height}/${keyOf(query)}`;
    const logs = query.elements.map(() => -Infinity);
    const found = listed.get(name) ?? { height, counts: entriesOf(query), logs };
    const at = query.elements.indexOf(columnClass);
    found.logs[at] = logAdd(found.logs[at]!, Math.log((chance * files) / query.counts[at]!));
    listed.set(name, found);
  }
  return {
    classes: (): Iterable<QueryClassRow> => listed.values(),
    find: (height: number, counts: Counts): QueryClassRow | undefined =>
      listed.get(`${height}/${keyOf(fromCounts(counts))}`),
  };
}

/**
 * The table for draws that leave it to the sampler to choose how many cover columns get column
 * class 1, while the rest get column class 0. `logChances[u]` is ln of the weight of choosing u.
 * There may be a row for every u up to the number of files, so rows are computed when needed, and
 * not stored.
 */
function spreadTable(
  cases: ServerCases,
  files: number,
  logChances: readonly number[],
): QueryClassTable {
  if (logChances.length > files || cases.some(({ columnClass }) => columnClass > 1))
    throw new Unprovable(
      "a draw's table of counts does not fit its column classes or the number of files",
    );
  const logTotal = logSum(logChances);
  // The key packs the length and the column class, which is 0 or 1, into one number.
  const logCases = new Map(
    cases.map((one) => [2 * one.length + one.columnClass, Math.log(one.chance)]),
  );
  function classOf(height: number, ones: number): QueryClassRow {
    const counts = [[0, files - ones] as const, [1, ones] as const].filter(
      ([, count]) => count > 0,
    );
    // If the wanted column is one of the `ones` columns of column class 1, the cover has one fewer.
    const logs = counts.map(
      ([columnClass, count]) =>
        (logCases.get(2 * height + columnClass) ?? -Infinity) +
        ((logChances[ones - columnClass] ?? -Infinity) - logTotal + Math.log(files / count)),
    );
    return { height, counts, logs };
  }
  return {
    *classes(): Generator<QueryClassRow> {
      for (const height of new Set(cases.map(({ length }) => length)))
        for (let ones = 0; ones <= logChances.length; ones++) yield classOf(height, ones);
    },
    find: (height: number, counts: Counts): QueryClassRow | undefined =>
      counts.some(([columnClass]) => columnClass > 1)
        ? undefined
        : classOf(height, counts.find(([columnClass]) => columnClass === 1)?.[1] ?? 0),
  };
}

/**
 * With one column class, a query class is just a height, and the table fits a crowd of any size.
 */
function plainTable(cases: ServerCases, files: number): QueryClassTable {
  const classOf = (height: number, counts: Counts): QueryClassRow => ({
    height,
    counts,
    logs: [Math.log(sum(cases.map((one) => (one.length === height ? one.chance : 0))))],
  });
  const heights = [...new Set(cases.map(({ length }) => length))];
  return {
    classes: (): QueryClassRow[] => heights.map((one) => classOf(one, [[0, files]])),
    find: classOf,
  };
}

/** The table for one server's cases, in a crowd of so many files. */
export function tableOf(
  cases: ServerCases,
  columnClasses: ColumnClassTable,
  files: number,
): QueryClassTable {
  const cover = cases[0]?.cover ?? [];
  if ("logChances" in cover) return spreadTable(cases, files, cover.logChances);
  return columnClasses.count === 1 ? plainTable(cases, files) : countedTable(cases, files);
}

/**
 * ln P(query | m) for one particular query, by the table. A query lists its different columns, and
 * the result has one value for each: that for a wanted file m which has the column.
 *
 * The table has the sum over the whole query class. This query's part of that sum is the
 * probability of its columns within their column classes, divided by the number of ways to arrange
 * the column classes among the files.
 */
export function logsIn(
  table: QueryClassTable,
  columnClasses: ColumnClassTable,
  query: Query,
): number[] {
  const width = widthOf(query.form);
  const entries = transpose(query.rows);
  const columns = times(entries.length / width, (at) =>
    transpose(entries.slice(at * width, (at + 1) * width)).flat(),
  );
  const uses = usesOf(query);
  const length = columns[0]!.length;
  const listed = columns.map((column) => columnClasses.at(length).get(columnClasses.keyOf(column)));
  // −1 stands for a column that is in no column class. No file sends such a query.
  const counted = fromCounts(listed.map((one, at) => [one?.columnClass ?? -1, uses[at]!]));
  const found = counted.elements.includes(-1) ? undefined : table.find(length, entriesOf(counted));
  const logColumns = sum(
    listed.map((one, at) =>
      one ? uses[at]! * (Math.log(one.chance) - columnClasses.logAlike(one.column)) : 0,
    ),
  );
  const logShare = logColumns - logMultinomial(counted.counts);
  return listed.map(
    (one) =>
      (found?.logs[counted.elements.indexOf(one?.columnClass ?? -1)] ?? -Infinity) + logShare,
  );
}
