/**
 * The first step of the proof by parts (docs/proof.md): list every column of every column class of
 * a query distribution, with its probability, and check that no column is in two column classes.
 *
 * For example, take one row and two stripes, so that the entries 0 and 1 name stripes and 2 is a
 * dummy. Column class 0 might hold [2] alone, and column class 1 might hold [0] and [1], each with
 * probability 1/2. Any column then belongs to just one of them, so the proof can count how many of
 * a query's columns are in each. In this file a column class is its number in the distribution's
 * list.
 */

import { Cache } from "../../shared/cache.ts";
import type { Column } from "../../shared/formats/query.ts";
import { logFalling, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { type ColumnDistribution, fitted } from "../strategy/sampler.ts";
import { Unprovable } from "./claims.ts";

/**
 * Runs a random procedure once for each way in which its random choices can fall, and gives each
 * result with its probability.
 */
export type Walk = <T>(draw: (random: Random) => T) => Iterable<[result: T, chance: number]>;

export interface ListedColumn {
  readonly columnClass: number;
  /** Where several columns share a key (see `keyOf`), one of them stands for all. */
  readonly column: Column;
  /** The probability that a column drawn from this column class has this key. */
  chance: number;
}

/** All the columns that can appear in queries of one height, by their `keyOf`. */
export type ColumnsByKey = ReadonlyMap<string, ListedColumn>;

/** The columns of all the column classes of one query distribution. */
export class ColumnClassTable {
  /** How many column classes there are. */
  readonly count: number;
  /** For each column class, its columns with their probabilities. A column may be listed twice. */
  private readonly walked: (readonly [Column, number])[][];
  private readonly byLength = new Cache<ColumnsByKey>();
  private readonly dummiesByHeight = new Cache<number[][]>();

  constructor(
    private readonly distribution: ColumnDistribution,
    private readonly stripes: number,
    walk: Walk,
  ) {
    this.count = distribution.columnClasses.length;
    this.walked = distribution.columnClasses.map((columnClass) =>
      typeof columnClass === "function"
        ? [...walk(columnClass)]
        : columnClass.map((column) => [column, 1 / columnClass.length]),
    );
  }

  /**
   * A name for the column. Under `isRelabelled` the sampler renames the stripes at random, so
   * columns that differ only in the names of their stripes are equally likely, and share a key.
   * Stripes are then numbered in order of appearance: with 3 stripes, [2, 3, 0] and [1, 3, 2] both
   * have the key "0,3,1".
   */
  keyOf(column: Column): string {
    if (!this.distribution.isRelabelled) return column.join();
    const used = this.usedIn(column);
    return column.map((entry) => (entry < this.stripes ? used.indexOf(entry) : entry)).join();
  }

  /**
   * ln of how many columns share this one's key. With 3 stripes that are renamed, a column that
   * uses two of them shares its key among 3 · 2 = 6 columns. With no renaming it is ln 1 = 0.
   */
  logAlike(column: Column): number {
    return this.distribution.isRelabelled
      ? logFalling(this.stripes, this.usedIn(column).length)
      : 0;
  }

  /**
   * The columns as they appear in a query whose columns have `length` entries: the sampler cuts a
   * longer column short, and fills a shorter one with dummies. This is the first check of the
   * proof, and throws Unprovable if some column is then in two column classes.
   */
  at(length: number): ColumnsByKey {
    return this.byLength.get(`${length}`, () => {
      const byKey = new Map<string, ListedColumn>();
      for (const [columnClass, columns] of this.walked.entries()) {
        for (const [whole, chance] of columns) {
          const column = times(length, (entry) => fitted(whole, entry, this.stripes));
          const key = this.keyOf(column);
          const known = byKey.get(key) ?? { columnClass, column, chance: 0 };
          if (known.columnClass !== columnClass)
            throw new Unprovable(`the column ${key} is in two column classes`);
          known.chance += chance;
          byKey.set(key, known);
        }
      }
      return byKey;
    });
  }

  /** For each column class and row, the probability of a dummy there. The rate depends on it. */
  dummies(height: number): number[][] {
    return this.dummiesByHeight.get(`${height}`, () => this.countDummies(height));
  }

  private countDummies(height: number): number[][] {
    const chances = times(this.count, () => times(height, () => 0));
    for (const { columnClass, column, chance } of this.at(height).values())
      for (const [row, entry] of column.entries())
        if (entry >= this.stripes) chances[columnClass]![row]! += chance;
    return chances.map((rows) => rows.map((chance) => Math.min(1, chance)));
  }

  /** The rows in which some column of this column class names a stripe, and not a dummy. */
  realRows(columnClass: number): number[] {
    const rows = this.walked[columnClass]!.flatMap(([column]) =>
      column.flatMap((entry, row) => (entry < this.stripes ? [row] : [])),
    );
    return [...new Set(rows)];
  }

  /** The stripes that the column names, in order of first appearance. */
  private usedIn(column: Column): number[] {
    return [...new Set(column.filter((entry) => entry < this.stripes))];
  }
}
