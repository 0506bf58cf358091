/**
 * Builds a strategy for files of equal length from a few parts. For each retrieval the client picks
 * one part at random, whatever file it wants, and draws the queries from that part.
 *
 * Each part states its `cost`, which is 1 / rate, and its L, which is 2^(maximal leakage). Both mix
 * linearly. At (M, N, K) = (2, 3, 2), the private part has cost 5/3 and L = 1, and a direct
 * download has cost 1 and L = 5/3. Half of each has cost 4/3 and L = 4/3: rate 0.75 at 0.415 bits.
 */

import { compactBytes } from "../../shared/formats/compact.ts";
import {
  type Column,
  entriesOver,
  formFor,
  listedIn,
  type Query,
  queryOf,
  transpose,
  usesOf,
} from "../../shared/formats/query.ts";
import { logAdd, logSum, sum } from "../../shared/numbers.ts";
import { type ColumnCounts, measure, type QueryClass } from "./measures.ts";
import type { Point } from "./programme.ts";
import type { QueryDistribution, Weighted } from "./sampler.ts";
import type { Setting } from "./setting.ts";
import { oneCrowd } from "./split.ts";
import type { Likelihoods, Strategy } from "./strategy.ts";

/** One way of making queries about all the files, with what it claims to cost and to leak. */
export interface Part extends Point {
  readonly distribution: QueryDistribution;
  /**
   * The bytes of one retrieval's queries. The default is N queries of k rows, compactly encoded.
   */
  readonly uploadBytes?: number;
  /**
   * How many files' worth of stripes one server's query names, on average. The default is M · K/N,
   * which holds for a private part: each stripe of the wanted file is asked of K of the N servers, and
   * to a server every other file looks the same.
   */
  filesRead?(): number;
  /**
   * ln P(query | m). A query lists some columns, and each file picks one of them. Entry i is for a
   * wanted file m that picks column i. A single number stands for every file.
   */
  logsOf(query: Query): ArrayLike<number> | number;
  /** The cost of retrieving one given file, for a part whose cost depends on the file. */
  costFor?(wanted: number): number;
  /**
   * The query classes that may say something about the file. A part that leaks nothing has none.
   */
  classes?(): Iterable<QueryClass>;
  /** For a part that leaks nothing: ln of its chance to send a query with these columns. */
  logChanceOf?(columns: ColumnCounts): number;
  /** ln of a lower bound on how many distinct sets of N queries it sends for one wanted file. */
  logQuerySets(): number;
}

/** Each listed column, with the number of files that have it. */
export function countedIn(query: Query): ColumnCounts {
  const uses = usesOf(query);
  return transpose(query.rows).map((column, at) => [column, uses[at]!]);
}

/**
 * How many files' worth of stripes these columns name, where a file has r stripes. With r = 2, one file
 * with the column [0, 2, 1] and three with [2, 1, 2] give 1 + 3 · 1/2.
 */
export function filesNamedBy(columns: ColumnCounts, r: number): number {
  const stripesIn = (column: Column): number => new Set(column.filter((entry) => entry < r)).size;
  return sum(columns.map(([column, files]) => files * stripesIn(column))) / r;
}

/**
 * Completes a part that leaks nothing: L is 1, and every file gives a query the same probability.
 */
export const privatePart = (
  part: Omit<Part, "L" | "logsOf"> & Required<Pick<Part, "logChanceOf">>,
): Part => ({
  ...part,
  L: 1,
  logsOf: (query: Query): number =>
    part.logChanceOf(countedIn(query).filter(([, files]) => files > 0)),
});

/**
 * The query classes of a mixture. A query of a leaking part may also come from a private part, so
 * its probability under each file is the weighted sum of the two. Queries that only private parts
 * send are left out, because they add nothing to any measure.
 */
function* mixedClasses(parts: readonly Weighted<Part>[]): Generator<QueryClass> {
  for (const { probability, value } of parts) {
    for (const { logCount, senders, columns } of value.classes?.() ?? []) {
      const logFromPrivate = logSum(
        parts.map(
          (part) =>
            Math.log(part.probability) +
            ((columns && part.value.logChanceOf?.(columns)) ?? -Infinity),
        ),
      );
      yield {
        logCount,
        senders: senders.map(({ files, log }) => ({
          files,
          log: logAdd(Math.log(probability) + log, logFromPrivate),
        })),
      };
    }
  }
}

/** ln P(query | m) under the mixture: the parts' probabilities, weighted and added. */
function likelihoodsOf(parts: readonly Weighted<Part>[], given: Query, M: number): Likelihoods {
  // A user's own sampler may give different probabilities to two files that have the same column,
  // so the query is rewritten to list a column for each file.
  const query = parts.some(({ value }) => value.distribution.kind === "custom")
    ? queryOf(given.form, given, entriesOver(given, given))
    : given;
  const logs = new Float64Array(listedIn(query)).fill(-Infinity);
  // Every part asks about all M files, so a query about fewer is impossible.
  for (const { probability, value } of query.count === M ? parts : []) {
    const [own, logWeight] = [value.logsOf(query), Math.log(probability)];
    for (let at = 0; at < logs.length; at++)
      logs[at] = logAdd(logs[at]!, logWeight + (typeof own === "number" ? own : own[at]!));
  }
  return { first: query.first, picks: query.picks, logs };
}

/**
 * The strategy that uses each part with its probability.
 *
 * Each part must either leak nothing, or send queries that no other leaking part sends. Then the
 * same file makes a query likeliest in the mixture as in its leaking part, so L = Σ_q max_m P(q|m)
 * is the weighted mean of the parts' L. An audit checks the result.
 */
export function blend(
  setting: Setting,
  parts: readonly Weighted<Part>[],
): Omit<Strategy, "scheme" | "measure"> {
  const { M, N, K, n, k, r } = setting;
  const mean = (of: (part: Part) => number): number =>
    sum(parts.map(({ probability, value }) => probability * of(value)));
  // Averaging L − 1 keeps the digits of a tiny leakage, and keeps zero exactly zero.
  const leakageBits = Math.log1p(mean((part) => Math.max(0, part.L - 1))) / Math.LN2;
  const cost = mean((part) => part.cost);
  return {
    setting,
    form: formFor(r, n),
    choices: parts.map(({ probability, value: { distribution } }) => ({
      probability,
      value: { split: oneCrowd(M), crowd: distribution, alone: distribution },
    })),
    splits: [],
    rate: Math.min(1, 1 / cost),
    figures: { ...measure(mixedClasses(parts), M), leakageBits },
    // With any leakage at all, the claim is that enough retrievals of one file may identify it.
    repeatLeakageBits: leakageBits > 0 ? Math.log2(M) : 0,
    leakageToOne: leakageBits,
    likelihoods: (query: Query): Likelihoods => likelihoodsOf(parts, query, M),
    downloadOf: (): number => cost,
    uploadOf: (): number => mean((part) => part.uploadBytes ?? N * compactBytes(k * M, n)),
    fractionRead: (): number => mean((part) => part.filesRead?.() ?? (M * K) / N) / M,
    rateFor: (wanted: number): number => 1 / mean((part) => part.costFor?.(wanted) ?? part.cost),
    logQuerySets(): number {
      // A private part may send the same queries as a leaking one, so adding the two counts could
      // count a set twice. The larger of them is a safe lower bound.
      const count = (leaking: boolean): number =>
        logSum(
          parts.flatMap(({ value }) => (value.L > 1 === leaking ? [value.logQuerySets()] : [])),
        );
      return Math.max(count(true), count(false));
    },
  };
}
