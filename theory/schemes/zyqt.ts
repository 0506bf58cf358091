/**
 * ZYQT: Zhu, Yan, Qi and Tang (IEEE Trans. Inf. Forens. Secur. 15, 2020), as made weakly private in
 * §III-A of the paper. This file gives its rules, and paper-scheme.ts makes a scheme of them.
 *
 * A strategy is any M columns of P(n, k), that is, of k distinct entries below n. They are the
 * first server's query, and each further server gets 1 more, mod n, in the wanted file's column.
 * For example, n = 3 and k = 2 give 6 columns, and so 36 strategies for two files.
 */

import type { Shape } from "../../shared/shape.ts";
import { distinctColumns } from "./paper/rules.ts";
import { paperScheme } from "./paper-scheme.ts";
import type { ProgrammeScheme } from "./scheme.ts";

export const zyqt: ProgrammeScheme = paperScheme("zyqt", {
  columns: distinctColumns,
  admits: (): boolean => true,
  requirement: "k rows of M entries below n, with no entry twice in a column",
  sends: (): boolean => true,
  logQueries: (shape: Shape): number => shape.M * distinctColumns.logCount(shape),
  logAdmitted: (): number => 0,
  // The columns are independent, so each can be mirrored without regard to the others.
  symmetry: { rows: true, mirror: "each" },
});
