/** Columns as numbered letters, and the symmetries that rename all the columns of a matrix. */

import type { Column } from "../../shared/formats/query.ts";
import { logMultinomial, range, sum } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { entriesOf, fromCounts, type Multiset } from "./multiset.ts";

/**
 * A *letter* is a class of columns that a strategy treats alike, column by column: a column and
 * its mirror image, say. The columns of the class are the letter's *spellings*.
 */
export interface ColumnClassRules {
  /** One column for each letter. */
  readonly columns: readonly Column[];
  /** The listed column of the same letter. For a column of no letter, any unlisted one. */
  representative(column: Column): Column;
  logColumnCount(column: Column): number;
  /** A uniform spelling, but for what the dealer relabels. */
  drawColumn(column: Column, random: Random): Column;
  /** Whether the order of the rows is a symmetry. */
  readonly permuteRows: boolean;
  /** A further symmetry, which is its own inverse and commutes with row orders. */
  readonly mirror?: (column: Column) => Column;
}

/** The orbit of a multiset under the symmetries. */
export interface Canonical {
  /** The same for every member of the orbit. */
  readonly key: string;
  /** For each letter of the multiset, a name shared just by the letters that play its role. */
  readonly roles: readonly number[];
  /** The number of multisets in the orbit. */
  readonly size: number;
}

/** Above any count, so that letter · SPAN + count sorts by letter and stays exact. */
const SPAN = 2 ** 26;

export class ColumnClasses {
  readonly columns: readonly Column[];
  /** Each maps letter to letter. The first is the identity. */
  readonly symmetries: readonly (readonly number[])[];
  private readonly letters: ReadonlyMap<string, number>;
  private readonly image: Float64Array;
  private readonly least: Float64Array;

  constructor(private readonly lettering: ColumnClassRules) {
    this.columns = lettering.columns;
    this.letters = new Map(this.columns.map((column, letter) => [column.join(), letter]));
    this.image = new Float64Array(this.columns.length);
    this.least = new Float64Array(this.columns.length);
    this.symmetries = this.listSymmetries();
  }

  columnClassOf(column: Column): number | undefined {
    return this.letters.get(this.lettering.representative(column).join());
  }

  /** Undefined if some column belongs to no letter. */
  multisetOf(columns: Iterable<readonly [Column, number]>): Multiset | undefined {
    const entries: [number, number][] = [];
    for (const [column, count] of columns) {
      const letter = this.columnClassOf(column);
      if (letter === undefined) return undefined;
      entries.push([letter, count]);
    }
    return fromCounts(entries);
  }

  drawColumn(letter: number, random: Random): Column {
    return this.lettering.drawColumn(this.columns[letter]!, random);
  }

  /** ln of the number of matrices whose columns make up this multiset. */
  logMatrices(multiset: Multiset): number {
    const spellings = entriesOf(multiset).map(
      ([letter, count]) => count * this.lettering.logColumnCount(this.columns[letter]!),
    );
    return logMultinomial(multiset.counts) + sum(spellings);
  }

  /** True of exactly one multiset in each orbit. */
  isLeast(multiset: Multiset): boolean {
    this.compareImage(multiset, this.symmetries[0]!);
    this.keepImage(multiset);
    return this.symmetries.every((symmetry) => this.compareImage(multiset, symmetry) >= 0);
  }

  canonical(multiset: Multiset): Canonical {
    const { elements: letters } = multiset;
    let roles: number[] = [];
    let ties = 0;
    this.least[0] = Infinity;
    for (const symmetry of this.symmetries) {
      const order = this.compareImage(multiset, symmetry);
      if (order < 0) {
        this.keepImage(multiset);
        roles = letters.map((letter) => symmetry[letter]!);
        ties = 1;
      } else if (order === 0) {
        roles = roles.map((role, at) => Math.min(role, symmetry[letters[at]!]!));
        ties++;
      }
    }
    const key = letters.map((_, at) => this.least[at]).join();
    return { key, roles, size: this.symmetries.length / ties };
  }

  /** Sorts the renamed multiset into `image`, and compares it with `least`. */
  private compareImage(
    { elements: letters, counts }: Multiset,
    symmetry: readonly number[],
  ): number {
    const { image, least } = this;
    for (let filled = 0; filled < letters.length; filled++) {
      const code = symmetry[letters[filled]!]! * SPAN + counts[filled]!;
      let at = filled;
      for (; at > 0 && image[at - 1]! > code; at--) image[at] = image[at - 1]!;
      image[at] = code;
    }
    for (let at = 0; at < letters.length; at++) {
      if (image[at] !== least[at]) return image[at]! - least[at]!;
    }
    return 0;
  }

  private keepImage({ elements: letters }: Multiset): void {
    for (let at = 0; at < letters.length; at++) this.least[at] = this.image[at]!;
  }

  private listSymmetries(): number[][] {
    const { mirror, permuteRows } = this.lettering;
    let group = [range(this.columns.length)];
    /** Adds the cosets of the group so far that these changes lead to. */
    const extend = (changes: ((column: Column) => Column)[]): void => {
      const moves = changes.map((change) =>
        this.columns.map((c) => this.columnClassOf(change(c))!),
      );
      group = group.concat(
        moves.flatMap((move) => group.map((symmetry) => symmetry.map((letter) => move[letter]!))),
      );
    };
    // Every order of rows 0 … last is an order of the earlier rows, then at most one swap.
    for (let last = 1; permuteRows && last < this.columns[0]!.length; last++) {
      extend(range(last).map((row) => (c: Column) => c.with(row, c[last]!).with(last, c[row]!)));
    }
    if (mirror) extend([mirror]);
    return group;
  }
}
