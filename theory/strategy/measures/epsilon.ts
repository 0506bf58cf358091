import { largest, smallest } from "../../../shared/numbers.ts";
import type { QueryClass } from "./classes.ts";

/** ε, in nats: the largest ln P(q|m) / P(q|m′). It is unbounded if a query rules a file out. */
export function epsilonOf({ senders }: QueryClass): number {
  const logs = senders.map(({ log }) => log);
  return largest(logs) === -Infinity ? 0 : largest(logs) - smallest(logs);
}
