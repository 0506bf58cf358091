/**
 * The proof by parts. It trusts `deal`, and walks all the rest: every file's crowd,
 * every spelling of every letter,
 * and every hand. It reads the decks that are sampled, and no formula. docs/proof.md has the argument.
 */

import { Cache } from "../../shared/cache.ts";
import type { Query } from "../../shared/formats/query.ts";
import { largest, logAdd, smallest, subsets, sum, times } from "../../shared/numbers.ts";
import { type Random, seededRandom } from "../../shared/random.ts";
import { plural, showCount } from "../../shared/text.ts";
import { meanFileOf } from "../strategy/costs.ts";
import { type Figures, measure, type QueryClass, sentBy } from "../strategy/measures.ts";
import { type QueryDistribution, sample } from "../strategy/sampler.ts";
import { placed, type Stretch } from "../strategy/split.ts";
import { logFor, type Strategy } from "../strategy/strategy.ts";
import { leavesOf } from "../strategy/walk.ts";
import { MAX_DISTRIBUTION_STEPS, stepsPerLeaf } from "../strategy/walk-size.ts";
import { type Audit, auditOf, MAX_GROUPS, ROUNDING, TOLERANCE, Unprovable } from "./claims.ts";
import type { Walk } from "./column-classes.ts";
import { countPieces, splitsOf, whyMisdrawn } from "./crowds.ts";
import { type Walked, walkDeck } from "./distribution.ts";
import { type Judgement, outcome, skipped } from "./judgement.ts";
import { type Measured, measureMixture } from "./mixture.ts";

/** A stretch of one of the splits, with the chance of that split and what is known of its distribution. */
interface Dealt extends Stretch {
  readonly first: number;
  readonly probability: number;
  readonly distribution: Walked;
}

/** All its walks share one limit. */
function walkerFor({ setting }: Strategy, onLeaf?: () => void): Walk {
  let steps = 0;
  function spend(more: number): void {
    steps += more;
    if (steps > MAX_DISTRIBUTION_STEPS)
      throw new Unprovable("its columns or hands are too many to walk");
  }
  function* walk<T>(draw: (random: Random) => T): Generator<[T, number]> {
    for (const leaf of leavesOf(draw, spend)) {
      spend(stepsPerLeaf(setting));
      onLeaf?.();
      yield leaf;
    }
  }
  return walk;
}

/** Why a distribution is not proved to show only its crowd of so many files, if it is not. For restarts. */
export function whyShowsMoreThanCrowd(
  strategy: Strategy,
  distribution: QueryDistribution,
  files: number,
): string | undefined {
  const { N, collude } = strategy.setting;
  try {
    const walked = walkDeck(strategy, distribution, files, walkerFor(strategy));
    if (Math.min(N, collude) > 1) walked.seenBy(Math.min(N, collude));
    return walked.isBlind ? undefined : "their columns have more than one letter";
  } catch (error) {
    if (error instanceof Unprovable) return error.message;
    throw error;
  }
}

function stretchesOf(strategy: Strategy, onLeaf: () => void): Dealt[] {
  const { M } = strategy.setting;
  const choices = strategy.choices.filter(({ probability }) => probability !== 0);
  const total = sum(choices.map(({ probability }) => probability));
  const listed = choices.flatMap(({ probability, value }) => {
    const all = [...placed(value.split)];
    const isSound = ({ size, count }: Stretch): boolean =>
      [size, count].every((some) => Number.isInteger(some) && some > 0);
    const covered = sum(all.map(({ size, count }) => size * count));
    if (!all.every(isSound) || covered !== M || !(probability > 0))
      throw new Unprovable(`a split's crowds do not cover each of the ${showCount(M)} files once`);
    return all.map((one) => ({
      ...one,
      probability: probability / total,
      distribution: one.isAlone ? value.alone : value.crowd,
    }));
  });
  const walk = walkerFor(strategy, onLeaf);
  const walked = new Map<QueryDistribution, Walked>();
  for (const distribution of new Set(listed.map((one) => one.distribution))) {
    const files = largest(listed.map((one) => (one.distribution === distribution ? one.size : 0)));
    walked.set(distribution, walkDeck(strategy, distribution, files, walk));
  }
  return listed.map((one) => ({ ...one, distribution: walked.get(one.distribution)! }));
}

/** Ranges of files, each with its chance of sending nothing to an observer who sees so much of a distribution. */
function unseenIn(
  stretches: readonly Dealt[],
  seen: (distribution: Walked) => number,
): { files: number; chance: number }[] {
  const edges = [
    ...new Set(stretches.flatMap(({ first, size, count }) => [first, first + size * count])),
  ];
  const places = new Map(edges.sort((a, b) => a - b).map((edge, at) => [edge, at]));
  const ranges = edges.slice(1).map((end, at) => ({ files: end - edges[at]!, chance: 0 }));
  for (const { first, size, count, probability, distribution } of stretches) {
    const unseen = 1 - seen(distribution);
    for (let at = places.get(first)!; at < places.get(first + size * count)!; at++)
      ranges[at]!.chance += unseen < ROUNDING ? 0 : probability * unseen;
  }
  return ranges;
}

/** Where each query shows its crowd and no more, a view is a crowd, or nothing at all. */
function measureCrowds(
  stretches: readonly Dealt[],
  seen: (distribution: Walked) => number,
  M: number,
): Figures {
  const classes = stretches.map(
    ({ size, count, probability, distribution }): QueryClass => ({
      logCount: Math.log(count),
      senders: sentBy([{ files: size, log: Math.log(probability * seen(distribution)) }], M),
    }),
  );
  const senders = unseenIn(stretches, seen).map(({ files, chance }) => ({
    files,
    log: Math.log(chance),
  }));
  return measure([...classes, { logCount: 0, senders }], M, ROUNDING);
}

