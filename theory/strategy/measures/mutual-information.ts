import { logSum, sum } from "../../../shared/numbers.ts";
import { massOf, type QueryClass } from "./classes.ts";

/** A class's part, in bits, of the mutual information between a uniform file and its query. */
export function informationOf(queries: QueryClass, M: number): number {
  const senders = queries.senders.filter(({ log }) => log > -Infinity);
  const logMean = logSum(senders.map(({ files, log }) => Math.log(files / M) + log));
  return sum(senders.map((some) => massOf(queries, some, M) * (some.log - logMean))) / Math.LN2;
}
