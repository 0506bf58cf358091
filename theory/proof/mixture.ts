/** A coin between decks, some with several letters, whose queries are all about all M files. */

import { logAdd, logMultinomial, logSum, sum, times } from "../../shared/numbers.ts";
import { type Figures, measure, type QueryClass } from "../strategy/measures.ts";
import type { Weighted } from "../strategy/sampler.ts";
import { ROUNDING } from "./claims.ts";
import type { Letters } from "./column-classes.ts";
import type { Walked } from "./distribution.ts";
import type { Class, Table } from "./query-classes.ts";

/** What one server learns. */
export interface Measured {
  readonly figures: Figures;
  readonly isExact: boolean;
  readonly smallestCrowd: number;
}

const tells = ({ logs }: Class): boolean => Math.max(...logs) - Math.min(...logs) >= ROUNDING;

/**
 * For each of `own`'s letters, ln of how much likelier the one letter of `flat` makes a column than
 * that letter does. Undefined unless this is the same for all of the letter's columns.
 */
function ratiosTo(flat: Letters, own: Letters, height: number): number[] | undefined {
  const byKey = new Map<string, number[]>();
  for (const { column, chance } of flat.at(height).values()) {
    if (flat.logAlike(column) > 0) return undefined;
    const key = own.keyOf(column);
    byKey.set(key, [...(byKey.get(key) ?? []), chance]);
  }
  const ratios = times(own.count, (): number[] => []);
  for (const [key, { letter, column, chance }] of own.at(height)) {
    const [theirs = [], alike] = [byKey.get(key), Math.exp(own.logAlike(column))];
    if (theirs.length < alike - 0.5) ratios[letter]!.push(-Infinity);
    ratios[letter]!.push(...theirs.map((one) => Math.log((one * alike) / chance)));
  }
  const isEven = ratios.every((all) =>
    all.every((one) => one === all[0] || Math.abs(one - all[0]!) <= ROUNDING),
  );
  return isEven ? ratios.map((all) => all[0] ?? -Infinity) : undefined;
}

/** Whether all its queries of this height have one column throughout, and so tell nothing in any distribution. */
function isBlankAt(table: Table, letters: Letters, height: number): boolean {
  for (const { height: own, counts } of table.classes()) {
    if (own !== height) continue;
    const spellings = [...letters.at(height).values()].filter(
      ({ letter }) => letter === counts[0]![0],
    );
    if (counts.length > 1 || spellings.length > 1 || letters.logAlike(spellings[0]!.column) > 0)
      return false;
  }
  return true;
}

/**
 * The coin is tossed before the wanted file is seen. So each measure is at most what it would be if
 * the server were told the coin, and is just that if no telling query can come from two decks. A
 * distribution of one letter may share such queries, since its chance to send each can be worked out.
 */
export function measureMixture(
  decks: readonly Weighted<Walked>[],
  server: number,
  M: number,
): Measured {
  const all = decks.map(({ probability, value }) => ({
    logWeight: Math.log(probability),
    table: value.tables[server]!,
    letters: value.letters!,
  }));
  const flat = all.filter(({ letters }) => letters.count === 1);
  const rest = all.filter((one) => !flat.includes(one));
  let isExact = true;
  const overlaps = rest.map((own) => {
    const heights = new Set<number>();
    if (all.length > 1)
      for (const one of own.table.classes()) if (tells(one)) heights.add(one.height);
    const byHeight = [...heights].map((height) => {
      const others = rest.filter((other) => other !== own);
      if (!others.every(({ table, letters }) => isBlankAt(table, letters, height))) isExact = false;
      const shared = flat.flatMap(({ logWeight, table, letters }) => {
        const log = logWeight + table.find(height, [[0, M]])!.logs[0]!;
        const ratios = log === -Infinity ? [] : ratiosTo(letters, own.letters, height);
        if (!ratios) isExact = false;
        return ratios?.length ? [{ log, ratios }] : [];
      });
      return [height, shared] as const;
    });
    return new Map(byHeight);
  });

  let smallestCrowd = M;
  function* classes(): Generator<QueryClass> {
    for (const [at, { logWeight, table }] of rest.entries()) {
      for (const { height, counts, logs } of table.classes()) {
        const added = ((isExact && overlaps[at]!.get(height)) || []).map(
          ({ log, ratios }) =>
            log +
            logMultinomial(counts.map(([, files]) => files)) +
            sum(counts.map(([letter, files]) => files * ratios[letter]!)),
        );
        const senders = counts.map(([, files], turn) => ({
          files,
          log: logAdd(logWeight + logs[turn]!, logSum(added)),
        }));
        const possible = sum(senders.map(({ files, log }) => (log > -Infinity ? files : 0)));
        if (possible > 0) smallestCrowd = Math.min(smallestCrowd, possible);
        yield { logCount: 0, senders };
      }
    }
  }
  const figures = measure(classes(), M, ROUNDING);
  return { figures, isExact, smallestCrowd };
}
