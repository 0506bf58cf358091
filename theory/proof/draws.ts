/**
 * The second step of the proof by parts (docs/proof.md): go through every possible draw of a query
 * distribution. A draw fixes the wanted file's column at each server, and how many columns of the
 * cover come from each column class. This file adds up the draws by server, and checks two things:
 *
 * - The wanted column is distributed like any other column of its column class, so that it does not
 *   stand out. If a column class gives [0] and [1] half of the time each, but a wanted column of
 *   that class is always [0], then a server could rule out every file that has [1].
 * - Every draw lets the client decode the file.
 */

import { Cache } from "../../shared/cache.ts";
import { attempt } from "../../shared/errors.ts";
import { type Column, emptyQuery, queryOf, widthOf } from "../../shared/formats/query.ts";
import { sum, times } from "../../shared/numbers.ts";
import { type ColumnDistribution, type Counts, type Draw, filled } from "../strategy/sampler.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { ROUNDING, Unprovable } from "./claims.ts";
import type { ColumnClassTable, Walk } from "./column-classes.ts";
import { whyUndecodable } from "./decodable.ts";

/**
 * All the draws that, at one server, agree in the cover's counts and in the wanted column's length
 * and column class. For example: one other file gets column class 0, and the wanted column has one
 * entry and is in column class 1. `chance` is their total probability.
 */
export interface DrawCase {
  readonly cover: Draw["cover"];
  readonly length: number;
  readonly columnClass: number;
  chance: number;
}

/**
 * All the cases of one server. If their probabilities sum to less than 1, the server is asked
 * nothing the rest of the time.
 */
export type ServerCases = readonly DrawCase[];

export interface WalkedDraws {
  /** By server. Servers that have the same cases share one object. */
  readonly casesByServer: readonly ServerCases[];
  /**
   * How many servers are asked, if there is only one draw and it sends the very same query to a
   * uniformly chosen set of servers. Colluding servers then have nothing to compare. Otherwise
   * undefined.
   */
  readonly askedAlike: number | undefined;
  /** How many draws there are. */
  readonly count: number;
  /** Why some draw would not give the wanted file, if one would not. */
  readonly undecodable: string | undefined;
}

/** One server's cases while they are added up, each with the probability of each wanted column. */
type Tally = Map<string, DrawCase & { readonly byColumn: Map<string, number> }>;

/**
 * Checks that the wanted column does not stand out. Within each case, every column of the column
 * class must occur as the wanted column, and with the probability that it has in the column class.
 * Throws Unprovable if not.
 */
function checkWantedColumn(tally: Tally, columnClasses: ColumnClassTable): ServerCases {
  return [...tally.values()].map(({ byColumn, ...drawCase }) => {
    const columns = columnClasses.at(drawCase.length);
    let covered = 0;
    for (const [key, chance] of byColumn) {
      const usual = columns.get(key)!.chance;
      covered += usual;
      if (!(Math.abs(Math.log(chance / drawCase.chance / usual)) <= ROUNDING)) covered = NaN;
    }
    const all = [...columns.values()].filter(
      ({ columnClass }) => columnClass === drawCase.columnClass,
    );
    if (byColumn.size === all.length && Math.abs(covered - 1) <= ROUNDING) return drawCase;
    throw new Unprovable(
      "the wanted file's column is not drawn as the other columns of its column class are",
    );
  });
}

/**
 * Why these wanted columns do not decode, if they do not. `covered` has the rows in which some
 * cover column can name a stripe, and is undefined if there is no other file.
 *
 * Every server gets the same cover, so in a row it adds one unknown stripe to the sums, however
 * many files it has. One stand-in file that names a stripe in all of those rows is therefore the
 * hardest case: a row with no cover only has fewer unknowns.
 */
function whyDrawUndecodable(
  strategy: Strategy,
  wanted: Draw["wanted"],
  covered?: Set<number>,
): string | undefined {
  const { form, setting } = strategy;
  const width = widthOf(form);
  const reals = wanted.flatMap((column) => column?.filter((entry) => entry < form.stripes) ?? []);
  // With more shares than it needs, the decoder would choose among them by the order of the
  // servers, and only one order is checked here.
  if (form.kind === "sums" && reals.length > setting.K * form.stripes)
    throw new Unprovable("a draw asks for more shares than are needed to decode the file");
  const coverIn = (row: number): number[] =>
    covered ? times(width, () => (covered.has(row) ? 0 : form.stripes)) : [];
  const rowsOf = (column: Column): number[][] =>
    times(column.length / width, (row) => [
      ...column.slice(row * width, (row + 1) * width),
      ...coverIn(row),
    ]);
  const range = { first: 0, count: covered ? 2 : 1 };
  const queries = wanted.map((one) => (one ? queryOf(form, range, rowsOf(one)) : emptyQuery(form)));
  return whyUndecodable(strategy, queries, 0);
}

