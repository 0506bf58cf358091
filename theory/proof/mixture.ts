/**
 * Measures what one server learns, for the proof by parts (docs/proof.md), when some query
 * distribution of the strategy has several column classes. The strategy picks one of its
 * distributions at random, and every query is about all M files.
 *
 * That pick does not depend on the wanted file. So the leakage is at most what it would be if the
 * server were told the pick, which comes from listing the query classes of each distribution apart.
 * This upper limit is exact unless a query that favours some file can come from two distributions.
 *
 * One such overlap is common, and is worked out exactly: that with a *private* distribution, which
 * has one column class, so that all files send a query equally often. Say that a direct download
 * sends some query with probability 0.1 for file 0 and never for file 1, and a private distribution
 * sends it with 0.05 for both. The true likelihoods are 0.15 and 0.05, so the query does not rule
 * out file 1. With any other overlap, the figures are marked as upper limits.
 */

import { logAdd, logMultinomial, logSum, sum, times } from "../../shared/numbers.ts";
import { type Figures, measure, type QueryClass } from "../strategy/measures.ts";
import type { Weighted } from "../strategy/sampler.ts";
import { ROUNDING } from "./claims.ts";
import type { ColumnClassTable } from "./column-classes.ts";
import type { WalkedDistribution } from "./distribution.ts";
import type { QueryClassRow, QueryClassTable } from "./query-classes.ts";

/** What one server learns. */
export interface ServerLeakage {
  readonly figures: Figures;
  /** If false, the figures are upper limits. */
  readonly isExact: boolean;
  /** The fewest files that any one query leaves possible. */
  readonly smallestCrowd: number;
}

/** Whether some files send the queries of this query class more often than others do. */
const favoursSomeFile = ({ logs }: QueryClassRow): boolean =>
  Math.max(...logs) - Math.min(...logs) >= ROUNDING;

/**
 * Compares the one column class of a private distribution with each column class in `own`. For each
 * of the latter it gives ln(a column's probability in the private one / its probability in that
 * one). If the private one gives [0], [1] and [2] a third each, and the other gives [0] and [1] a
 * half each, that is ln(2/3).
 *
 * Undefined if the ratio differs within a column class, or if the private distribution renames
 * stripes. The private distribution might then add more to some queries of a query class than to
 * others, and the class could not be measured as a whole.
 */
function ratiosTo(
  inPrivate: ColumnClassTable,
  own: ColumnClassTable,
  height: number,
): number[] | undefined {
  const byKey = new Map<string, number[]>();
  for (const { column, chance } of inPrivate.at(height).values()) {
    if (inPrivate.logAlike(column) > 0) return undefined;
    const key = own.keyOf(column);
    byKey.set(key, [...(byKey.get(key) ?? []), chance]);
  }
  const ratios = times(own.count, (): number[] => []);
  for (const [key, { columnClass, column, chance }] of own.at(height)) {
    const [theirs = [], alike] = [byKey.get(key), Math.exp(own.logAlike(column))];
    // The private distribution lacks some of the columns with this key. `alike` is a whole number
    // that came through a logarithm, hence the 0.5.
    if (theirs.length < alike - 0.5) ratios[columnClass]!.push(-Infinity);
    ratios[columnClass]!.push(...theirs.map((one) => Math.log((one * alike) / chance)));
  }
  const isEven = ratios.every((all) =>
    all.every((one) => one === all[0] || Math.abs(one - all[0]!) <= ROUNDING),
  );
  return isEven ? ratios.map((all) => all[0] ?? -Infinity) : undefined;
}

/**
 * Whether, in every query of this height that a distribution sends, all files have the very same
 * column. Such a query favours no file in any distribution, so an overlap in it does no harm.
 */
function hasOneColumnAt(
  table: QueryClassTable,
  columnClasses: ColumnClassTable,
  height: number,
): boolean {
  for (const { height: own, counts } of table.classes()) {
    if (own !== height) continue;
    const columns = [...columnClasses.at(height).values()].filter(
      ({ columnClass }) => columnClass === counts[0]![0],
    );
    if (counts.length > 1 || columns.length > 1 || columnClasses.logAlike(columns[0]!.column) > 0)
      return false;
  }
  return true;
}

/** The leakage to one server. Each distribution comes with the probability that it is picked. */
export function measureMixture(
  distributions: readonly Weighted<WalkedDistribution>[],
  server: number,
  M: number,
): ServerLeakage {
  const all = distributions.map(({ probability, value }) => ({
    logWeight: Math.log(probability),
    table: value.tables[server]!,
    columnClasses: value.columnClasses!,
  }));
  const privateOnes = all.filter(({ columnClasses }) => columnClasses.count === 1);
  const leakyOnes = all.filter((one) => !privateOnes.includes(one));
  let isExact = true;
  // For each distribution with several column classes, and each height at which its queries favour
  // some file: the private distributions that send queries of that height too.
  const overlaps = leakyOnes.map((own) => {
    const heights = new Set<number>();
    if (all.length > 1)
      for (const one of own.table.classes()) if (favoursSomeFile(one)) heights.add(one.height);
    const byHeight = [...heights].map((height) => {
      const others = leakyOnes.filter((other) => other !== own);
      if (!others.every(({ table, columnClasses }) => hasOneColumnAt(table, columnClasses, height)))
        isExact = false;
      const shared = privateOnes.flatMap(({ logWeight, table, columnClasses }) => {
        const log = logWeight + table.find(height, [[0, M]])!.logs[0]!;
        const ratios = log === -Infinity ? [] : ratiosTo(columnClasses, own.columnClasses, height);
        if (!ratios) isExact = false;
        return ratios?.length ? [{ log, ratios }] : [];
      });
      return [height, shared] as const;
    });
    return new Map(byHeight);
  });

  let smallestCrowd = M;
  function* classes(): Generator<QueryClass> {
    for (const [at, { logWeight, table }] of leakyOnes.entries()) {
      for (const { height, counts, logs } of table.classes()) {
        // What each private distribution adds to every file's likelihood: its probability of
        // sending a query of this query class. That is its probability of this height, times the
        // ways to arrange the column classes among the files, times the ratio of each file's column
        // class.
        const added = ((isExact && overlaps[at]!.get(height)) || []).map(
          ({ log, ratios }) =>
            log +
            logMultinomial(counts.map(([, files]) => files)) +
            sum(counts.map(([columnClass, files]) => files * ratios[columnClass]!)),
        );
        const senders = counts.map(([, files], turn) => ({
          files,
          log: logAdd(logWeight + logs[turn]!, logSum(added)),
        }));
        const possible = sum(senders.map(({ files, log }) => (log > -Infinity ? files : 0)));
        if (possible > 0) smallestCrowd = Math.min(smallestCrowd, possible);
        yield { logCount: 0, senders };
      }
    }
  }
  // `measure` needs only the queries that favour some file, so the private distributions need no
  // query classes of their own.
  const figures = measure(classes(), M, ROUNDING);
  return { figures, isExact, smallestCrowd };
}
