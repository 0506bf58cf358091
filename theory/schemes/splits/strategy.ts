/**
 * Builds the strategy of a scheme with crowds from its splits and their probabilities, with its
 * exact rate and leakage. Each retrieval draws one split, and fetches from the wanted file's crowd
 * in it.
 *
 * A query shows its crowd and nothing more. A server that is not asked gets the *empty query*,
 * which is the same for every file. It still leaks a little, since it is likelier for the files
 * that stand alone, for which only a few servers are asked.
 */

import { lazy } from "../../../shared/cache.ts";
import type { Crowd, Query, Range } from "../../../shared/formats/query.ts";
import { largest, logSum, sum } from "../../../shared/numbers.ts";
import { measure, type QueryClass, sentBy } from "../../strategy/measures.ts";
import type { Weighted } from "../../strategy/sampler.ts";
import { crowdIn, piecesIn, placed, type Split } from "../../strategy/split.ts";
import type { Likelihoods, Strategy } from "../../strategy/strategy.ts";
import type { SplitCosts } from "./costs.ts";

/**
 * Ranges of files, each with the chance that its files stand alone in the split that is drawn.
 * Files that never do are left out. If files 4 and 5 stand alone in one of two equally likely
 * splits, this is [{ first: 4, count: 2, chance: 0.5 }].
 */
function loneChances(splits: readonly Weighted<Split>[]): (Range & { chance: number })[] {
  const changes = new Map<number, number>();
  for (const { probability, value } of splits) {
    for (const { first, count, isAlone } of placed(value)) {
      if (!isAlone) continue;
      changes.set(first, (changes.get(first) ?? 0) + probability);
      changes.set(first + count, (changes.get(first + count) ?? 0) - probability);
    }
  }
  const edges = [...changes.keys()].sort((a, b) => a - b);
  let chance = 0;
  return edges.slice(0, -1).flatMap((first, at) => {
    chance += changes.get(first)!;
    // Adding and subtracting the same probabilities can leave a rounding error in place of zero.
    return chance > 1e-15 ? [{ first, count: edges[at + 1]! - first, chance }] : [];
  });
}

export function overSplits(
  costs: SplitCosts,
  given: readonly Weighted<Split>[],
): Omit<Strategy, "scheme" | "measure"> {
  const { setting, rules } = costs;
  const { M, N, layout } = setting;
  const { form, crowd, alone = crowd } = rules;
  // Where crowds are downloaded whole, a file that would stand alone is just a crowd of one.
  const splits = given.map(({ probability, value }) => ({
    probability,
    value: rules.alone ? value : value.map((stretch) => ({ ...stretch, isAlone: false })),
  }));
  const mean = (of: (split: Split) => number): number =>
    sum(splits.map(({ probability, value }) => probability * of(value)));
  const lone = loneChances(splits);

  /** The mean number of crowds, not counting files that stand alone. */
  const crowds = mean((split) => sum(split.map(({ count, isAlone }) => (isAlone ? 0 : count))));
  /**
   * The maximal leakage in bits, log2 Σ_q max_m P(q|m), to an observer who is asked with the chance
   * `inCrowd` when the file is in a crowd, and `ofLone` when it stands alone. The three terms of L
   * are the queries for crowds, those for files that stand alone, and the empty query.
   */
  function leakOf(inCrowd: number, ofLone: number): number {
    const emptyChances = lone.map(
      ({ chance }) => chance * (1 - ofLone) + (1 - chance) * (1 - inCrowd),
    );
    const named = sum(lone.map(({ count, chance }) => count * chance));
    const L = inCrowd * crowds + ofLone * named + largest([1 - inCrowd, ...emptyChances]);
    return Math.max(0, Math.log2(L));
  }

  /** ln P(the empty query | m), for each file m. */
  const ofEmpty = lazy((): Likelihoods => {
    // Each range of files that may stand alone shares one entry, and all other files share the last.
    const picks = new Uint32Array(M).fill(lone.length);
    const logs = new Float64Array(lone.length + 1).fill(Math.log(1 - crowd.asked));
    for (const [at, { first, count, chance }] of lone.entries()) {
      picks.fill(at, first, first + count);
      logs[at] = Math.log(chance * (1 - alone.asked) + (1 - chance) * (1 - crowd.asked));
    }
    return { first: 0, picks, logs };
  });

  /**
   * The query classes that a group of colluding servers sees, for the other measures of leakage.
   * The random entries of a query say nothing of the file, so all the queries for one crowd count
   * as one. The last class is the empty query.
   */
  function* classes(): Generator<QueryClass> {
    for (const { probability, value } of splits) {
      for (const { size, count, isAlone } of value) {
        const log = Math.log(probability * (isAlone ? alone : crowd).seen);
        yield { logCount: Math.log(count), senders: sentBy([{ files: size, log }], M) };
      }
    }
    const unseen = lone.map(({ count, chance }) => ({
      files: count,
      log: Math.log(chance * (1 - alone.seen)),
    }));
    yield { logCount: 0, senders: sentBy(unseen, M) };
  }

  return {
    setting,
    form,
    splits,
    choices: splits.map(({ probability, value }) => ({
      probability,
      value: { split: value, crowd: crowd.distribution, alone: alone.distribution },
    })),
    // Rounding must not put the rate above 1.
    rate: Math.min(1, costs.trueTotal / mean((split) => costs.pointOf(split).cost)),
    figures: { ...measure(classes(), M), leakageBits: leakOf(crowd.seen, alone.seen) },
    // Many retrievals of one file show its crowd in every split, and so the files that all those
    // share.
    repeatLeakageBits: Math.log2(
      piecesIn(
        splits.map(({ value }) => value),
        M,
      ),
    ),
    leakageToOne: leakOf(crowd.asked, alone.asked),
    likelihoods(query: Query): Likelihoods {
      const { first, count, rows } = query;
      if (count === 0 && rows.length === 1) return ofEmpty();
      // A query shows its crowd, so only a split that has this very crowd can have sent it.
      const terms = splits.map(({ probability, value }) => {
        const own = crowdIn(value, first);
        if (own.first !== first || own.count !== count) return -Infinity;
        const part = own.isAlone ? alone : crowd;
        return Math.log(probability * part.asked) + part.logChanceOf(query);
      });
      return { first, picks: new Uint32Array(count), logs: Float64Array.of(logSum(terms)) };
    },
    downloadOf: (shown: Crowd): number => costs.downloadOf(shown),
    uploadOf({ count, isAlone }: Crowd): number {
      const { asked, queryBytes } = isAlone ? alone : crowd;
      return N * (asked * queryBytes(count) + (1 - asked) * queryBytes(0));
    },
    fractionRead({ isAlone }: Crowd): number {
      const { asked, named } = isAlone ? alone : crowd;
      return asked * named;
    },
    rateFor: (wanted: number): number =>
      (layout?.sizes[wanted] ?? 1) / mean((split) => costs.downloadOf(crowdIn(split, wanted))),
    // A lower bound on the number of distinct sets of queries. Only one is claimed.
    logQuerySets: (): number => 0,
  };
}