/** The draw's counts for all the other files: those that it does not mention get column class 0. */
function coverOf(counts: Counts, files: number): Counts {
  const isSound = counts.every(([, some]) => Number.isInteger(some) && some >= 0);
  const cover = isSound ? attempt(() => filled(counts, files - 1)) : undefined;
  if (cover) return cover;
  throw new Unprovable("a draw's counts of column classes do not fit the number of files");
}

/**
 * Throws Unprovable if the draws fail a check. `files` is the size of the largest crowd that uses
 * the distribution.
 */
export function walkDraws(
  strategy: Strategy,
  distribution: ColumnDistribution,
  columnClasses: ColumnClassTable,
  files: number,
  walk: Walk,
): WalkedDraws {
  const { N } = strategy.setting;
  // If the sampler shuffles the servers, each gets each of the N wanted columns with probability
  // 1/N. One tally then does for all of them.
  const tallies = times(distribution.isShuffled ? 1 : N, (): Tally => new Map());
  const realRows = times(columnClasses.count, (columnClass) => columnClasses.realRows(columnClass));
  const [faults, spreads] = [new Cache<string>(), new Set<Draw["cover"]>()];
  let [count, undecodable, askedAlike] = [0, "", undefined as number | undefined];
  for (const [draw, chance] of walk(distribution.draw)) {
    const { wanted } = draw;
    if (wanted.length !== N)
      throw new Unprovable(`a draw is for ${wanted.length} servers, not ${N}`);
    // A *spread* is a cover that has no fixed counts. It has a table of probabilities, from which
    // the sampler draws how many files get column class 1, and the rest get column class 0.
    const isSpread = "logChances" in draw.cover;
    const cover = "logChances" in draw.cover ? draw.cover : coverOf(draw.cover, files);
    if (isSpread) spreads.add(cover);
    const coverKey = isSpread ? "spread" : `${cover}`;
    const keys = wanted.map((column) => column && columnClasses.keyOf(column));
    for (const [server, column] of wanted.entries()) {
      if (!column) continue;
      const key = keys[server]!;
      const columnClass = columnClasses.at(column.length).get(key)?.columnClass;
      if (columnClass === undefined)
        throw new Unprovable(`the wanted column ${key} is in no column class`);
      const [tally, share] = distribution.isShuffled
        ? [tallies[0]!, chance / N]
        : [tallies[server]!, chance];
      const name = `${coverKey}/${column.length}/${columnClass}`;
      const drawCase = tally.get(name) ?? {
        cover,
        length: column.length,
        columnClass,
        chance: 0,
        byColumn: new Map(),
      };
      drawCase.chance += share;
      drawCase.byColumn.set(key, (drawCase.byColumn.get(key) ?? 0) + share);
      tally.set(name, drawCase);
    }
    const present = "logChances" in cover ? [0, 1] : cover.map(([columnClass]) => columnClass);
    const covered =
      files > 1 ? new Set(present.flatMap((columnClass) => realRows[columnClass]!)) : undefined;
    undecodable ||= faults.get(
      `${[...(covered ?? [])].sort()}/${wanted.join("/")}`,
      () => whyDrawUndecodable(strategy, wanted, covered) ?? "",
    );
    const asked = wanted.filter((column) => column !== undefined);
    const isAlike =
      ++count === 1 && new Set(asked.map(String)).size === 1 && !distribution.isRelabelled;
    askedAlike = isAlike && distribution.isShuffled ? asked.length : undefined;
  }
  // The table of query classes can handle fixed counts, or one spread that all draws share.
  const isMixed = tallies.some((tally) =>
    [...tally.values()].some(({ cover }) => !spreads.has(cover)),
  );
  if (spreads.size > 1 || (spreads.size === 1 && isMixed))
    throw new Unprovable("the draws do not all choose the cover's counts in the same way");

  // Servers are alike if their cases agree to 13 digits, which leaves room for rounding.
  const distinct = new Cache<ServerCases>();
  const casesByServer = tallies.map((tally) => {
    const cases = checkWantedColumn(tally, columnClasses);
    const chances = [...tally].map(([name, { chance }]) => `${name}=${chance.toPrecision(13)}`);
    return distinct.get(chances.sort().join(" "), () => cases);
  });
  return {
    casesByServer: times(N, (server) => casesByServer[server] ?? casesByServer[0]!),
    askedAlike,
    count,
    undecodable: undecodable || undefined,
  };
}

/** The probability that the server is asked for anything. */
export const askedIn = (cases: ServerCases): number => sum(cases.map(({ chance }) => chance));
