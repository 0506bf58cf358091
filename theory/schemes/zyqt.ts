/**
 * ZYQT: Zhu, Yan, Qi and Tang (IEEE Trans. Inf. Forens. Secur. 15, 2020), as made weakly private
 * in §III-A of the paper. A strategy is any M columns of P(n, k).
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
  symmetry: { rows: true, mirror: "each" },
});
