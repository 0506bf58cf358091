/**
 * Numbers a scheme's column classes, and finds which queries are the same up to symmetry. This is
 * what makes the optimiser's linear programme small enough to solve.
 *
 * Without the order of its files, a query is a multiset of column classes. A *symmetry* changes all
 * the columns at once, say by swapping two rows, without changing cost or leakage, so it permutes
 * the column classes. An *orbit* is a set of multisets that the symmetries turn into each other.
 *
 * For example, let the column classes be A = [0, 1], B = [1, 0] and C = [1, 1], with the swap of
 * the rows as a symmetry. {A, C} and {B, C} form an orbit of size 2. {A, B} is an orbit of size 1,
 * in which A and B play the same *role*, because a symmetry exchanges them and keeps the multiset.
 */

import type { Column } from "../../shared/formats/query.ts";
import { logMultinomial, range, sum } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { entriesOf, fromCounts, type Multiset } from "./multiset.ts";

/**
 * How a scheme groups its columns. A column class here holds columns that a strategy uses equally
 * often, for each file independently: a column and its mirror image, say.
 */
export interface ColumnClassRules {
  /** One representative column for each column class. */
  readonly columns: readonly Column[];
  /**
   * The representative of a column's class. For a column in none, any column that is not listed.
   */
  representative(column: Column): Column;
  /** ln of the number of columns in this representative's column class. */
  logColumnCount(column: Column): number;
  /**
   * A uniform column of this representative's column class. It need not rename the stripes if the
   * sampler does that afterwards (`isRelabelled`).
   */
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
  /** For each element of the multiset, a number that it shares with just those of the same role. */
  readonly roles: readonly number[];
  /** The number of multisets in the orbit. */
  readonly size: number;
}

/** Above any count, so that columnClass · SPAN + count is one exact number that sorts by both. */
const SPAN = 2 ** 26;

export class ColumnClasses {
  readonly columns: readonly Column[];
  /** Each is a permutation of the column classes' numbers. The first is the identity. */
  readonly symmetries: readonly (readonly number[])[];
  private readonly indexByColumn: ReadonlyMap<string, number>;
  /** Scratch space for a multiset under one symmetry, and for the least such image so far. */
  private readonly image: Float64Array;
  private readonly least: Float64Array;

  constructor(private readonly rules: ColumnClassRules) {
    this.columns = rules.columns;
    this.indexByColumn = new Map(
      this.columns.map((column, columnClass) => [column.join(), columnClass]),
    );
    this.image = new Float64Array(this.columns.length);
    this.least = new Float64Array(this.columns.length);
    this.symmetries = this.listSymmetries();
  }

  columnClassOf(column: Column): number | undefined {
    return this.indexByColumn.get(this.rules.representative(column).join());
  }

  /**
   * The column classes of these columns, with their counts. Undefined if some column is in none.
   */
  multisetOf(columns: Iterable<readonly [Column, number]>): Multiset | undefined {
    const entries: [number, number][] = [];
    for (const [column, count] of columns) {
      const columnClass = this.columnClassOf(column);
      if (columnClass === undefined) return undefined;
      entries.push([columnClass, count]);
    }
    return fromCounts(entries);
  }

  drawColumn(columnClass: number, random: Random): Column {
    return this.rules.drawColumn(this.columns[columnClass]!, random);
  }

  /**
   * ln of the number of matrices with this multiset of column classes: the orders of the files,
   * times each file's choice of a column within its column class.
   */
  logMatrices(multiset: Multiset): number {
    const logChoices = entriesOf(multiset).map(
      ([columnClass, count]) => count * this.rules.logColumnCount(this.columns[columnClass]!),
    );
    return logMultinomial(multiset.counts) + sum(logChoices);
  }

  /** Whether no symmetry gives a multiset that sorts earlier. True of exactly one in each orbit. */
  isLeast(multiset: Multiset): boolean {
    this.compareImage(multiset, this.symmetries[0]!);
    this.keepImage(multiset);
    return this.symmetries.every((symmetry) => this.compareImage(multiset, symmetry) >= 0);
  }

  /**
   * Names an orbit by its least member. The symmetries that lead to that member (`ties`) are as
   * many as those that keep the multiset, so the orbit's size is the number of symmetries over
   * `ties`.
   */
  canonical(multiset: Multiset): Canonical {
    const { elements } = multiset;
    let roles: number[] = [];
    let ties = 0;
    this.least[0] = Infinity;
    for (const symmetry of this.symmetries) {
      const order = this.compareImage(multiset, symmetry);
      if (order < 0) {
        this.keepImage(multiset);
        roles = elements.map((columnClass) => symmetry[columnClass]!);
        ties = 1;
      } else if (order === 0) {
        roles = roles.map((role, at) => Math.min(role, symmetry[elements[at]!]!));
        ties++;
      }
    }
    const key = elements.map((_, at) => this.least[at]).join();
    return { key, roles, size: this.symmetries.length / ties };
  }

  /**
   * Applies a symmetry and sorts the result into `image`. Negative if that comes before `least`,
   * and zero if they are equal. It allocates nothing, as it runs for every multiset under every
   * symmetry.
   */
  private compareImage({ elements, counts }: Multiset, symmetry: readonly number[]): number {
    const { image, least } = this;
    for (let filled = 0; filled < elements.length; filled++) {
      const code = symmetry[elements[filled]!]! * SPAN + counts[filled]!;
      let at = filled;
      for (; at > 0 && image[at - 1]! > code; at--) image[at] = image[at - 1]!;
      image[at] = code;
    }
    for (let at = 0; at < elements.length; at++) {
      if (image[at] !== least[at]) return image[at]! - least[at]!;
    }
    return 0;
  }

  private keepImage({ elements }: Multiset): void {
    for (let at = 0; at < elements.length; at++) this.least[at] = this.image[at]!;
  }

  private listSymmetries(): number[][] {
    const { mirror, permuteRows } = this.rules;
    let group = [range(this.columns.length)];
    /** Adds the cosets of the group so far that these changes lead to. */
    const extend = (changes: ((column: Column) => Column)[]): void => {
      const moves = changes.map((change) =>
        this.columns.map((c) => this.columnClassOf(change(c))!),
      );
      group = group.concat(
        moves.flatMap((move) =>
          group.map((symmetry) => symmetry.map((columnClass) => move[columnClass]!)),
        ),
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
