/**
 * The *proof by parts*: the proof of privacy that works at any number of files. There are far too
 * many queries to list. So it trusts the sampler's shuffles, and lists only the random choices that
 * the sampler puts a query together from. To *walk* those is to run the real code once for each way
 * in which they can fall, so no formula of a scheme is taken on trust. docs/proof.md has the
 * argument.
 *
 * 1. Check that each split's crowds cover every file once, and that the client finds them
 *    (crowds.ts).
 * 2. Walk each query distribution, and check that the wanted column does not stand out
 *    (distribution.ts).
 * 3. Compute the leakage. If every query shows only its crowd, that follows from the sizes of the
 *    crowds (`measureCrowds`). Otherwise it comes from tables of query classes (mixture.ts).
 * 4. Compare the leakage and the rate with the strategy's claims (claims.ts).
 */

import { Cache } from "../../shared/cache.ts";
import { largest, smallest, subsets, sum, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { showCount } from "../../shared/text.ts";
import { meanFileOf } from "../strategy/costs.ts";
import { type Figures, measure, type QueryClass, sentBy } from "../strategy/measures.ts";
import type { QueryDistribution } from "../strategy/sampler.ts";
import { placed, type Stretch } from "../strategy/split.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { leavesOf } from "../strategy/walk.ts";
import { MAX_DISTRIBUTION_STEPS, stepsPerLeaf } from "../strategy/walk-size.ts";
import { type Audit, auditOf, MAX_GROUPS, ROUNDING, Unprovable } from "./claims.ts";
import type { Walk } from "./column-classes.ts";
import { countPieces, splitsOf, whyMisdrawn } from "./crowds.ts";
import { type WalkedDistribution, type WalkedStretch, walkDistribution } from "./distribution.ts";
import { outcome, skipped } from "./judgement.ts";
import { measureMixture, type ServerLeakage } from "./mixture.ts";
import { stepsOf } from "./printed-steps.ts";
import { spotCheck } from "./spot-check.ts";

/**
 * Makes a `Walk` that throws Unprovable once all its uses together have done too much work. It
 * calls `onLeaf` for each result that it gives.
 */
function walkerFor({ setting }: Strategy, onLeaf?: () => void): Walk {
  let steps = 0;
  function spend(more: number): void {
    steps += more;
    if (steps > MAX_DISTRIBUTION_STEPS)
      throw new Unprovable(
        "the strategy has too many possible columns or draws for the proof by parts to list",
      );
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

/**
 * Tries to prove that the queries of one distribution, over a crowd of so many files, show nothing
 * but that crowd, even to colluding servers. Returns why that failed, or undefined if it is proved.
 * The simulator uses it on restarts, which must leak nothing further.
 */
export function whyShowsMoreThanCrowd(
  strategy: Strategy,
  distribution: QueryDistribution,
  files: number,
): string | undefined {
  const { N, collude } = strategy.setting;
  try {
    const walked = walkDistribution(strategy, distribution, files, walkerFor(strategy));
    if (Math.min(N, collude) > 1) walked.seenBy(Math.min(N, collude));
    return walked.showsOnlyCrowd ? undefined : "their columns come from more than one column class";
  } catch (error) {
    if (error instanceof Unprovable) return error.message;
    throw error;
  }
}

/** The stretches of all the splits. Each query distribution is walked once, however many use it. */
function stretchesOf(strategy: Strategy, onLeaf: () => void): WalkedStretch[] {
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
  const walked = new Map<QueryDistribution, WalkedDistribution>();
  for (const distribution of new Set(listed.map((one) => one.distribution))) {
    const files = largest(listed.map((one) => (one.distribution === distribution ? one.size : 0)));
    walked.set(distribution, walkDistribution(strategy, distribution, files, walk));
  }
  return listed.map((one) => ({ ...one, distribution: walked.get(one.distribution)! }));
}

/**
 * For each file, the probability that an observer (a server or a group) is asked nothing when that
 * file is wanted. `seen` gives the probability that a distribution does ask the observer.
 * Neighbours that are in the same stretch of every split have the same result, and are listed as
 * one range.
 */
function unseenIn(
  stretches: readonly WalkedStretch[],
  seen: (distribution: WalkedDistribution) => number,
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

/**
 * The leakage to an observer, if each query shows its crowd and no more. The observer then sees
 * either a crowd, which all its files send equally often and no other file sends, or that it is not
 * asked. The latter looks the same in every split, and so counts as one query.
 *
 * For example, with one split into 4 crowds and a server that is always asked, each crowd adds 1 to
 * Σ_q max_m P(q|m), and 2 bits leak. A crowd that occurs in two splits is counted once for each,
 * which changes no figure, since its files are equally likely in both.
 */
function measureCrowds(
  stretches: readonly WalkedStretch[],
  seen: (distribution: WalkedDistribution) => number,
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

/**
 * Throws Unprovable if this proof does not apply. A false claim is a failed check in the result.
 */
export function proveByParts(strategy: Strategy): Audit {
  const { setting } = strategy;
  const { M, N, layout } = setting;
  let outcomes = 0;
  const stretches = stretchesOf(strategy, () => outcomes++);
  const distributions = [...new Set(stretches.map(({ distribution }) => distribution))];
  const showsOnlyCrowd = distributions.every((distribution) => distribution.showsOnlyCrowd);
  const T = Math.min(N, setting.collude);
  const isWhole = ({ size, distribution }: WalkedStretch): boolean =>
    size === M && times(N, distribution.asked).every((chance) => chance > 1 - ROUNDING);
  if (!showsOnlyCrowd && !stretches.every(isWhole))
    throw new Unprovable(
      "with several column classes, the proof by parts covers only strategies that ask every server about all the files",
    );

  const known = new Cache<ServerLeakage>();
  const smallestCrowd = smallest(stretches.map(({ size }) => size));
  const weighted = stretches.map(({ probability, distribution }) => ({
    probability,
    value: distribution,
  }));
  // Servers that have the same table in every distribution learn the same, and are measured once.
  const servers = times(N, (server) =>
    known.get(`${distributions.map(({ tables }) => tables.indexOf(tables[server]!))}`, () =>
      showsOnlyCrowd
        ? {
            figures: measureCrowds(stretches, (distribution) => distribution.asked(server), M),
            isExact: true,
            smallestCrowd,
          }
        : measureMixture(weighted, server, M),
    ),
  );
  // What a group of T colluding servers learns. It is the same for every group.
  const figures = T > 1 && measureCrowds(stretches, (distribution) => distribution.seenBy(T), M);

  // Each stretch's part of the mean download, for a uniformly chosen file. Its crowds all cost the
  // same, unless the store is packed (has a `layout`), so that files differ in length.
  const download = stretches.map(({ first, size, count, probability, distribution }) => {
    const each = times(layout ? count : 1, (at) =>
      distribution.downloadOf({ first: first + at * size, count: size }),
    );
    return (probability * size * count * sum(each)) / each.length / M;
  });
  const fault = distributions.find(({ undecodable }) => undecodable)?.undecodable;
  const misdrawn = whyMisdrawn(strategy);
  return auditOf(strategy, {
    method: "parts",
    isExact: servers.every(({ isExact }) => isExact),
    rate: meanFileOf(setting) / sum(download),
    // Repeats never tell apart files that share a crowd in every split, if queries show only the
    // crowd. With several column classes, any leak at all tells all the files apart in the end.
    repeatLeakageBits: Math.log2(
      showsOnlyCrowd
        ? countPieces(splitsOf(strategy), M)
        : servers.some((one) => one.figures.epsilon > 0)
          ? M
          : 1,
    ),
    smallestCrowd: smallest(servers.map((one) => one.smallestCrowd)),
    misdrawn,
    outcomes: outcomes || 1,
    steps: stepsOf(
      distributions,
      stretches.every(({ size }) => size === M),
    ),
    servers: servers.map((one) => one.figures),
    groups: figures ? subsets(N, T, MAX_GROUPS).map((members) => ({ members, figures })) : [],
    decoding: outcome(!fault, fault ?? "the wanted file can always be decoded"),
    likelihoods: misdrawn
      ? skipped("the client hides some file in the wrong crowd")
      : spotCheck(strategy, stretches),
  });
}
