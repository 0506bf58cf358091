/** Walks a distribution's letters: which columns each one spells, and how often. */

import { Cache } from "../../shared/cache.ts";
import type { Column } from "../../shared/formats/query.ts";
import { logFalling, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { type ColumnDistribution, fitted } from "../strategy/sampler.ts";
import { Unprovable } from "./claims.ts";

/** Runs a draw once for each way in which its choices can fall. */
export type Walk = <T>(draw: (random: Random) => T) => Iterable<[result: T, chance: number]>;

export interface Spelling {
  readonly letter: number;
  readonly column: Column;
  /** Among the spellings of its letter. */
  chance: number;
}

/** A distribution's letters as they stand in queries whose columns have so many entries, by `keyOf`. */
export type Spellings = ReadonlyMap<string, Spelling>;

export class Letters {
  readonly count: number;
  private readonly walked: (readonly [Column, number])[][];
  private readonly byLength = new Cache<Spellings>();
  private readonly dummiesByHeight = new Cache<number[][]>();

  constructor(
    private readonly distribution: ColumnDistribution,
    private readonly stripes: number,
    walk: Walk,
  ) {
    this.count = distribution.columnClasses.length;
    this.walked = distribution.columnClasses.map((letter) =>
      typeof letter === "function"
        ? [...walk(letter)]
        : letter.map((column) => [column, 1 / letter.length]),
    );
  }

  /** Columns that the dealer's relabelling turns into each other have one key. */
  keyOf(column: Column): string {
    if (!this.distribution.isRelabelled) return column.join();
    const used = this.usedIn(column);
    return column.map((entry) => (entry < this.stripes ? used.indexOf(entry) : entry)).join();
  }

  /** ln of how many columns have this one's key. The dealer makes them equally likely. */
  logAlike(column: Column): number {
    return this.distribution.isRelabelled
      ? logFalling(this.stripes, this.usedIn(column).length)
      : 0;
  }

  /** The first check: a server can tell a column's letter from the column. */
  at(length: number): Spellings {
    return this.byLength.get(`${length}`, () => {
      const spellings = new Map<string, Spelling>();
      for (const [letter, columns] of this.walked.entries()) {
        for (const [whole, chance] of columns) {
          const column = times(length, (entry) => fitted(whole, entry, this.stripes));
          const key = this.keyOf(column);
          const known = spellings.get(key) ?? { letter, column, chance: 0 };
          if (known.letter !== letter) throw new Unprovable(`the column ${key} spells two letters`);
          known.chance += chance;
          spellings.set(key, known);
        }
      }
      return spellings;
    });
  }

  /** For each letter and row, the chance of a dummy there. */
  dummies(height: number): number[][] {
    return this.dummiesByHeight.get(`${height}`, () => this.countDummies(height));
  }

  private countDummies(height: number): number[][] {
    const chances = times(this.count, () => times(height, () => 0));
    for (const { letter, column, chance } of this.at(height).values())
      for (const [row, entry] of column.entries())
        if (entry >= this.stripes) chances[letter]![row]! += chance;
    return chances.map((rows) => rows.map((chance) => Math.min(1, chance)));
  }

  /** The rows in which some spelling of the letter is real. */
  realRows(letter: number): number[] {
    const rows = this.walked[letter]!.flatMap(([column]) =>
      column.flatMap((entry, row) => (entry < this.stripes ? [row] : [])),
    );
    return [...new Set(rows)];
  }

  private usedIn(column: Column): number[] {
    return [...new Set(column.filter((entry) => entry < this.stripes))];
  }
}
