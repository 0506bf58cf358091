/**
 * The one orbit builder. A *marked* query is a cover with a wanted column. For each orbit of marked
 * queries, with O the orbit of the same query unmarked,
 *
 *     (M / c) · P(a server's marked query falls in this orbit)  ≤  y_O
 *
 * where c counts the columns of one such query that give this orbit when marked, and y_O is the
 * sum over O of max_m P(q|m). The left side is |O| · P(q|m), so the table also gives likelihoods.
 */

import { Cache } from "../../shared/cache.ts";
import type { Column, Query } from "../../shared/formats/query.ts";
import { logSum, range, sum, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { countedIn, type Part } from "../strategy/blend.ts";
import { type QueryClass, sentBy } from "../strategy/measures.ts";
import { evaluate, type Programme, type QueryBound, termsAt } from "../strategy/programme.ts";
import type { Draw, Weighted } from "../strategy/sampler.ts";
import { adjust, entriesOf, fromCounts, keyOf, type Multiset, rename } from "./multiset.ts";
import type { Orbit, OrbitSpace, ServerView } from "./space.ts";

export interface MarkedOrbit extends QueryBound {
  /** c / M. */
  readonly share: number;
  /** ln |O|, counted in concrete queries. */
  readonly logQueries: number;
  readonly cost: number;
  /** The letters of one of its queries. */
  readonly example: Multiset;
}

export interface OrbitTable extends Programme {
  readonly bounds: readonly MarkedOrbit[];
  /** The marked orbit of each letter of a query, if the table has it. */
  lookUp(query: Multiset): (MarkedOrbit | undefined)[];
}

/** 1 + u/r, for u rows with a real cover entry: such a row costs N symbols, any other N − K. */
function costOf({ shape: { k, r }, columnClasses: alphabet }: OrbitSpace, cover: Multiset): number {
  const isCovered = (row: number): boolean =>
    cover.elements.some((letter) => alphabet.columns[letter]![row]! < r);
  return 1 + range(k).filter(isCovered).length / r;
}

export function orbitTable(space: OrbitSpace, orbits: readonly Orbit[]): OrbitTable {
  const { columnClasses: alphabet, shape } = space;
  const queryOrbits = new Map<string, number>();
  const marked = new Map<string, MarkedOrbit>();
  const byView = new Cache<MarkedOrbit>();

  function markedOrbitOf({ cover, wanted }: ServerView): MarkedOrbit {
    const query = adjust(cover, wanted, 1);
    const { key, roles, size } = alphabet.canonical(query);
    const role = roles[query.elements.indexOf(wanted)];
    if (!queryOrbits.has(key)) queryOrbits.set(key, queryOrbits.size);
    const orbit = marked.get(`${key}:${role}`) ?? {
      query: queryOrbits.get(key)!,
      terms: new Map<number, number>(),
      share: sum(query.counts.filter((_, at) => roles[at] === role)) / shape.M,
      logQueries: Math.log(size) + alphabet.logMatrices(query),
      cost: costOf(space, cover),
      example: query,
    };
    marked.set(`${key}:${role}`, orbit);
    return orbit;
  }

  const costs = orbits.map((orbit, variable) => {
    let cost = 0;
    for (const view of space.views(orbit)) {
      const bound = byView.get(`${keyOf(view.cover)}+${view.wanted}`, () => markedOrbitOf(view));
      bound.terms.set(variable, (bound.terms.get(variable) ?? 0) + view.probability / bound.share);
      cost += view.probability * bound.cost;
    }
    return cost;
  });

  return {
    costs,
    queries: queryOrbits.size,
    bounds: [...marked.values()],
    lookUp(query: Multiset): (MarkedOrbit | undefined)[] {
      const { key, roles } = alphabet.canonical(query);
      return roles.map((role) => marked.get(`${key}:${role}`));
    },
  };
}

/** The marked orbits of each query. */
export function byQuery({ queries, bounds }: OrbitTable): MarkedOrbit[][] {
  const groups = times(queries, (): MarkedOrbit[] => []);
  for (const bound of bounds) groups[bound.query]!.push(bound);
  return groups;
}

export const columnsOf = (
  { columnClasses: alphabet }: OrbitSpace,
  letters: Multiset,
): [Column, number][] =>
  entriesOf(letters).map(([letter, count]) => [alphabet.columns[letter]!, count]);

const renameOrbit = ({ columns, plan }: Orbit, symmetry: readonly number[]): Orbit => ({
  columns: rename(columns, symmetry),
  plan: plan && rename(plan, symmetry),
});

/** Draws an orbit, then a uniform member of it. No strategy is ever listed. */
export function orbitPart(space: OrbitSpace, support: readonly Weighted<Orbit>[]): Part {
  const { columnClasses: alphabet, shape } = space;
  const pmf = support.map(({ probability }) => probability);
  const orbits = support.map(({ value }) => value);
  const table = orbitTable(space, orbits);
  const byLetter = new Cache<number[]>(4096);
  const logLikelihoodsOf = (query: Multiset): number[] =>
    table
      .lookUp(query)
      .map((orbit) => (orbit ? Math.log(termsAt(orbit, pmf)) - orbit.logQueries : -Infinity));

  return {
    ...evaluate(table, pmf),
    distribution: {
      kind: "columns",
      columnClasses: alphabet.columns.map(
        (_, at) => (random: Random) => alphabet.drawColumn(at, random),
      ),
      draw(random: Random): Draw {
        const orbit = orbits[random.pick(pmf)]!;
        const symmetry = alphabet.symmetries[random.int(alphabet.symmetries.length)]!;
        return space.draw(renameOrbit(orbit, symmetry), random);
      },
      isShuffled: space.isShuffled,
      isRelabelled: space.isRelabelled,
    },
    logsOf(query: Query): number[] | number {
      const letters = countedIn(query).map(
        ([column, files]) => [alphabet.columnClassOf(column) ?? -1, files] as const,
      );
      const multiset = fromCounts(letters);
      if (multiset.elements.includes(-1)) return -Infinity;
      const logs = byLetter.get(keyOf(multiset), () => logLikelihoodsOf(multiset));
      return letters.map(([letter]) => logs[multiset.elements.indexOf(letter)] ?? -Infinity);
    },
    classes: (): QueryClass[] =>
      byQuery(table).map((marks) => {
        const { logQueries, example } = marks[0]!;
        const senders = marks.map((mark) => ({
          files: Math.round(mark.share * shape.M),
          log: Math.log(termsAt(mark, pmf)) - logQueries,
        }));
        return {
          logCount: logQueries,
          senders: sentBy(senders, shape.M),
          columns: columnsOf(space, example),
        };
      }),
    logQuerySets(): number {
      if (!space.logQuerySets) {
        return logSum(table.bounds.map(({ share, logQueries }) => Math.log(share) + logQueries));
      }
      const members = new Map<string, Orbit>();
      for (const orbit of orbits) {
        for (const symmetry of alphabet.symmetries) {
          const member = renameOrbit(orbit, symmetry);
          members.set(JSON.stringify(member), member);
        }
      }
      return logSum([...members.values()].map(space.logQuerySets));
    },
  };
}
