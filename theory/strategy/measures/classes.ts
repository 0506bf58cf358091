/** Every measure of leakage is a sum or a maximum, over queries, of a function of P(q|·). */
import { sum } from "../../../shared/numbers.ts";
import type { Column } from "../../../shared/protocol/query.ts";

/** So many files that each send a query with the probability e^log. */
export interface Senders {
  readonly files: number;
  readonly log: number;
}

/** e^logCount queries that are alike but for the order of the files. */
export interface QueryClass {
  readonly logCount: number;
  /** All M files. */
  readonly senders: readonly Senders[];
  /** The columns of one of the queries, where a private strategy might send it too. */
  readonly columns?: readonly (readonly [Column, count: number])[];
}

/** The chance that a uniform file is one of these, and sends a query of the class. */
export const massOf = ({ logCount }: QueryClass, { files, log }: Senders, M: number): number =>
  (files / M) * Math.exp(logCount + log);

/** A query that only some of the M files send. */
export const sentBy = (senders: readonly Senders[], M: number): Senders[] =>
  [...senders, { files: M - sum(senders.map(({ files }) => files)), log: -Infinity }].filter(
    ({ files }) => files > 0,
  );
