import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError } from "../../shared/errors.ts";
import type { Given } from "../../shared/given.ts";
import { logAdd, logSum, range, sum } from "../../shared/numbers.ts";
import type { Layout } from "../../shared/protocol/layout.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Crowd, Form } from "../../shared/protocol/question.ts";
import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import type { Measure } from "./budget.ts";
import type { QueryClass } from "./measures/classes.ts";
import { type Measures, measure } from "./measures/index.ts";
import type { LinearForm } from "./slots.ts";
import type { Split } from "./split.ts";

/** What a strategy is planned for. A bare shape means equal files and no further demand. */
export interface Setting extends Shape, Demands {
  /** Of a packed store, whose files differ in length. */
  readonly layout?: Layout;
  /** For linear queries: the store's field and N, and the code positions of the live servers. */
  readonly code?: {
    readonly field: number;
    readonly N: number;
    readonly points: readonly number[];
  };
}

/** What is asked for besides a budget. */
export interface Demands {
  /** No query may narrow the wanted file down to fewer files than this. */
  readonly smallestCrowd?: number;
  /** The leakage is to any so many servers together. */
  readonly collude?: number;
  /** So many more answers come back than are needed. A dead server takes one, and a liar two. */
  readonly spare?: number;
}

/** All that a client needs in order to retrieve, and a simulation to audit. Files count from 0. */
export interface Strategy extends Partial<Measures> {
  /** A name for reports. */
  readonly scheme: string;
  readonly shape: Shape;
  /** File symbols per downloaded symbol, when the wanted file is uniform. */
  readonly rate: number;
  /** Maximal leakage to one server, or to as many together as it was planned for. */
  readonly leakageBits: number;
  /** The N queries, of r stripes each, that fetch one file. */
  sample(wanted: number, random: Random): Query[];
  /** ln P(query | m) at one server, for every file m. Callers do not change the result. */
  logLikelihoods(query: Query): Float64Array;
  /** The rate for one file, where files differ. */
  rateFor?(wanted: number): number;
  /** ln of a lower bound on the distinct results of `sample` for one file. */
  logQuerySets?(): number;
  /** That of its budget, which is kept when servers are down. This and the rest are set by `optimise`. */
  readonly measure?: Measure;
  /** How to read the queries, if not as r stripes. */
  readonly form?: Form | LinearForm;
  readonly crowds?: Crowds;
}

/** What a strategy that hides files in crowds knows of them. */
export interface Crowds {
  readonly setting: Setting;
  /** To one server, where the strategy's own figure is to a group. */
  readonly leakageToOne: number;
  /** One is drawn at each retrieval. */
  readonly splits: readonly Weighted<Split>[];
  /** The mean download for any member: in bytes on a packed store, and else in files. */
  downloadOf(crowd: Crowd): number;
  /** The bytes of all the queries for any member. */
  uploadOf(crowd: Crowd): number;
}

/** Enough of a strategy to run a round. */
export type Sampler = Pick<Strategy, "shape" | "sample" | "form">;

export const formOf = ({ form, shape }: Sampler): Form | LinearForm =>
  form ?? { stripes: shape.r, outside: shape.n };

/** One way of making queries. A strategy tosses a coin between a few of them. */
export interface Part extends Pick<Strategy, "sample" | "logLikelihoods" | "form" | "crowds"> {
  readonly cost: number;
  readonly L: number;
  costFor?(wanted: number): number;
  /** The queries that say something of the file. A part that leaks nothing has none. */
  classes?(): Iterable<QueryClass>;
  /** For a part that leaks nothing: ln of its chance to send a query with these columns. */
  logChanceOf?(columns: NonNullable<QueryClass["columns"]>): number;
  logQuerySets(): number;
}

export interface Weighted<T> {
  readonly probability: number;
  readonly value: T;
}

/** P(q|m) for a query that every file sends equally often. */
export const sameForAll = (M: number, log: number): Float64Array => new Float64Array(M).fill(log);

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

/** Under this key, a strategy of ours keeps its figures. A copy that is made by spreading has it too. */
const OWN = Symbol("figures");

type Marked = Strategy & { readonly [OWN]?: Strategy };

/**
 * The figure to hold a strategy to, or Infinity. A user's copy of one of ours with likelihoods of its
 * own has merely inherited a figure that it left as it was, unless that was the budget.
 */
export function claimIn(strategy: Marked, key: keyof Measures): number {
  const own = strategy[OWN];
  const isInherited =
    own !== undefined &&
    own[key] === strategy[key] &&
    own.logLikelihoods !== strategy.logLikelihoods &&
    strategy.measure !== key;
  return isInherited ? Infinity : (strategy[key] ?? Infinity);
}

/** A linear query can be read only with its setting, which is under `crowds`. */
export function requireReadable({ form, crowds }: Strategy): void {
  if (form?.isLinear && !crowds)
    throw new InputError("a strategy with linear queries needs its `crowds`, which hold its code");
}

/**
 * Mixes parts of which each either leaks nothing or sends queries that no other leaking part does.
 * That is what makes L the mean of theirs; it is not checked.
 */
export function blend(
  scheme: string,
  shape: Shape,
  parts: readonly Weighted<Part>[],
): Strategy & Measures {
  // A part with crowds is never mixed with another.
  const { form, crowds } = parts[0]!.value;
  const weights = parts.map(({ probability }) => probability);
  const mean = (of: (part: Part) => number): number =>
    sum(parts.map(({ probability, value }) => probability * of(value)));
  const strategy: Strategy & Measures = {
    scheme,
    shape,
    ...(crowds && { form, crowds }),
    rate: Math.min(1, 1 / mean((part) => part.cost)),
    leakageBits: Math.log2(1 + mean((part) => Math.max(0, part.L - 1))),
    ...measure(mixedClasses(parts), shape.M),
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
  return Object.assign({ [OWN]: strategy }, strategy);
}

/** What a setting says of the store. */
export const fixedBy = ({ M, N, K, layout, code }: Setting): Given => ({
  M,
  N,
  K,
  field: code?.field ?? layout?.field.order,
});

export const demandsIn = ({ smallestCrowd, collude, spare }: Demands): Demands => ({
  smallestCrowd,
  collude,
  spare,
});

/** The code of a store whose servers are all live. */
export const wholeCode = (N: number, field: number = DEFAULTS.field): Setting["code"] => ({
  field,
  N,
  points: range(N),
});
