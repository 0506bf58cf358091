/** What a query says to a server that knows the strategy. */

import { answeredRows, type Query } from "../../shared/formats/query.ts";
import { sum, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { plural, showCount } from "../../shared/text.ts";
import { type Likelihoods, logFor, type Strategy } from "../../theory/strategy/strategy.ts";
import { type Features, featuresOf } from "./learner.ts";

/** Log-likelihoods this close are equal but for rounding. */
const TIE = 1e-9;
const MAX_SERIES = 5;

export interface Reading {
  readonly likelihoods: Likelihoods;
  /** That a uniform file sends it. */
  readonly chance: number;
  /** A file is a favourite if its log-likelihood reaches this. */
  readonly threshold: number;
  readonly favourites: number;
  /** The ε of this query alone. */
  readonly epsilon: number;
  /** The largest posterior, scaled so that 0 is chance and 1 is certainty. */
  readonly advantage: number;
  readonly namesOneFile: boolean;
  /** The kind of query, for a histogram of too many to show one by one. */
  readonly kind: string;
  /** The chance that the file is in each series, if it was chosen uniformly. */
  readonly posterior: readonly number[];
  readonly features: Features;
}

/** Charts show each file, or if there are many, a few ranges of files. */
export const seriesCount = (M: number): number => Math.min(M, MAX_SERIES);

export const seriesOf = (file: number, M: number): number =>
  Math.floor((file * seriesCount(M)) / M);

const startOf = (series: number, M: number): number => Math.ceil((series * M) / seriesCount(M));

export function seriesLabel(series: number, M: number): string {
  const [first, last] = [startOf(series, M) + 1, startOf(series + 1, M)];
  return first === last ? `file ${first}` : `files ${showCount(first)}–${showCount(last)}`;
}

export function readQuery(strategy: Strategy, query: Query): Reading {
  const { M } = strategy.setting;
  const likelihoods = strategy.likelihoods(query);
  const { first, picks, logs } = likelihoods;
  // Files with one pick are alike, so they are counted first and weighed together.
  const counts = times(seriesCount(M), (series) => {
    const files = new Uint32Array(logs.length);
    const end = Math.min(picks.length, startOf(series + 1, M) - first);
    for (let at = Math.max(0, startOf(series, M) - first); at < end; at++) files[picks[at]!]!++;
    return files;
  });
  const isUsed = (at: number): boolean => counts.some((files) => files[at]! > 0);
  const top = logs.reduce((most, log, at) => (log > most && isUsed(at) ? log : most), -Infinity);
  const threshold = top - TIE * Math.max(1, -top / 1000);
  const weights = counts.map(() => 0);
  const favoured = new Set<number>();
  let [favourites, possible, least] = [0, 0, picks.length < M ? -Infinity : top];
  for (const [series, byPick] of counts.entries()) {
    for (let at = 0; at < logs.length; at++) {
      const [files, log] = [byPick[at]!, logs[at]!];
      if (files === 0) continue;
      least = Math.min(least, log);
      if (log === -Infinity) continue;
      weights[series]! += files * (log === top ? 1 : Math.exp(log - top));
      possible += files;
      if (log < threshold) continue;
      favourites += files;
      favoured.add(series);
    }
  }
  // A query that no file sends leaves all of them alike.
  if (possible === 0) favourites = M;
  const total = sum(weights) || 1;

  function kindOf(): string {
    if (possible === 0) return "impossible";
    if (favourites === M)
      return `no hint, ${query.form.kind === "whole" ? "whole shard" : plural(answeredRows(query), "sum")}`;
    if (possible > 1 && possible < M && strategy.splits.length > 0)
      return `one of ${showCount(possible)} files`;
    if (favoured.size > 1) return "favours several";
    const label = seriesLabel([...favoured][0]!, M).replace("files", "one of");
    return `${possible === 1 ? "names" : "favours"} ${label}`;
  }
  return {
    likelihoods,
    chance: (Math.exp(top) * total) / M,
    threshold,
    favourites,
    epsilon: favourites === M ? 0 : threshold - least,
    advantage: favourites === M ? 0 : Math.max(Number.MIN_VALUE, (M / total - 1) / (M - 1)),
    namesOneFile: possible === 1 && M > 1,
    kind: kindOf(),
    posterior: weights.map((weight) => weight / total),
    features: featuresOf(query, M),
  };
}

/** Whether the guesser that takes the likeliest file, and breaks ties at random, is right. */
export const guessesRight = (
  { likelihoods, threshold, favourites }: Reading,
  wanted: number,
  random: Random,
): boolean => logFor(likelihoods, wanted) >= threshold && random.int(favourites) === 0;

/** How often a guesser was right. */
export class Score {
  hits = 0;
  trials = 0;

  score(isRight: boolean): void {
    this.trials++;
    if (isRight) this.hits++;
  }
}
