/**
 * The measures of leakage, and how each is computed from P(q|m), the probability that a server sees
 * query q when file m is wanted. Each is a sum or a maximum of one term for each query. There are
 * too many queries to list, so the terms are computed for whole query classes, in logarithms. The
 * wanted file is uniform. docs/schemes.md says which measure to choose.
 *
 * For example, take two files and two queries, with P(q|·) = (3/4, 1/4) and (1/4, 3/4). Maximal
 * leakage is log2(3/4 + 3/4) = 0.585 bits, ε is ln 3, mutual information is 0.189 bits, and no
 * query names its file outright.
 */

import type { Column } from "../../shared/formats/query.ts";
import { largest, logSum, smallest, sum } from "../../shared/numbers.ts";

/**
 * A group of `files` files. When any one of them is wanted, a given query has probability e^log.
 */
export interface Senders {
  readonly files: number;
  readonly log: number;
}

/** A query without the order of its files: each column, and how many files have it. */
export type ColumnCounts = readonly (readonly [Column, count: number])[];

/** e^logCount queries that are alike but for the order of the files. */
export interface QueryClass {
  readonly logCount: number;
  /** For one query of the class: all M files, grouped by the probability that they give it. */
  readonly senders: readonly Senders[];
  /** The columns of one of the queries. Given if a private part of a mixture might send it too. */
  readonly columns?: ColumnCounts;
}

/** Completes a list of senders to all M files: those not listed never send the query. */
export const sentBy = (senders: readonly Senders[], M: number): Senders[] =>
  [...senders, { files: M - sum(senders.map(({ files }) => files)), log: -Infinity }].filter(
    ({ files }) => files > 0,
  );

const logsOf = ({ senders }: QueryClass): number[] => senders.map(({ log }) => log);

const possibleIn = ({ senders }: QueryClass): Senders[] =>
  senders.filter(({ log }) => log > -Infinity);

/** The chance that a uniform file is one of these, and sends a query of the class. */
const massOf = ({ logCount }: QueryClass, { files, log }: Senders, M: number): number =>
  (files / M) * Math.exp(logCount + log);

/** ln P(q) for one query of the class: the mean of P(q|m) over the files. */
const logMeanOf = (queries: QueryClass, M: number): number =>
  logSum(possibleIn(queries).map(({ files, log }) => Math.log(files / M) + log));

export interface MeasureRow {
  /** Its name in a sentence. `label` is the short form, for the head of a table's column. */
  readonly name: string;
  readonly label: string;
  readonly unit: "bits" | "nats" | "share";
  /** What follows its value in `optimize`. */
  readonly meaning: string;
  /** Whether it is the largest of its terms, and not their sum. One query can then refute it. */
  readonly isWorstCase: boolean;
  /** What one query class contributes to the sum or the maximum. */
  termOf(queries: QueryClass, M: number): number;
  /** From the total of the terms to the figure, if they differ. */
  finish?(total: number): number;
  /** For a measure that a budget can be given in. */
  readonly budget?: { readonly flag: string; readonly help: string };
}

/**
 * The table of measures. Flags, library options, strategy files, JSON, audits, reports and
 * deployments are all derived from it, so a new measure starts as a row here.
 */
