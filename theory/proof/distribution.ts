/** What is known of one distribution, once it has been walked. */

import { Cache } from "../../shared/cache.ts";
import { type Query, type Range, widthOf } from "../../shared/formats/query.ts";
import { logChoose, sum } from "../../shared/numbers.ts";
import { plural } from "../../shared/text.ts";
import type {
  ColumnDistribution,
  LinearDistribution,
  QueryDistribution,
} from "../strategy/sampler.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { Unprovable } from "./claims.ts";
import { Letters, type Walk } from "./column-classes.ts";
import { askedIn, walkHands } from "./draws.ts";
import { checkNoise } from "./noise.ts";
import { logsIn, type Table, tableOf } from "./query-classes.ts";

export interface Walked {
  /** Whether a query shows nothing but its crowd, whatever the crowd's size. */
  readonly isBlind: boolean;
  /** By server. Servers that see the same have the same object. Empty for linear noise. */
  readonly tables: readonly Table[];
  readonly letters: Letters | undefined;
  /** The chance that this server is asked. */
  asked(server: number): number;
  /** The chance that some one of any T servers is. Throws unless they then learn no more than one does. */
  seenBy(T: number): number;
  /** The mean for one retrieval from this crowd: in bytes on a packed store, and else in files. */
  downloadOf(crowd: Range): number;
  /** ln P(query | m), for a file m with each of the listed columns, or for every file of its range. */
  logsOf(query: Query, server: number): readonly number[] | number;
  readonly step: string;
  readonly undecodable: string | undefined;
}

/** The length of a sum that this file leads. */
const rowOf = ({ setting: { K, layout }, form }: Strategy, file: number): number =>
  layout ? layout.rowBytes(file, form.stripes) : 1 / (K * form.stripes);

/** A row's mean length, where each file of the range is a dummy with this chance. The first real one leads. */
function meanRow(strategy: Strategy, { first, count }: Range, dummy: number): number {
  if (!strategy.setting.layout) return (1 - dummy ** count) * rowOf(strategy, first);
  let total = 0;
  for (let at = 0, chance = 1 - dummy; at < count && chance > 1e-20; at++, chance *= dummy)
    total += chance * rowOf(strategy, first + at);
  return total;
}

/** The mean length of one server's answer. */
function answerOf(strategy: Strategy, letters: Letters, table: Table, range: Range): number {
  const { form, setting } = strategy;
  const { layout, K } = setting;
  const { first, count } = range;
  let total = 0;
  for (const { height, counts, logs } of table.classes()) {
    const files = sum(counts.map(([, some]) => some));
    const chance = sum(counts.map(([, some], at) => (some / files) * Math.exp(logs[at]!)));
    if (chance < 1e-30) continue;
    if (form.kind === "whole")
      total +=
        chance * (layout ? layout.offsetOf(first + count) - layout.offsetOf(first) : count / K);
    else if (form.kind === "linear")
      total += ((chance * height) / widthOf(form)) * rowOf(strategy, first);
    else if (letters.count === 1)
      total +=
        chance * sum(letters.dummies(height)[0]!.map((one) => meanRow(strategy, range, one)));
    else {
      const dummies = letters.dummies(height);
      for (let row = 0; row < height; row++) {
        const bare = counts.reduce(
          (all, [letter, some]) => all * dummies[letter]![row]! ** some,
          1,
        );
        total += chance * (1 - bare) * rowOf(strategy, first);
      }
    }
  }
  return total;
}

function walkLetters(
  strategy: Strategy,
  distribution: ColumnDistribution,
  files: number,
  walk: Walk,
): Walked {
  const { N, layout } = strategy.setting;
  const letters = new Letters(distribution, strategy.form.stripes, walk);
  const { views, askedAlike, count, undecodable } = walkHands(
    strategy,
    distribution,
    letters,
    files,
    walk,
  );
  const isBlind = letters.count === 1;
  if (!isBlind && (layout || strategy.form.kind !== "sums"))
    throw new Unprovable("several letters are proved only for sums over equal files");
  const distinct = new Map(
    [...new Set(views)].map((view) => [view, tableOf(view, letters, files)]),
  );
  const tables = views.map((view) => distinct.get(view)!);
  const downloads = new Cache<number>(1000);
  const mean = (range: Range): number =>
    sum(
      [...distinct.values()].map(
        (table) =>
          tables.filter((one) => one === table).length * answerOf(strategy, letters, table, range),
      ),
    );
  return {
    ...{ isBlind, tables, letters, undecodable },
    asked: (server: number): number => askedIn(views[server]!),
    seenBy(T: number): number {
      if (askedAlike === undefined || !isBlind)
        throw new Unprovable("its queries differ between servers, which may compare them");
      return T > N - askedAlike ? 1 : -Math.expm1(logChoose(N - askedAlike, T) - logChoose(N, T));
    },
    downloadOf: (range: Range): number =>
      layout ? mean(range) : downloads.get(`${range.count}`, () => mean(range)),
    logsOf(query: Query, server: number): readonly number[] | number {
      const length = query.rows.length * widthOf(query.form);
      if (!views[server]!.some((sight) => sight.length === length)) return -Infinity;
      const logs = logsIn(tables[server]!, letters, query);
      return isBlind ? logs[query.picks[0]!]! : logs;
    },
    step: `${plural(count, "hand")} over ${plural(letters.count, "letter")}: no column spells two letters, and the wanted column is spelled as any other of its letter is.`,
  };
}

function walkNoise(strategy: Strategy, distribution: LinearDistribution): Walked {
  const { setting, form } = strategy;
  if (form.kind !== "linear")
    throw new Unprovable("it draws noise for queries that are not linear");
  const { rows, field } = distribution;
  return {
    ...{
      isBlind: true,
      tables: [],
      letters: undefined,
      ...checkNoise(setting, form, distribution),
    },
    asked: (): number => 1,
    seenBy: (): number => 1,
    downloadOf: ({ first }: Range): number => setting.N * rows.length * rowOf(strategy, first),
    logsOf: (query: Query): number =>
      query.rows.length === rows.length
        ? -rows.length * query.count * form.stripes * Math.log(field.order)
        : -Infinity,
  };
}

/** `files` is the size of the largest crowd that the distribution is used for. */
export function walkDeck(
  strategy: Strategy,
  distribution: QueryDistribution,
  files: number,
  walk: Walk,
): Walked {
  switch (distribution.kind) {
    case "columns":
      return walkLetters(strategy, distribution, files, walk);
    case "linear":
      return walkNoise(strategy, distribution);
    case "custom":
      throw new Unprovable("its queries are not made by the dealer");
  }
}