/** ln P(query | file) at a server, by what was walked. */
function logOf(
  stretches: readonly Dealt[],
  query: Query,
  server: number,
  files: readonly number[],
): number[] {
  const logs = new Map<Walked, ReturnType<Walked["logsOf"]>>();
  return files.map((file) => {
    let total = -Infinity;
    for (const { first, size, count, probability, distribution } of stretches) {
      if (file < first || file >= first + size * count) continue;
      const unseen = 1 - distribution.asked(server);
      if (query.count === 0)
        total = logAdd(total, Math.log(unseen < ROUNDING ? 0 : probability * unseen));
      if (query.count !== size || query.first !== file - ((file - first) % size)) continue;
      const own =
        logs.get(distribution) ??
        logs.set(distribution, distribution.logsOf(query, server)).get(distribution)!;
      const log = typeof own === "number" ? own : own[query.picks[file - query.first]!]!;
      total = logAdd(total, Math.log(probability) + log);
    }
    return total;
  });
}

/** No figure rests on this. It shows that the guessers use the P(q|m) that the proof found. */
function spotCheck(strategy: Strategy, stretches: readonly Dealt[]): Judgement {
  const { M, N } = strategy.setting;
  const draws = M * N > 20_000 ? 2 : 24;
  for (let turn = 0; turn < draws; turn++) {
    const random = seededRandom(turn, "spot check");
    const [server, ...files] = [random.int(N), ...times(4, () => random.int(M))];
    const query = sample(strategy, files[0]!, random)[server]!;
    const [stated, found] = [strategy.likelihoods(query), logOf(stretches, query, server, files)];
    const wrong = files.findIndex((file, at) => {
      const [says, is] = [logFor(stated, file), found[at]!];
      return (
        says !== is && !(Math.abs(says - is) <= TOLERANCE * Math.max(1, Math.min(1e3, -is / 1e4)))
      );
    });
    if (wrong < 0) continue;
    const logs = `${found[wrong]!.toFixed(6)}; logLikelihoods says ${logFor(stated, files[wrong]!).toFixed(6)}`;
    return outcome(
      false,
      `for file ${files[wrong]}, a query to server ${server + 1} has ln P = ${logs}`,
    );
  }
  return outcome(true, `P(q|m) is as stated for ${draws} queries that were drawn`);
}

/** Throws Unprovable where the proof does not apply. */
export function proveByParts(strategy: Strategy): Audit {
  const { setting } = strategy;
  const { M, N, layout } = setting;
  let outcomes = 0;
  const stretches = stretchesOf(strategy, () => outcomes++);
  const decks = [...new Set(stretches.map(({ distribution }) => distribution))];
  const isBlind = decks.every((distribution) => distribution.isBlind);
  const T = Math.min(N, setting.collude);
  const isWhole = ({ size, distribution }: Dealt): boolean =>
    size === M && times(N, distribution.asked).every((chance) => chance > 1 - ROUNDING);
  if (!isBlind && !stretches.every(isWhole))
    throw new Unprovable("several letters are proved only for queries about all the files");

  // Servers that see the same are measured once.
  const known = new Cache<Measured>();
  const smallestCrowd = smallest(stretches.map(({ size }) => size));
  const weighted = stretches.map(({ probability, distribution }) => ({
    probability,
    value: distribution,
  }));
  const servers = times(N, (server) =>
    known.get(`${decks.map(({ tables }) => tables.indexOf(tables[server]!))}`, () =>
      isBlind
        ? {
            figures: measureCrowds(stretches, (distribution) => distribution.asked(server), M),
            isExact: true,
            smallestCrowd,
          }
        : measureMixture(weighted, server, M),
    ),
  );
  const figures = T > 1 && measureCrowds(stretches, (distribution) => distribution.seenBy(T), M);

  const download = stretches.map(({ first, size, count, probability, distribution }) => {
    const each = times(layout ? count : 1, (at) =>
      distribution.downloadOf({ first: first + at * size, count: size }),
    );
    return (probability * size * count * sum(each)) / each.length / M;
  });
  const fault = decks.find(({ undecodable }) => undecodable)?.undecodable;
  const splits = plural(strategy.choices.length, "split");
  const conclusion = !isBlind
    ? "So how much a query tells depends only on its height and on how many columns have each letter, and the figures come from the table of those."
    : stretches.every(({ size }) => size === M)
      ? "So every file sends every query equally often."
      : `So a query shows its crowd and no more. The crowds of its ${splits} cover each file once, every file draws its own, and the figures come from their sizes.`;
  const misdrawn = whyMisdrawn(strategy);
  return auditOf(strategy, {
    method: "parts",
    isExact: servers.every(({ isExact }) => isExact),
    rate: meanFileOf(setting) / sum(download),
    // Files that share every crowd send alike. With several letters, any leak tells all files apart.
    repeatLeakageBits: Math.log2(
      isBlind
        ? countPieces(splitsOf(strategy), M)
        : servers.some((one) => one.figures.epsilon > 0)
          ? M
          : 1,
    ),
    smallestCrowd: smallest(servers.map((one) => one.smallestCrowd)),
    misdrawn,
    outcomes: outcomes || 1,
    steps: [...new Set(decks.map(({ step }) => step)), conclusion],
    servers: servers.map((one) => one.figures),
    groups: figures ? subsets(N, T, MAX_GROUPS).map((members) => ({ members, figures })) : [],
    decoding: outcome(!fault, fault ?? "every hand decodes"),
    likelihoods: misdrawn
      ? skipped("the files do not draw their crowds")
      : spotCheck(strategy, stretches),
  });
}
