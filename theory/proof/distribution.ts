/**
 * Examines one query distribution for the proof by parts (docs/proof.md), and sums up what the rest
 * of the proof needs of it: who is asked, how likely each query is, and how much is downloaded. To
 * *walk* a distribution is to go through every result of its random choices.
 *
 * A distribution of columns is checked in column-classes.ts and draws.ts, and tabulated in
 * query-classes.ts. A linear distribution, which hides the file under random noise, is checked in
 * noise.ts.
 *
 * In a *packed* store, which is one with a `layout`, files keep their own lengths and are ordered
 * from the longest to the shortest. In any other store all files have one length.
 */

import { Cache } from "../../shared/cache.ts";
import { type Query, type Range, widthOf } from "../../shared/formats/query.ts";
import { logChoose, sum } from "../../shared/numbers.ts";
import { plural } from "../../shared/text.ts";
import type {
  ColumnDistribution,
  LinearDistribution,
  QueryDistribution,
} from "../strategy/sampler.ts";
import type { Stretch } from "../strategy/split.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { Unprovable } from "./claims.ts";
import { ColumnClassTable, type Walk } from "./column-classes.ts";
import { askedIn, walkDraws } from "./draws.ts";
import { checkNoise } from "./noise.ts";
import { logsIn, type QueryClassTable, tableOf } from "./query-classes.ts";

export interface WalkedDistribution {
  /**
   * Whether all the files of a crowd send each query equally often, whatever the crowd's size, so
   * that a query shows the crowd and no more. That holds with one column class, and with noise.
   */
  readonly showsOnlyCrowd: boolean;
  /**
   * Each server's table of query classes. Servers whose queries have the same distribution share
   * one object, so that it is measured once. Empty for a linear distribution.
   */
  readonly tables: readonly QueryClassTable[];
  /** Undefined for a linear distribution. */
  readonly columnClasses: ColumnClassTable | undefined;
  /** The probability that this server is asked for anything. */
  asked(server: number): number;
  /**
   * The probability that at least one of a group of T servers is asked. Throws Unprovable unless
   * the group, by comparing its queries, still learns only the crowd.
   */
  seenBy(T: number): number;
  /** The mean download of one retrieval from this crowd: in bytes if packed, and else in files. */
  downloadOf(crowd: Range): number;
  /**
   * ln P(query | m). A query lists its different columns, and this has one value for each: that for
   * a wanted file m which has the column. A single number holds for every file of the crowd.
   */
  logsOf(query: Query, server: number): readonly number[] | number;
  /** For the printed argument: what was listed, or for a linear distribution, what was shown. */
  readonly summary: string;
  /** Why some draw would not give the wanted file, if one would not. */
  readonly undecodable: string | undefined;
}

/**
 * A *stretch* is `count` crowds of `size` files each, side by side in one split. This adds its
 * first file, the probability that its split is chosen, and what was found of its query
 * distribution.
 */
export interface WalkedStretch extends Stretch {
  readonly first: number;
  readonly probability: number;
  readonly distribution: WalkedDistribution;
}

/**
 * The length of the answer to one row, if this file is the longest in the row's sum. With equal
 * files, that is one share of one stripe: 1 / (K · stripes) of a file.
 */
const rowLength = ({ setting: { K, layout }, form }: Strategy, file: number): number =>
  layout ? layout.rowBytes(file, form.stripes) : 1 / (K * form.stripes);

/**
 * The mean length of the answer to one row, if each file's entry is a dummy with probability
 * `dummy`, independently. A row of dummies alone gets no answer: with 2 equal files and `dummy` =
 * 1/2, the mean is 3/4 of a full row. In a packed store the first file with a real entry is the
 * longest, and sets the length. Terms under 1e-20 are too small to change the sum.
 */
function meanRow(strategy: Strategy, { first, count }: Range, dummy: number): number {
  if (!strategy.setting.layout) return (1 - dummy ** count) * rowLength(strategy, first);
  let total = 0;
  for (let at = 0, chance = 1 - dummy; at < count && chance > 1e-20; at++, chance *= dummy)
    total += chance * rowLength(strategy, first + at);
  return total;
}

