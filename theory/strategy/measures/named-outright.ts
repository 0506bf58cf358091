import { massOf, type QueryClass } from "./classes.ts";

/** A class's part of the chance that a query is one that only its own file could have sent. */
export function namedOutrightOf(queries: QueryClass, M: number): number {
  const [only, other] = queries.senders.filter(({ log }) => log > -Infinity);
  return M > 1 && only?.files === 1 && !other ? massOf(queries, only, M) : 0;
}
