import type { QueryClass } from "./classes.ts";
import { epsilonOf } from "./epsilon.ts";
import { informationOf } from "./mutual-information.ts";
import { namedOutrightOf } from "./named-outright.ts";

/** Beside maximal leakage. docs/measures.md says which to choose. */
export interface Measures {
  /** Null if it is unbounded. */
  readonly epsilon: number | null;
  readonly mutualInformationBits: number;
  /** The share of a server's queries that only one file could have sent. */
  readonly namedOutright: number;
}

const ROUNDING = 1e-12;

/** A query that all files send equally often adds nothing, and may be left out. */
export function measure(classes: Iterable<QueryClass>, M: number): Measures {
  let [epsilon, information, namedOutright] = [0, 0, 0];
  for (const queries of classes) {
    const spread = epsilonOf(queries);
    if (spread < ROUNDING) continue;
    epsilon = Math.max(epsilon, spread);
    information += informationOf(queries, M);
    namedOutright += namedOutrightOf(queries, M);
  }
  return {
    epsilon: epsilon === Infinity ? null : epsilon,
    mutualInformationBits: Math.max(0, information),
    namedOutright,
  };
}

export const measuresIn = ({
  epsilon,
  mutualInformationBits,
  namedOutright,
}: Partial<Measures>): Partial<Measures> => ({ epsilon, mutualInformationBits, namedOutright });
