/** What ZYQT, ZTSL and OLR have in common (§III and §IV of the paper). */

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
  logCount(shape: Shape): number;
  has(shape: Shape, column: Column): boolean;
  draw(shape: Shape, random: Random): Column;
}

/**
 * A strategy is a list of columns. They make the first server's query, and each further server's
 * has 1 more, mod n, in the wanted column. `total` is the sum of a list of columns, mod n.
 */
export interface PaperRules {
  readonly columns: ColumnSet;
  /** Whether columns with this sum form a strategy. */
  admits(shape: Shape, total: Column): boolean;
  /** `admits`, and the column set, in words. */
  readonly requirement: string;
  /** If present, a strategy has only the M − 1 cover columns, and this is the wanted one. */
  wantedColumn?(shape: Shape, total: Column): Column;
  /** A uniform strategy, for a scheme in which a query's columns are not independent. */
  draw?(shape: Shape, random: Random): Column[];
  /** For a scheme whose columns a strategy file may give by their first entries. */
  columnFrom?(shape: Shape, first: number): Column;
  /** Whether M columns with this sum form a query. */
  sends(total: Column): boolean;
  /** ln of the number of queries. The uniform strategy sends each equally often. */
  logQueries(shape: Shape): number;
  /** ln of roughly the fraction of lists of columns that `admits` passes. */
  logAdmitted(shape: Shape): number;
  /** Symmetries besides permuting the files. The mirror is x → (r − 1 − x) mod n. */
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

export const widthOf = (rules: PaperRules, { M }: Shape): number =>
  rules.wantedColumn ? M - 1 : M;

export function isStrategy(rules: PaperRules, shape: Shape, columns: readonly Column[]): boolean {
  return (
    columns.length === widthOf(rules, shape) &&
    columns.every((column) => rules.columns.has(shape, column)) &&
    rules.admits(shape, totalOf(shape, columns))
  );
}

/** The wanted column at each of the N servers, time-shared by `rotation` (Definition 2). */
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

/** For strategies that fix which file has which column, and so cannot be left to the dealer. */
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