/** The mean length of one server's answer: over the query classes, probability times length. */
function meanAnswer(
  strategy: Strategy,
  columnClasses: ColumnClassTable,
  table: QueryClassTable,
  range: Range,
): number {
  const { form, setting } = strategy;
  const { layout, K } = setting;
  const { first, count } = range;
  let total = 0;
  for (const { height, counts, logs } of table.classes()) {
    const files = sum(counts.map(([, some]) => some));
    // The probability of the query class. Each of `logs` is ln of (files / some) times the
    // probability of the class with a wanted column of that column class, so undo the factor and
    // add them up.
    const chance = sum(counts.map(([, some], at) => (some / files) * Math.exp(logs[at]!)));
    // Too rare to change the rate. The leakage, where rare queries do matter, skips nothing.
    if (chance < 1e-30) continue;
    if (form.kind === "whole")
      total +=
        chance * (layout ? layout.offsetOf(first + count) - layout.offsetOf(first) : count / K);
    else if (form.kind === "linear")
      total += ((chance * height) / widthOf(form)) * rowLength(strategy, first);
    else if (columnClasses.count === 1)
      total +=
        chance * sum(columnClasses.dummies(height)[0]!.map((one) => meanRow(strategy, range, one)));
    else {
      const dummies = columnClasses.dummies(height);
      for (let row = 0; row < height; row++) {
        // The probability that every file has a dummy in this row, so that it gets no answer.
        const allDummies = counts.reduce(
          (all, [columnClass, some]) => all * dummies[columnClass]![row]! ** some,
          1,
        );
        total += chance * (1 - allDummies) * rowLength(strategy, first);
      }
    }
  }
  return total;
}

/** Walks a distribution of columns. `files` is the size of the largest crowd that uses it. */
function walkColumns(
  strategy: Strategy,
  distribution: ColumnDistribution,
  files: number,
  walk: Walk,
): WalkedDistribution {
  const { N, layout } = strategy.setting;
  const columnClasses = new ColumnClassTable(distribution, strategy.form.stripes, walk);
  const { casesByServer, askedAlike, count, undecodable } = walkDraws(
    strategy,
    distribution,
    columnClasses,
    files,
    walk,
  );
  const showsOnlyCrowd = columnClasses.count === 1;
  if (!showsOnlyCrowd && (layout || strategy.form.kind !== "sums"))
    throw new Unprovable(
      "with several column classes, the proof by parts covers only sums over files of equal length",
    );
  const distinct = new Map(
    [...new Set(casesByServer)].map((cases) => [cases, tableOf(cases, columnClasses, files)]),
  );
  const tables = casesByServer.map((cases) => distinct.get(cases)!);
  const downloads = new Cache<number>(1000);
  const mean = (range: Range): number =>
    sum(
      [...distinct.values()].map(
        (table) =>
          tables.filter((one) => one === table).length *
          meanAnswer(strategy, columnClasses, table, range),
      ),
    );
  return {
    ...{ showsOnlyCrowd, tables, columnClasses, undecodable },
    asked: (server: number): number => askedIn(casesByServer[server]!),
    seenBy(T: number): number {
      if (askedAlike === undefined || !showsOnlyCrowd)
        throw new Unprovable(
          "the servers get different queries, and colluding servers may compare them",
        );
      // One query goes to `askedAlike` servers, chosen uniformly. The group misses it only if all T
      // are among the others: with 2 of 4 servers asked and T = 2, in 1 case of 6.
      return T > N - askedAlike ? 1 : -Math.expm1(logChoose(N - askedAlike, T) - logChoose(N, T));
    },
    downloadOf: (range: Range): number =>
      layout ? mean(range) : downloads.get(`${range.count}`, () => mean(range)),
    logsOf(query: Query, server: number): readonly number[] | number {
      const length = query.rows.length * widthOf(query.form);
      if (!casesByServer[server]!.some((drawCase) => drawCase.length === length)) return -Infinity;
      const logs = logsIn(tables[server]!, columnClasses, query);
      return showsOnlyCrowd ? logs[query.picks[0]!]! : logs;
    },
    summary: `${plural(count, "draw")} with ${plural(columnClasses.count, "column class", "column classes")}`,
  };
}

/**
 * A linear distribution asks every server. Once `checkNoise` has passed, a server's coefficients
 * are uniform, so any query of the right size has probability 1 / (field size)^(its coefficients).
 */
function walkNoise(strategy: Strategy, distribution: LinearDistribution): WalkedDistribution {
  const { setting, form } = strategy;
  if (form.kind !== "linear")
    throw new Unprovable("the strategy draws noise for queries that are not linear");
  const { rows, field } = distribution;
  return {
    ...{
      showsOnlyCrowd: true,
      tables: [],
      columnClasses: undefined,
      ...checkNoise(setting, form, distribution),
    },
    asked: (): number => 1,
    seenBy: (): number => 1,
    downloadOf: ({ first }: Range): number => setting.N * rows.length * rowLength(strategy, first),
    logsOf: (query: Query): number =>
      query.rows.length === rows.length
        ? -rows.length * query.count * form.stripes * Math.log(field.order)
        : -Infinity,
  };
}

/**
 * Throws Unprovable if the distribution fails a check. `files` is the size of the largest crowd
 * that uses it.
 */
export function walkDistribution(
  strategy: Strategy,
  distribution: QueryDistribution,
  files: number,
  walk: Walk,
): WalkedDistribution {
  switch (distribution.kind) {
    case "columns":
      return walkColumns(strategy, distribution, files, walk);
    case "linear":
      return walkNoise(strategy, distribution);
    case "custom":
      throw new Unprovable(
        "the strategy builds its queries with code of its own, which the proof by parts does not cover",
      );
  }
}
