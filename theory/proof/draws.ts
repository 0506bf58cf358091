/** Walks a distribution's hands: what each server sees of them, and whether they all decode. */

import { Cache } from "../../shared/cache.ts";
import { attempt } from "../../shared/errors.ts";
import { type Column, emptyQuery, queryOf, widthOf } from "../../shared/formats/query.ts";
import { sum, times } from "../../shared/numbers.ts";
import { type ColumnDistribution, type Counts, type Draw, filled } from "../strategy/sampler.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { ROUNDING, Unprovable } from "./claims.ts";
import type { Letters, Walk } from "./column-classes.ts";
import { whyUndecodable } from "./decodable.ts";

/** The chance of a cover, together with a wanted column of this length and letter. */
export interface Sight {
  readonly cover: Draw["cover"];
  readonly length: number;
  readonly letter: number;
  chance: number;
}

/** All that one server can be sent. The rest of the time it is asked nothing. */
export type View = readonly Sight[];

export interface Hands {
  /** By server. Servers that see the same have the same object. */
  readonly views: readonly View[];
  /** Present if there is one hand only, in which so many servers get one and the same query. */
  readonly askedAlike: number | undefined;
  readonly count: number;
  readonly undecodable: string | undefined;
}

type Tally = Map<string, Sight & { readonly byColumn: Map<string, number> }>;

/** The second check: given all else, the wanted column is spelled as any column of its letter is. */
function viewOf(tally: Tally, letters: Letters): View {
  return [...tally.values()].map(({ byColumn, ...sight }) => {
    const spellings = letters.at(sight.length);
    let covered = 0;
    for (const [key, chance] of byColumn) {
      const usual = spellings.get(key)!.chance;
      covered += usual;
      if (!(Math.abs(Math.log(chance / sight.chance / usual)) <= ROUNDING)) covered = NaN;
    }
    const all = [...spellings.values()].filter(({ letter }) => letter === sight.letter);
    if (byColumn.size === all.length && Math.abs(covered - 1) <= ROUNDING) return sight;
    throw new Unprovable("the wanted column is not drawn as the other columns of its letter are");
  });
}

/** With the fullest cover that the hand allows. A row with less cover decodes all the more. */
function faultIn(
  strategy: Strategy,
  wanted: Draw["wanted"],
  covered?: Set<number>,
): string | undefined {
  const { form, setting } = strategy;
  const width = widthOf(form);
  const reals = wanted.flatMap((column) => column?.filter((entry) => entry < form.stripes) ?? []);
  // With shares to spare, which of them are used would depend on the order of the servers.
  if (form.kind === "sums" && reals.length > setting.K * form.stripes)
    throw new Unprovable("a hand asks for more shares than the file has");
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

function coverOf(counts: Counts, files: number): Counts {
  const isSound = counts.every(([, some]) => Number.isInteger(some) && some >= 0);
  const cover = isSound ? attempt(() => filled(counts, files - 1)) : undefined;
  if (cover) return cover;
  throw new Unprovable("a hand asks for a cover that does not fit its files");
}

/** `files` is the size of the largest crowd that the distribution is used for. */
export function walkHands(
  strategy: Strategy,
  distribution: ColumnDistribution,
  letters: Letters,
  files: number,
  walk: Walk,
): Hands {
  const { N } = strategy.setting;
  // Under a uniform order of the servers, each sees the mean of the N wanted columns.
  const tallies = times(distribution.isShuffled ? 1 : N, (): Tally => new Map());
  const realRows = times(letters.count, (letter) => letters.realRows(letter));
  const [faults, spreads] = [new Cache<string>(), new Set<Draw["cover"]>()];
  let [count, undecodable, askedAlike] = [0, "", undefined as number | undefined];
  for (const [hand, chance] of walk(distribution.draw)) {
    const { wanted } = hand;
    if (wanted.length !== N)
      throw new Unprovable(`a hand is for ${wanted.length} servers, not ${N}`);
    const isSpread = "logChances" in hand.cover;
    const cover = "logChances" in hand.cover ? hand.cover : coverOf(hand.cover, files);
    if (isSpread) spreads.add(cover);
    const coverKey = isSpread ? "spread" : `${cover}`;
    const keys = wanted.map((column) => column && letters.keyOf(column));
    for (const [server, column] of wanted.entries()) {
      if (!column) continue;
      const key = keys[server]!;
      const letter = letters.at(column.length).get(key)?.letter;
      if (letter === undefined) throw new Unprovable(`the wanted column ${key} spells no letter`);
      const [tally, share] = distribution.isShuffled
        ? [tallies[0]!, chance / N]
        : [tallies[server]!, chance];
      const name = `${coverKey}/${column.length}/${letter}`;
      const sight = tally.get(name) ?? {
        cover,
        length: column.length,
        letter,
        chance: 0,
        byColumn: new Map(),
      };
      sight.chance += share;
      sight.byColumn.set(key, (sight.byColumn.get(key) ?? 0) + share);
      tally.set(name, sight);
    }
    const present = "logChances" in cover ? [0, 1] : cover.map(([letter]) => letter);
    const covered = files > 1 ? new Set(present.flatMap((letter) => realRows[letter]!)) : undefined;
    undecodable ||= faults.get(
      `${[...(covered ?? [])].sort()}/${wanted.join("/")}`,
      () => faultIn(strategy, wanted, covered) ?? "",
    );
    const asked = wanted.filter((column) => column !== undefined);
    const isAlike =
      ++count === 1 && new Set(asked.map(String)).size === 1 && !distribution.isRelabelled;
    askedAlike = isAlike && distribution.isShuffled ? asked.length : undefined;
  }
  const isMixed = tallies.some((tally) =>
    [...tally.values()].some(({ cover }) => !spreads.has(cover)),
  );
  if (spreads.size > 1 || (spreads.size === 1 && isMixed))
    throw new Unprovable("its hands leave the cover to the dealer in more than one way");

  const distinct = new Cache<View>();
  const views = tallies.map((tally) => {
    const view = viewOf(tally, letters);
    const chances = [...tally].map(([name, { chance }]) => `${name}=${chance.toPrecision(13)}`);
    return distinct.get(chances.sort().join(" "), () => view);
  });
  return {
    views: times(N, (server) => views[server] ?? views[0]!),
    askedAlike,
    count,
    undecodable: undecodable || undefined,
  };
}

export const askedIn = (view: View): number => sum(view.map(({ chance }) => chance));
