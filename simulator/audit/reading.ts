/** What a query says to a server that knows the strategy. */

import { times } from "../../shared/numbers.ts";
import { answeredRows, type Query } from "../../shared/protocol/query.ts";
import { type Form, widthOf } from "../../shared/protocol/question.ts";
import type { Random } from "../../shared/random.ts";
import { plural, showCount } from "../../shared/text.ts";
import { formOf, type Strategy } from "../../theory/strategy/strategy.ts";
import { featuresOf } from "./learner.ts";

/** Log-likelihoods this close are equal but for rounding. */
const TIE = 1e-9;
const MAX_SERIES = 5;

export interface Reading {
  /** ln P(query | m). */
  readonly logs: Float64Array;
  /** A file is a favourite if its log-likelihood reaches this. */
  readonly threshold: number;
  readonly favourites: number;
  /** The ε of this query alone. */
  readonly epsilon: number;
  /** The largest posterior, scaled so that 0 is chance and 1 is certainty. */
  readonly edge: number;
  readonly namesOneFile: boolean;
  /** The kind of query, for a histogram of too many to show one by one. */
  readonly kind: string;
  /** The chance that the file is in each series, if it was chosen uniformly. */
  readonly posterior: readonly number[];
  readonly features: Uint16Array;
}

/** Charts show each file, or if there are many, a few ranges of files. */
export const seriesCount = (M: number): number => Math.min(M, MAX_SERIES);

export const seriesOf = (file: number, M: number): number =>
  Math.floor((file * seriesCount(M)) / M);

export function seriesLabel(series: number, M: number): string {
  const startOf = (at: number): number => Math.ceil((at * M) / seriesCount(M));
  const [first, last] = [startOf(series) + 1, startOf(series + 1)];
  return first === last ? `file ${first}` : `files ${showCount(first)}–${showCount(last)}`;
}

export function readQuery(strategy: Strategy, query: Query): Reading {
  const { M } = strategy.shape;
  const form = formOf(strategy);
  const r = form.stripes;
  const logs = strategy.logLikelihoods(query);
  const top = logs.reduce((a, b) => Math.max(a, b), -Infinity);
  const threshold = top - TIE * Math.max(1, -top / 1000);
  const weights = times(seriesCount(M), () => 0);
  const favoured = new Set<number>();
  let favourites = 0;
  let possible = 0;
  let total = 0;
  for (let file = 0; file < M; file++) {
    const log = logs[file]!;
    const weight = log === top ? 1 : Math.exp(log - top);
    weights[seriesOf(file, M)]! += weight;
    total += weight;
    if (log > -Infinity) possible++;
    if (log < threshold) continue;
    favourites++;
    favoured.add(seriesOf(file, M));
  }

  function kindOf(): string {
    if (possible === 0) return "impossible";
    if (favourites === M)
      return `no hint, ${r === 0 ? "whole shard" : plural(answeredRows(query, form.isLinear ? form.outside : r), "sum")}`;
    if (possible > 1 && possible < M && strategy.crowds)
      return `one of ${showCount(possible)} files`;
    if (favoured.size > 1) return "favours several";
    const label = seriesLabel([...favoured][0]!, M).replace("files", "one of");
    return `${possible === 1 ? "names" : "favours"} ${label}`;
  }
  return {
    logs,
    threshold,
    favourites,
    epsilon: favourites === M ? 0 : threshold - logs.reduce((a, b) => Math.min(a, b)),
    edge: favourites === M ? 0 : Math.max(Number.MIN_VALUE, (M / total - 1) / (M - 1)),
    namesOneFile: possible === 1 && M > 1,
    kind: kindOf(),
    posterior: weights.map((weight) => weight / total),
    features: featuresOf(byFile(query, form), M, form.isLinear ? 1 : r),
  };
}

/** Whether the guesser that takes the likeliest file, and breaks ties at random, is right. */
export const guessesRight = (
  { logs, threshold, favourites }: Reading,
  wanted: number,
  random: Random,
): boolean => logs[wanted]! >= threshold && random.int(favourites) === 0;

/** A query with one entry for each file: a linear row becomes a row for each stripe. */
export function byFile(query: Query, form: Form): Query {
  const width = widthOf(form);
  if (width === 1) return query;
  return query.flatMap((row) =>
    times(width, (stripe) => times(row.length / width, (file) => row[file * width + stripe]!)),
  );
}
