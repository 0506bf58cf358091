/** A coin between splits, as a strategy with its exact figures. */

import { lazy } from "../../../shared/cache.ts";
import { type Crowd, inOrder, type Query, type Range } from "../../../shared/formats/query.ts";
import { largest, logSum, sum } from "../../../shared/numbers.ts";
import { measure, type QueryClass, sentBy } from "../../strategy/measures.ts";
import type { Weighted } from "../../strategy/sampler.ts";
import { crowdIn, piecesIn, placed, type Split } from "../../strategy/split.ts";
import type { Likelihoods, Strategy } from "../../strategy/strategy.ts";
import type { SplitCosts } from "./costs.ts";

/** Ranges of files, each with the chance that the split drawn has its files stand alone. */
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
  // Where crowds are sent whole, a file that would stand alone is a crowd of one.
  const splits = given.map(({ probability, value }) => ({
    probability,
    value: rules.alone ? value : value.map((stretch) => ({ ...stretch, isAlone: false })),
  }));
  const mean = (of: (split: Split) => number): number =>
    sum(splits.map(({ probability, value }) => probability * of(value)));
  const lone = loneChances(splits);

  const crowds = mean((split) => sum(split.map(({ count, isAlone }) => (isAlone ? 0 : count))));
  /** In bits, for an observer who sees a query for a crowd, and one for a lone file, with these chances. */
  function leakOf(inCrowd: number, ofLone: number): number {
    const emptyChances = lone.map(
      ({ chance }) => chance * (1 - ofLone) + (1 - chance) * (1 - inCrowd),
    );
    const named = sum(lone.map(({ count, chance }) => count * chance));
    const L = inCrowd * crowds + ofLone * named + largest([1 - inCrowd, ...emptyChances]);
    return Math.max(0, Math.log2(L));
  }

  /** Of the query that a server gets when it is not asked. */
  const ofEmpty = lazy((): Likelihoods => {
    const logs = new Float64Array(M).fill(Math.log(1 - crowd.asked));
    for (const { first, count, chance } of lone) {
      const unasked = chance * (1 - alone.asked) + (1 - chance) * (1 - crowd.asked);
      logs.fill(Math.log(unasked), first, first + count);
    }
    return { first: 0, picks: inOrder(M), logs };
  });

  // What a colluding group sees. The random entries say nothing, so a crowd counts as one query.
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
    rate: Math.min(1, costs.trueTotal / mean((split) => costs.pointOf(split).cost)),
    figures: { ...measure(classes(), M), leakageBits: leakOf(crowd.seen, alone.seen) },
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
    rateFor: (wanted: number): number =>
      (layout?.sizes[wanted] ?? 1) / mean((split) => costs.downloadOf(crowdIn(split, wanted))),
    logQuerySets: (): number => 0,
  };
}
