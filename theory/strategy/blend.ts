/** A strategy on equal files, as a coin between a few parts. */

import { compactBytes } from "../../shared/formats/compact.ts";
import {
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
  /** The bytes of one retrieval's queries, unless those are N compact ones of k rows. */
  readonly uploadBytes?: number;
  /** ln P(query | m): for a file m with each listed column, or one figure for every file. */
  logsOf(query: Query): ArrayLike<number> | number;
  /** Where the cost depends on the file. */
  costFor?(wanted: number): number;
  /** The queries that say something of the file. A part that leaks nothing has none. */
  classes?(): Iterable<QueryClass>;
  /** For a part that leaks nothing: ln of its chance to send a query with these columns. */
  logChanceOf?(columns: ColumnCounts): number;
  logQuerySets(): number;
}

/** Each listed column, with the number of files that have it. */
export function countedIn(query: Query): ColumnCounts {
  const uses = usesOf(query);
  return transpose(query.rows).map((column, at) => [column, uses[at]!]);
}

/** A part that leaks nothing, from its chance to send a query. */
export const privatePart = (
  part: Omit<Part, "L" | "logsOf"> & Required<Pick<Part, "logChanceOf">>,
): Part => ({
  ...part,
  L: 1,
  logsOf: (query: Query): number =>
    part.logChanceOf(countedIn(query).filter(([, files]) => files > 0)),
});

/** The classes of a mixture. Those of its leaking parts are raised by what the private one adds. */
function* mixedClasses(parts: readonly Weighted<Part>[]): Generator<QueryClass> {
  for (const { probability, value } of parts) {
    for (const { logCount, senders, columns } of value.classes?.() ?? []) {
      const flat = logSum(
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
          log: logAdd(Math.log(probability) + log, flat),
        })),
      };
    }
  }
}

function likelihoodsOf(parts: readonly Weighted<Part>[], given: Query, M: number): Likelihoods {
  // A part with a sampler of its own may tell apart two files that have the same column.
  const query = parts.some(({ value }) => value.distribution.kind === "custom")
    ? queryOf(given.form, given, entriesOver(given, given))
    : given;
  const logs = new Float64Array(listedIn(query)).fill(-Infinity);
  for (const { probability, value } of query.count === M ? parts : []) {
    const [own, logWeight] = [value.logsOf(query), Math.log(probability)];
    for (let at = 0; at < logs.length; at++)
      logs[at] = logAdd(logs[at]!, logWeight + (typeof own === "number" ? own : own[at]!));
  }
  return { first: query.first, picks: query.picks, logs };
}

/**
 * Each part must either leak nothing, or send queries that no other leaking part does. That is what
 * makes L the mean of theirs, and an audit checks the result.
 */
export function blend(
  setting: Setting,
  parts: readonly Weighted<Part>[],
): Omit<Strategy, "scheme" | "measure"> {
  const { M, N, n, k, r } = setting;
  const mean = (of: (part: Part) => number): number =>
    sum(parts.map(({ probability, value }) => probability * of(value)));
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
    repeatLeakageBits: leakageBits > 0 ? Math.log2(M) : 0,
    leakageToOne: leakageBits,
    likelihoods: (query: Query): Likelihoods => likelihoodsOf(parts, query, M),
    downloadOf: (): number => cost,
    uploadOf: (): number => mean((part) => part.uploadBytes ?? N * compactBytes(k * M, n)),
    rateFor: (wanted: number): number => 1 / mean((part) => part.costFor?.(wanted) ?? part.cost),
    logQuerySets(): number {
      // A private part may send again what a leaking one sends, so those two do not add up.
      const count = (leaking: boolean): number =>
        logSum(
          parts.flatMap(({ value }) => (value.L > 1 === leaking ? [value.logQuerySets()] : [])),
        );
      return Math.max(count(true), count(false));
    },
  };
}
