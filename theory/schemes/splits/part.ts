/** A coin between splits, as a sampler with its exact figures. */

import { largest, logSum, sum } from "../../../shared/numbers.ts";
import type { Query } from "../../../shared/protocol/query.ts";
import { type Crowd, narrow, type Range, widthOf } from "../../../shared/protocol/question.ts";
import type { Random } from "../../../shared/random.ts";
import { type QueryClass, sentBy } from "../../strategy/measures/classes.ts";
import { crowdIn, placed, type Split } from "../../strategy/split.ts";
import { type Part, sameForAll, type Weighted } from "../../strategy/strategy.ts";
import { sampleCrowd } from "./fetching.ts";
import type { Prices } from "./prices.ts";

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

export function splitsPart(prices: Prices, splits: readonly Weighted<Split>[]): Part {
  const { setting, fetching } = prices;
  const { M, N, layout } = setting;
  const { form, crowd, alone } = fetching;
  const weights = splits.map(({ probability }) => probability);
  const mean = (of: (split: Split) => number): number =>
    sum(splits.map(({ probability, value }) => probability * of(value)));
  const lone = loneChances(splits);

  const crowds = mean((split) => sum(split.map(({ count, isAlone }) => (isAlone ? 0 : count))));
  /** For an observer who sees a query for a crowd, and one for a lone file, with these chances. */
  function leakOf(inCrowd: number, ofLone: number = 1): number {
    const emptyChances = lone.map(
      ({ chance }) => chance * (1 - ofLone) + (1 - chance) * (1 - inCrowd),
    );
    const named = sum(lone.map(({ count, chance }) => count * chance));
    return inCrowd * crowds + ofLone * named + largest([1 - inCrowd, ...emptyChances]);
  }

  /** A server that is not asked gets one row with no column in its range. */
  function logsOfEmpty(): Float64Array {
    const logs = sameForAll(M, Math.log(1 - crowd.asked));
    for (const { first, count, chance } of lone) {
      logs.fill(
        Math.log(chance * (1 - alone!.asked) + (1 - chance) * (1 - crowd.asked)),
        first,
        first + count,
      );
    }
    return logs;
  }

  return {
    cost: mean((split) => prices.pointOf(split).cost) / prices.trueTotal,
    L: leakOf(crowd.seen, alone?.seen),
    form,
    crowds: {
      setting,
      splits,
      leakageToOne: Math.max(0, Math.log2(leakOf(crowd.asked, alone?.asked))),
      downloadOf: (shown: Crowd): number => prices.downloadOf(shown),
      uploadOf({ count, isAlone }: Crowd): number {
        const { asked, uploadBytes } = isAlone ? alone! : crowd;
        return N * (asked * uploadBytes(count) + (1 - asked) * uploadBytes(0));
      },
    },
    costFor: (wanted: number): number =>
      mean((split) => prices.downloadOf(crowdIn(split, wanted))) / (layout?.sizes[wanted] ?? 1),
    sample: (wanted: number, random: Random): Query[] =>
      sampleCrowd(
        fetching,
        M,
        crowdIn(splits[random.pick(weights)]!.value, wanted),
        wanted,
        random,
      ),
    logLikelihoods(query: Query): Float64Array {
      const logs = sameForAll(M, -Infinity);
      if (query.some((row) => row.length !== M * widthOf(form))) return logs;
      const { first, count, rows } = narrow(query, form, M);
      if (count === 0) return query.length === 1 ? logsOfEmpty() : logs;
      // A query shows its crowd, so only a split that has this very crowd can have sent it.
      const terms = splits.map(({ probability, value }) => {
        const own = crowdIn(value, first);
        if (own.first !== first || own.count !== count) return -Infinity;
        const way = own.isAlone ? alone! : crowd;
        const isShard = query.length === 0 && form.stripes === 0;
        return (
          Math.log(probability * way.asked) +
          (isShard
            ? 0
            : way.logChance(
                count,
                rows.map((row) => Array.from(row)),
              ))
        );
      });
      return logs.fill(logSum(terms), first, first + count);
    },
    // What a colluding group sees. The random entries say nothing, so a crowd counts as one query.
    *classes(): Generator<QueryClass> {
      for (const { probability, value } of splits) {
        for (const { size, count, isAlone } of value) {
          const log = Math.log(probability * (isAlone ? alone! : crowd).seen);
          yield { logCount: Math.log(count), senders: sentBy([{ files: size, log }], M) };
        }
      }
      const unseen = lone.map(({ count, chance }) => ({
        files: count,
        log: Math.log(chance * (1 - alone!.seen)),
      }));
      yield { logCount: 0, senders: sentBy(unseen, M) };
    },
    logQuerySets: (): number => 0,
  };
}
