import { logAdd, logSum, sum } from "../../shared/numbers.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";

/** All that a client needs in order to retrieve, and a simulation to audit. Files count from 0. */
export interface Strategy {
  /** A name for reports. */
  readonly scheme: string;
  readonly shape: Shape;
  /** File symbols per downloaded symbol, when the wanted file is uniform. */
  readonly rate: number;
  /** Maximal leakage to one server. */
  readonly leakageBits: number;
  /** The N queries, of r stripes each, that fetch one file. */
  sample(wanted: number, random: Random): Query[];
  /** ln P(query | m) at one server, for every file m. Callers do not change the result. */
  logLikelihoods(query: Query): Float64Array;
  /** The rate for one file, where files differ. */
  rateFor?(wanted: number): number;
  /** ln of a lower bound on the distinct results of `sample` for one file. */
  logQuerySets?(): number;
}

/** One way of making queries. A strategy tosses a coin between a few of them. */
export interface Part extends Pick<Strategy, "sample" | "logLikelihoods"> {
  readonly cost: number;
  readonly L: number;
  costFor?(wanted: number): number;
  logQuerySets(): number;
}

export interface Weighted<T> {
  readonly probability: number;
  readonly value: T;
}

/** P(q|m) for a query that every file sends equally often. */
export const sameForAll = (M: number, log: number): Float64Array => new Float64Array(M).fill(log);

/**
 * Mixes parts of which each either leaks nothing or sends queries that no other leaking part does.
 * That is what makes L the mean of theirs; it is not checked.
 */
export function blend(scheme: string, shape: Shape, parts: readonly Weighted<Part>[]): Strategy {
  const weights = parts.map(({ probability }) => probability);
  const mean = (of: (part: Part) => number): number =>
    sum(parts.map(({ probability, value }) => probability * of(value)));
  return {
    scheme,
    shape,
    rate: Math.min(1, 1 / mean((part) => part.cost)),
    leakageBits: Math.log2(1 + mean((part) => Math.max(0, part.L - 1))),
    rateFor: (wanted: number): number => 1 / mean((part) => part.costFor?.(wanted) ?? part.cost),
    sample: (wanted: number, random: Random): Query[] =>
      parts[random.pick(weights)]!.value.sample(wanted, random),
    logLikelihoods(query: Query): Float64Array {
      const total = sameForAll(shape.M, -Infinity);
      for (const { probability, value } of parts) {
        const logs = value.logLikelihoods(query);
        const logWeight = Math.log(probability);
        for (let m = 0; m < shape.M; m++) total[m] = logAdd(total[m]!, logWeight + logs[m]!);
      }
      return total;
    },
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
