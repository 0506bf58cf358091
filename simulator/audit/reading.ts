/**
 * Works out what one query reveals to a server that knows the strategy. The simulation's guessers
 * and histograms all start from this `Reading`. The wanted file is taken to be uniform, so by
 * Bayes's rule its posterior is P(q|m) scaled to add up to 1.
 *
 * For example, let four files send a query with probabilities 0.2, 0.1, 0.1 and 0. The posterior is
 * 1/2, 1/4, 1/4 and 0. The first file is the one favourite, `chance` is 0.1, and `advantage` is (4
 * × 1/2 − 1) / 3 = 1/3. Its ε is infinite, because it rules a file out.
 */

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
  /** ln P(q|m) for each file m. */
  readonly likelihoods: Likelihoods;
  /** P(q): the probability of this query when the wanted file is uniform. */
  readonly chance: number;
  /** The favourites are the likeliest files: those whose log-likelihood reaches this. */
  readonly threshold: number;
  /** How many files tie as the likeliest. */
  readonly favourites: number;
  /** The log of the largest ratio of P(q|m) between two files, for this query alone. */
  readonly epsilon: number;
  /**
   * The largest posterior p, scaled to (Mp − 1) / (M − 1): 0 is a blind guess and 1 is certainty.
   */
  readonly advantage: number;
  /** Only one file could have sent the query. */
  readonly namesOneFile: boolean;
  /**
   * A label such as "favours file 2", by which a chart groups queries that are too many to show.
   */
  readonly kind: string;
  /** For each series of the chart, the posterior probability that the wanted file is in it. */
  readonly posterior: readonly number[];
  /** What the learning guesser sees of the query. */
  readonly features: Features;
}

/**
 * A series is one colour in a chart of queries: a file, or if there are many, a range of files.
 * With M = 10 the five series are files 1–2, 3–4 and so on.
 */
export const seriesCount = (M: number): number => Math.min(M, MAX_SERIES);

export const seriesOf = (file: number, M: number): number =>
  Math.floor((file * seriesCount(M)) / M);

const startOf = (series: number, M: number): number => Math.ceil((series * M) / seriesCount(M));

/** What a retrieval wants, in messages. Of a table, it is the bucket of a key. */
export const nounFor = (isTable: boolean | undefined): string => (isTable ? "bucket" : "file");

/** Readers count files from 1. A bucket's number is the start of its keys' hash, so it counts from 0. */
export const numberShown = (file: number, isTable: boolean | undefined): number =>
  file + (isTable ? 0 : 1);

/** As in "file 3" or "files 1–2". `several` is the word before a range. */
export function seriesLabel(
  series: number,
  { M, isTable }: { readonly M: number; readonly isTable?: boolean },
  several = `${nounFor(isTable)}s`,
): string {
  const [first, last] = [startOf(series, M), startOf(series + 1, M) - 1].map((file) =>
    showCount(numberShown(file, isTable)),
  );
  return first === last ? `${nounFor(isTable)} ${first}` : `${several} ${first}–${last}`;
}

export function readQuery(strategy: Strategy, query: Query): Reading {
  const { M } = strategy.setting;
  const likelihoods = strategy.likelihoods(query);
  const { first, picks, logs } = likelihoods;
  // File `first + i` has the log-likelihood `logs[picks[i]]`, and files outside that range cannot
  // send the query. Many files share a pick, so each series counts its files by pick, and the
  // exponential is taken once for each pick.
  const counts = times(seriesCount(M), (series) => {
    const files = new Uint32Array(logs.length);
    const end = Math.min(picks.length, startOf(series + 1, M) - first);
    for (let at = Math.max(0, startOf(series, M) - first); at < end; at++) files[picks[at]!]!++;
    return files;
  });
  const isUsed = (at: number): boolean => counts.some((files) => files[at]! > 0);
  const top = logs.reduce((most, log, at) => (log > most && isUsed(at) ? log : most), -Infinity);
  // Rounding error grows with the size of a logarithm, so below −1,000 the room for a tie does too.
  const threshold = top - TIE * Math.max(1, -top / 1000);
  // For each series, the sum of its files' likelihoods, as multiples of the largest likelihood.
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
  // A query that no file can send favours none of them.
  if (possible === 0) favourites = M;
  const total = sum(weights) || 1;

  function kindOf(): string {
    if (possible === 0) return "impossible";
    if (favourites === M)
      return `no hint, ${query.form.kind === "whole" ? "whole shard" : plural(answeredRows(query), "sum")}`;
    if (possible > 1 && possible < M && strategy.splits.length > 0)
      return `one of ${showCount(possible)} ${nounFor(strategy.setting.isTable)}s`;
    if (favoured.size > 1) return "favours several";
    const label = seriesLabel([...favoured][0]!, strategy.setting, "one of");
    return `${possible === 1 ? "names" : "favours"} ${label}`;
  }
  return {
    likelihoods,
    chance: (Math.exp(top) * total) / M,
    threshold,
    favourites,
    epsilon: favourites === M ? 0 : threshold - least,
    // Any query that favours some file gets an advantage above 0, even if rounding would hide it.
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

/** The leakage that a chance of guessing right amounts to: 1/2 among 8 files is 2 bits. */
export const bitsOf = (success: number, M: number): number => Math.max(0, Math.log2(M * success));
