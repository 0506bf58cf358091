/**
 * The input of the paper's linear programme as it is written, with one variable for each strategy.
 * The benchmark and the tests compare our smaller programme, which merges symmetric strategies,
 * with it.
 */
import type { Column } from "../../shared/formats/query.ts";
import { range } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { type PaperRules, totalOf, widthOf } from "../../theory/schemes/paper/rules.ts";

/**
 * Every strategy of one of the paper's schemes, each as a list of columns. It tries every list of
 * the right width and keeps those that the scheme admits. That is exponential, so keep M and N
 * small.
 */
export function listStrategies(rules: PaperRules, shape: Shape): Column[][] {
  const columns = rules.columns.list(shape);
  const wider = (list: Column[]): Column[][] => columns.map((column) => [...list, column]);
  return range(widthOf(rules, shape))
    .reduce<Column[][]>((lists) => lists.flatMap(wider), [[]])
    .filter((list) => rules.admits(shape, totalOf(shape, list)));
}
