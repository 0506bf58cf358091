/**
 * What ZYQT, ZTSL and OLR have in common (§III and §IV of the paper): how a strategy becomes N
 * queries. Each of the three fills in `PaperRules`. "Strategy" has the paper's sense here: one
 * outcome s of the client's random choice. Entries below r = n − k name stripes, and the others are
 * dummies.
 */

import type { Matrix } from "../../../shared/field/field.ts";
import {
  type Column,
  formFor,
  fromMatrix,
  type Query,
  transpose,
} from "../../../shared/formats/query.ts";
import { logFalling, mod, range, times } from "../../../shared/numbers.ts";
import { distinct, type Random } from "../../../shared/random.ts";
import type { Shape } from "../../../shared/shape.ts";
import type { QueryDistribution } from "../../strategy/sampler.ts";

/** The columns that a scheme may use. It is closed under adding a constant mod n. */
export interface ColumnSet {
  list(shape: Shape): Column[];
  /** ln of the number of columns. */
  logCount(shape: Shape): number;
  has(shape: Shape, column: Column): boolean;
  /** A uniform column. */
  draw(shape: Shape, random: Random): Column;
}

/**
 * A strategy is a list of columns. They make the first server's query, and each further server gets
 * 1 more, mod n, in the wanted file's column. With n = 3, if the first server gets [0, 1] there,
 * the next two get [1, 2] and [2, 0]. Below, `total` is the sum of a list of columns, row by row,
 * mod n.
 */
export interface PaperRules {
  readonly columns: ColumnSet;
  /** Whether columns with this sum form a strategy. */
  admits(shape: Shape, total: Column): boolean;
  /** What a strategy must be, in words, for the message that refuses one in a strategy file. */
  readonly requirement: string;
  /** If present, a strategy has only the M − 1 cover columns, and this is the wanted one. */
  wantedColumn?(shape: Shape, total: Column): Column;
  /**
   * Draws a uniform strategy. Only a scheme in which a query's columns are not independent needs
   * it.
   */
  draw?(shape: Shape, random: Random): Column[];
  /**
   * The column with this first entry, for a scheme whose strategy files may give only the first
   * row.
   */
  columnFrom?(shape: Shape, first: number): Column;
  /** Whether M columns with this sum are a query that some server can get. */
  sends(total: Column): boolean;
  /** ln of the number of queries. The uniform strategy sends each equally often. */
  logQueries(shape: Shape): number;
  /** ln of roughly the fraction of lists of columns that `admits` passes. */
  logAdmitted(shape: Shape): number;
  /**
   * The changes, besides reordering the files, that map strategies to strategies with the same rate
   * and leakage. `rows` is reordering the rows. The *mirror* replaces each entry x by (r − 1 − x)
   * mod n, which keeps stripes stripes and dummies dummies: with n = 5 and r = 2 it swaps 0 with 1,
   * and 2 with 4. It may be applied to each column separately, only to all columns together, or not
   * at all.
   */
  readonly symmetry: { readonly rows: boolean; readonly mirror: "each" | "together" | "none" };
}

/** The paper's P(n, k): k distinct entries below n. */
export const distinctColumns: ColumnSet = {
  list({ n, k }: Shape): Column[] {
    const longer = (column: Column): Column[] =>
      range(n).flatMap((entry) => (column.includes(entry) ? [] : [[...column, entry]]));
    return range(k).reduce<Column[]>((columns) => columns.flatMap(longer), [[]]);
  },
  logCount: ({ n, k }: Shape): number => logFalling(n, k),
  has: ({ n, k }: Shape, column: Column): boolean =>
    column.length === k && column.every((entry, row) => entry < n && column.indexOf(entry) === row),
  draw: ({ n, k }: Shape, random: Random): Column => distinct(random, k, n),
};

export const shift = ({ n }: Shape, column: Column, by: number): Column =>
  column.map((entry) => (entry + by) % n);

export const negate = ({ n }: Shape, column: Column): Column =>
  column.map((entry) => mod(-entry, n));

/** The sum mod n, with each column taken `counts` times, or once. */
export function totalOf(
  { n, k }: Shape,
  columns: readonly Column[],
  counts?: readonly number[],
): Column {
  return times(k, (row) => {
    let total = 0;
    for (let at = 0; at < columns.length; at++) total += columns[at]![row]! * (counts?.[at] ?? 1);
    return total % n;
  });
}

/** The number of columns in a strategy. */
export const widthOf = (rules: PaperRules, { M }: Shape): number =>
  rules.wantedColumn ? M - 1 : M;

export function isStrategy(rules: PaperRules, shape: Shape, columns: readonly Column[]): boolean {
  return (
    columns.length === widthOf(rules, shape) &&
    columns.every((column) => rules.columns.has(shape, column)) &&
    rules.admits(shape, totalOf(shape, columns))
  );
}

/**
 * The wanted column at each of the N servers: server j gets `column` + j + `rotation`, mod n. Time
 * sharing (Definition 2) is a uniform `rotation`, which gives every server the same distribution of
 * queries.
 */
export const shifts = (shape: Shape, column: Column, rotation: number): Column[] =>
  times(shape.N, (server) => shift(shape, column, server + rotation));

/** The queries of a strategy to the N servers. */
export function paperQueries(
  rules: PaperRules,
  shape: Shape,
  strategy: readonly Column[],
  wanted: number,
  rotation: number,
): Matrix[] {
  const columns = rules.wantedColumn
    ? strategy.toSpliced(wanted, 0, rules.wantedColumn(shape, totalOf(shape, strategy)))
    : strategy;
  return shifts(shape, columns[wanted]!, rotation).map((own) =>
    transpose(columns.with(wanted, own)),
  );
}

/**
 * The query distribution that draws a whole strategy, and sends it with time sharing. Such a
 * strategy fixes which file has which column, so the sampler cannot place the columns as it does
 * for other schemes. This is therefore a custom distribution, which is told the wanted file.
 */
export const paperDistribution = (
  rules: PaperRules,
  shape: Shape,
  draw: (random: Random) => readonly Column[],
): QueryDistribution => ({
  kind: "custom",
  sample: (wanted: number, random: Random): Query[] =>
    paperQueries(rules, shape, draw(random), wanted, random.int(shape.n)).map((matrix) =>
      fromMatrix(matrix, formFor(shape.r, shape.n), shape.M),
    ),
});
