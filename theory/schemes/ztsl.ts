/**
 * ZTSL: Construction A of Zhou, Tian, Sun and Liu (IEEE Trans. Inf. Theory 66, 2020), as made
 * weakly private in §III-A of the paper. This file gives its rules, and paper-scheme.ts makes a
 * scheme of them.
 *
 * A strategy is M numbers that sum to 0 mod n. They are the first row of the first server's query,
 * and each further row is 1 more, mod n. For example, with n = 3 and k = 2 the strategy (1, 2)
 * gives the rows [1, 2] and [2, 0].
 */

import type { Column } from "../../shared/formats/query.ts";
import { times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import type { ColumnSet } from "./paper/rules.ts";
import { paperScheme } from "./paper-scheme.ts";
import type { ProgrammeScheme } from "./scheme.ts";

/**
 * The column `first`, `first` + 1, … mod n: with n = 5 and k = 3, the number 4 gives [4, 0, 1]. The
 * first entry is not reduced, so that a number out of range in a strategy file is refused.
 */
const runFrom = ({ n, k }: Shape, first: number): Column =>
  times(k, (row) => (row === 0 ? first : (first + row) % n));

const runs: ColumnSet = {
  list: (shape: Shape): Column[] => times(shape.n, (first) => runFrom(shape, first)),
  logCount: ({ n }: Shape): number => Math.log(n),
  has: ({ n, k }: Shape, column: Column): boolean =>
    column.length === k && column.every((entry, row) => entry === (column[0]! + row) % n),
  draw: (shape: Shape, random: Random): Column => runFrom(shape, random.int(shape.n)),
};

export const ztsl: ProgrammeScheme = paperScheme("ztsl", {
  columns: runs,
  admits: (_shape: Shape, total: Column): boolean => total[0] === 0,
  requirement: "M entries below n that sum to 0 mod n",
  columnFrom: runFrom,
  // Shifting the wanted column gives the first row any sum, so all n^M choices of columns are
  // queries.
  sends: (): boolean => true,
  logQueries: ({ M, n }: Shape): number => M * Math.log(n),
  logAdmitted: ({ n }: Shape): number => -Math.log(n),
  symmetry: { rows: false, mirror: "none" },
});