export const MEASURES = {
  leakageBits: {
    name: "maximal leakage",
    label: "leakage",
    unit: "bits",
    meaning: "bits",
    isWorstCase: false,
    // Maximal leakage is log2 L, with L = Σ_q max_m P(q|m). Since Σ_q P(q) = 1, subtracting P(q)
    // from each term gives L − 1, and lets us skip the queries that say nothing about the file.
    termOf: (queries: QueryClass, M: number): number =>
      Math.exp(queries.logCount + largest(logsOf(queries))) -
      Math.exp(queries.logCount + logMeanOf(queries, M)),
    finish: (total: number): number => Math.log1p(total) / Math.LN2,
    budget: { flag: "--leakage", help: "the most that one server may learn (default: 0)" },
  },
  epsilon: {
    name: "ε",
    label: "ε",
    unit: "nats",
    meaning: "nats, for every query",
    isWorstCase: true,
    // The largest ln(P(q|m) / P(q|m′)), as in differential privacy. It is infinite if q rules a
    // file out.
    termOf: (queries: QueryClass): number => largest(logsOf(queries)) - smallest(logsOf(queries)),
    budget: { flag: "--epsilon", help: "a limit for every single query" },
  },
  mutualInformationBits: {
    name: "mutual information",
    label: "mutual",
    unit: "bits",
    meaning: "bits of mutual information",
    isWorstCase: false,
    termOf(queries: QueryClass, M: number): number {
      // The sum of P(m, q) · log2(P(q|m) / P(q)).
      const logMean = logMeanOf(queries, M);
      const nats = possibleIn(queries).map(
        (some) => massOf(queries, some, M) * (some.log - logMean),
      );
      return sum(nats) / Math.LN2;
    },
    budget: { flag: "--mutual-information", help: "a limit on the mean information" },
  },
  namedOutright: {
    name: "the share of queries that name their file",
    label: "named",
    unit: "share",
    meaning: "of queries name their file outright",
    isWorstCase: false,
    termOf(queries: QueryClass, M: number): number {
      // The probability of the queries that exactly one file can send.
      const [only, other] = possibleIn(queries);
      return only?.files === 1 && !other ? massOf(queries, only, M) : 0;
    },
  },
} as const satisfies Record<string, MeasureRow>;

type Rows = typeof MEASURES;

/** The key of any row of the table. */
export type Figure = keyof Rows;

/** A figure that a budget can be given in. */
export type Measure = {
  [Key in Figure]: Rows[Key] extends { budget: object } ? Key : never;
}[Figure];

/**
 * A strategy's value in every measure. Infinity means unbounded, and NaN that it makes no claim.
 */
export type Figures = Readonly<Record<Figure, number>>;

/** As users see them: an unbounded one is null. */
export type ShownFigures = {
  readonly [Key in Figure]: Rows[Key]["isWorstCase"] extends true ? number | null : number;
};

export const FIGURE_KEYS = Object.keys(MEASURES) as Figure[];

export const MEASURE_KEYS = FIGURE_KEYS.filter((key) => "budget" in MEASURES[key]) as Measure[];

export const figuresFrom = (valueFor: (key: Figure) => number): Figures =>
  Object.fromEntries(FIGURE_KEYS.map((key) => [key, valueFor(key)])) as Figures;

/** The figures for JSON, which has no Infinity or NaN. Those that are not claimed are left out. */
export const shown = (figures: Figures): ShownFigures =>
  Object.fromEntries(
    Object.entries(figures)
      .filter(([, value]) => !Number.isNaN(value))
      .map(([key, value]) => [key, value === Infinity ? null : value]),
  ) as ShownFigures;

/**
 * Computes every measure over these query classes. A class is skipped if the logarithms of its
 * probabilities differ by less than `rounding`, so that a private strategy measures exactly zero.
 */
export function measure(
  classes: Iterable<QueryClass>,
  M: number,
  rounding: number = 1e-12,
): Figures {
  const rows: MeasureRow[] = Object.values(MEASURES);
  const totals = rows.map(() => 0);
  for (const queries of classes) {
    if (!(MEASURES.epsilon.termOf(queries) >= rounding)) continue;
    for (const [at, { termOf, isWorstCase }] of rows.entries()) {
      const term = termOf(queries, M);
      totals[at] = isWorstCase ? Math.max(totals[at]!, term) : totals[at]! + term;
    }
  }
  return figuresFrom((key) => {
    const at = FIGURE_KEYS.indexOf(key);
    const total = Math.max(0, totals[at]!);
    return rows[at]!.finish?.(total) ?? total;
  });
}
