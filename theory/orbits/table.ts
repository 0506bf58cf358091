/**
 * Builds a scheme's reduced linear programme, and turns a solution of it into a part of a strategy.
 *
 * An *orbit* is a set of strategies, or of queries, that are equal but for the order of the files
 * and the scheme's symmetries. The programme has a probability for each orbit of strategies, and
 * for each orbit O of queries a variable y_O, which is the sum over O of max_m P(q|m). Then L = Σ
 * y_O is 2^(maximal leakage).
 *
 * A *marked* query is a query together with which of its columns is the wanted file's. Each orbit
 * of marked queries gives one constraint:
 *
 *     (M / c) · P(a server's marked query falls in this orbit)  ≤  y_O
 *
 * Here O is the orbit of the query without its mark, and c counts the columns of that query that
 * give this marked orbit. The marked orbit holds c · |O| equally likely pairs of a query q and a
 * file m, each with probability P(q|m) / M. So the left side is |O| · P(q|m), and the table also
 * gives likelihoods. For example, with M = 3 and no symmetry, the query with columns {A, A, B} has
 * two marked orbits: c = 2 with an A marked, and c = 1 with the B marked.
 */

import { Cache } from "../../shared/cache.ts";
import type { Column, Query } from "../../shared/formats/query.ts";
import { logSum, range, sum, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { countedIn, filesNamedBy, type Part } from "../strategy/blend.ts";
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
  /** 1 / rate for a retrieval with this cover. */
  readonly cost: number;
  /** The column classes of one of its queries. */
  readonly example: Multiset;
}

export interface OrbitTable extends Programme {
  readonly bounds: readonly MarkedOrbit[];
  /**
   * For each column class of a query, the marked orbit if that is the wanted one. Undefined if
   * never.
   */
  lookUp(query: Multiset): (MarkedOrbit | undefined)[];
}

/**
 * 1 / rate is 1 + u/r, where u rows of the cover name a stripe. Beyond the file's own r · K
 * symbols, each such row downloads K symbols in order to cancel the cover.
 */
function costOf({ shape: { k, r }, columnClasses }: OrbitSpace, cover: Multiset): number {
  const isCovered = (row: number): boolean =>
    cover.elements.some((columnClass) => columnClasses.columns[columnClass]![row]! < r);
  return 1 + range(k).filter(isCovered).length / r;
}

/** The programme whose variables are these orbits of strategies, in this order. */
export function orbitTable(space: OrbitSpace, orbits: readonly Orbit[]): OrbitTable {
  const { columnClasses, shape } = space;
  const queryOrbits = new Map<string, number>();
  const marked = new Map<string, MarkedOrbit>();
  const byView = new Cache<MarkedOrbit>();

  function markedOrbitOf({ cover, wanted }: ServerView): MarkedOrbit {
    const query = adjust(cover, wanted, 1);
    const { key, roles, size } = columnClasses.canonical(query);
    const role = roles[query.elements.indexOf(wanted)];
    if (!queryOrbits.has(key)) queryOrbits.set(key, queryOrbits.size);
    const orbit = marked.get(`${key}:${role}`) ?? {
      query: queryOrbits.get(key)!,
      terms: new Map<number, number>(),
      share: sum(query.counts.filter((_, at) => roles[at] === role)) / shape.M,
      logQueries: Math.log(size) + columnClasses.logMatrices(query),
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
      const { key, roles } = columnClasses.canonical(query);
      return roles.map((role) => marked.get(`${key}:${role}`));
    },
  };
}

/** The marked orbits, grouped by their orbit of queries. */
export function byQuery({ queries, bounds }: OrbitTable): MarkedOrbit[][] {
  const groups = times(queries, (): MarkedOrbit[] => []);
  for (const bound of bounds) groups[bound.query]!.push(bound);
  return groups;
}

export const columnsOf = ({ columnClasses }: OrbitSpace, elements: Multiset): [Column, number][] =>
  entriesOf(elements).map(([columnClass, count]) => [columnClasses.columns[columnClass]!, count]);

const renameOrbit = ({ columns, plan }: Orbit, symmetry: readonly number[]): Orbit => ({
  columns: rename(columns, symmetry),
  plan: plan && rename(plan, symmetry),
});

/**
 * The part that draws an orbit from `support`, and then a uniform member of it: a uniform symmetry
 * is applied here, and the sampler orders the files. The members, which are very many, are never
 * listed.
 */
export function orbitPart(space: OrbitSpace, support: readonly Weighted<Orbit>[]): Part {
  const { columnClasses, shape } = space;
  const pmf = support.map(({ probability }) => probability);
  const orbits = support.map(({ value }) => value);
  const table = orbitTable(space, orbits);
  const logsByMultiset = new Cache<number[]>(4096);
  const logLikelihoodsOf = (query: Multiset): number[] =>
    table
      .lookUp(query)
      .map((orbit) => (orbit ? Math.log(termsAt(orbit, pmf)) - orbit.logQueries : -Infinity));

  return {
    ...evaluate(table, pmf),
    // `share` turns a constraint's left side back into the chance of its marked orbit.
    filesRead: (): number =>
      sum(
        table.bounds.map(
          (mark) =>
            mark.share * termsAt(mark, pmf) * filesNamedBy(columnsOf(space, mark.example), shape.r),
        ),
      ),
    distribution: {
      kind: "columns",
      columnClasses: columnClasses.columns.map(
        (_, at) => (random: Random) => columnClasses.drawColumn(at, random),
      ),
      draw(random: Random): Draw {
        const orbit = orbits[random.pick(pmf)]!;
        const symmetry = columnClasses.symmetries[random.int(columnClasses.symmetries.length)]!;
        return space.draw(renameOrbit(orbit, symmetry), random);
      },
      isShuffled: space.isShuffled,
      isRelabelled: space.isRelabelled,
    },
    logsOf(query: Query): number[] | number {
      const elements = countedIn(query).map(
        ([column, files]) => [columnClasses.columnClassOf(column) ?? -1, files] as const,
      );
      const multiset = fromCounts(elements);
      if (multiset.elements.includes(-1)) return -Infinity;
      const logs = logsByMultiset.get(keyOf(multiset), () => logLikelihoodsOf(multiset));
      return elements.map(
        ([columnClass]) => logs[multiset.elements.indexOf(columnClass)] ?? -Infinity,
      );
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
        for (const symmetry of columnClasses.symmetries) {
          const member = renameOrbit(orbit, symmetry);
          members.set(JSON.stringify(member), member);
        }
      }
      return logSum([...members.values()].map(space.logQuerySets));
    },
  };
}
