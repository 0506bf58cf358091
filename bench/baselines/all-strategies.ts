import type { Column } from "../../shared/formats/query.ts";
import { range } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { type PaperRules, totalOf, widthOf } from "../../theory/schemes/paper/rules.ts";

/** Every strategy, for the literal programme. They multiply fast: keep to small shapes. */
export function listStrategies(rules: PaperRules, shape: Shape): Column[][] {
  const columns = rules.columns.list(shape);
  const wider = (list: Column[]): Column[][] => columns.map((column) => [...list, column]);
  return range(widthOf(rules, shape))
    .reduce<Column[][]>((lists) => lists.flatMap(wider), [[]])
    .filter((list) => rules.admits(shape, totalOf(shape, list)));
}
