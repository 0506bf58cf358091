/**
 * The measures of leakage. Each is a sum or a maximum, over queries, of a function of P(q|·).
 * docs/measures.md says which to choose.
 */

import type { Column } from "../../shared/formats/query.ts";
import { largest, logSum, smallest, sum } from "../../shared/numbers.ts";

/** So many files that each send a query with the probability e^log. */
export interface Senders {
  readonly files: number;
  readonly log: number;
}

export type ColumnCounts = readonly (readonly [Column, count: number])[];

/** e^logCount queries that are alike but for the order of the files. */
export interface QueryClass {
  readonly logCount: number;
  /** All M files. */
  readonly senders: readonly Senders[];
  /** The columns of one of the queries, where a private strategy might send it too. */
  readonly columns?: ColumnCounts;
}

/** A query that only some of the M files send. */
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

const logMeanOf = (queries: QueryClass, M: number): number =>
  logSum(possibleIn(queries).map(({ files, log }) => Math.log(files / M) + log));

export interface MeasureRow {
  /** In a sentence, and at the head of a column. */
  readonly name: string;
  readonly label: string;
  readonly unit: "bits" | "nats" | "share";
  /** What follows its value in `optimize`. */
  readonly meaning: string;
  /** Whether it is the largest of its terms, and not their sum. One query can then refute it. */
  readonly isWorstCase: boolean;
  /** A class's part of it. */
  termOf(queries: QueryClass, M: number): number;
  /** From the total of the terms to the figure, if they differ. */
  finish?(total: number): number;
  /** For a measure that a budget can be given in. */
  readonly budget?: { readonly flag: string; readonly help: string };
}

/** Flags, library options, strategy files, JSON, audits, reports and deployments all read this. */
export const MEASURES = {
  leakageBits: {
    name: "maximal leakage",
    label: "leakage",
    unit: "bits",
    meaning: "bits",
    isWorstCase: false,
    // L is the sum of each query's largest chance. The means sum to 1, so these sum to L − 1.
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
      const [only, other] = possibleIn(queries);
      return only?.files === 1 && !other ? massOf(queries, only, M) : 0;
    },
  },
} as const satisfies Record<string, MeasureRow>;

type Rows = typeof MEASURES;

export type Figure = keyof Rows;

/** A figure that a budget can be given in. */
export type Measure = {
  [Key in Figure]: Rows[Key] extends { budget: object } ? Key : never;
}[Figure];

/** Infinity is unbounded, and NaN is not claimed. */
export type Figures = Readonly<Record<Figure, number>>;

/** As users see them: an unbounded one is null. */
export type ShownFigures = {
  readonly [Key in Figure]: Rows[Key]["isWorstCase"] extends true ? number | null : number;
};

export const FIGURE_KEYS = Object.keys(MEASURES) as Figure[];

export const MEASURE_KEYS = FIGURE_KEYS.filter((key) => "budget" in MEASURES[key]) as Measure[];

export const figuresFrom = (valueFor: (key: Figure) => number): Figures =>
  Object.fromEntries(FIGURE_KEYS.map((key) => [key, valueFor(key)])) as Figures;

/** Those that are not claimed are left out. */
export const shown = (figures: Figures): ShownFigures =>
  Object.fromEntries(
    Object.entries(figures)
      .filter(([, value]) => !Number.isNaN(value))
      .map(([key, value]) => [key, value === Infinity ? null : value]),
  ) as ShownFigures;

/** A query that all files send equally often, but for `rounding` in its logs, adds nothing. */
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
