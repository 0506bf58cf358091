/** The paper's programme as it stands: one variable for each strategy, one y for each query. */

import { sum } from "../../../shared/numbers.ts";
import { queryId } from "../../../shared/protocol/histogram.ts";
import {
  answeredRows,
  type Column,
  type Query,
  transpose,
} from "../../../shared/protocol/query.ts";
import type { Random } from "../../../shared/random.ts";
import type { Shape } from "../../../shared/shape.ts";
import { type QueryClass, sentBy } from "../../strategy/measures/classes.ts";
import { type Bound, evaluate, type Programme, termsAt } from "../../strategy/programme.ts";
import { type Part, sameForAll, type Weighted } from "../../strategy/strategy.ts";
import { type PaperRules, paperQueries } from "./rules.ts";

interface LiteralProgramme extends Programme {
  /** The cost of each strategy, for each wanted file. */
  readonly costsByFile: readonly (readonly number[])[];
  readonly entries: readonly {
    readonly query: Query;
    readonly byFile: ReadonlyMap<number, Bound>;
  }[];
  /** P(q|m) as a function of the PMF, for the files that can send q. */
  lookUp(query: Query): ReadonlyMap<number, Bound> | undefined;
}

export function literalProgramme(
  rules: PaperRules,
  shape: Shape,
  strategies: readonly (readonly Column[])[],
): LiteralProgramme {
  const { M, n, k, r } = shape;
  const idOf = (query: Query): string => queryId(JSON.stringify(query));
  const table = new Map<string, { index: number; query: Query; byFile: Map<number, Bound> }>();

  function record(query: Query, wanted: number, variable: number): void {
    const id = idOf(query);
    const entry = table.get(id) ?? { index: table.size, query, byFile: new Map<number, Bound>() };
    const bound = entry.byFile.get(wanted) ?? { query: entry.index, terms: new Map() };
    bound.terms.set(variable, (bound.terms.get(variable) ?? 0) + 1 / n);
    entry.byFile.set(wanted, bound);
    table.set(id, entry);
  }

  const costsByFile = strategies.map((strategy, variable) =>
    Array.from({ length: M }, (_, wanted) => {
      // The first n servers get the n shifts, which under time sharing each server sees in turn.
      const queries = paperQueries(rules, shape, strategy, wanted, 0).slice(0, n);
      for (const query of queries) record(query, wanted, variable);
      return sum(queries.map((query) => answeredRows(query, r))) / (r * k);
    }),
  );
  return {
    costs: costsByFile.map((costs) => sum(costs) / M),
    costsByFile,
    queries: table.size,
    entries: [...table.values()],
    bounds: [...table.values()].flatMap(({ byFile }) => [...byFile.values()]),
    lookUp: (query: Query): Map<number, Bound> | undefined => table.get(idOf(query))?.byFile,
  };
}

/** A PMF over listed strategies, as a researcher writes it by hand. */
export function literalPart(
  rules: PaperRules,
  shape: Shape,
  support: readonly Weighted<readonly Column[]>[],
): Part {
  const pmf = support.map(({ probability }) => probability);
  const strategies = support.map(({ value }) => value);
  const programme = literalProgramme(rules, shape, strategies);
  return {
    ...evaluate(programme, pmf),
    costFor: (wanted: number): number =>
      sum(programme.costsByFile.map((costs, at) => pmf[at]! * costs[wanted]!)),
    sample: (wanted: number, random: Random): Query[] =>
      paperQueries(rules, shape, strategies[random.pick(pmf)]!, wanted, random.int(shape.n)),
    logLikelihoods(query: Query): Float64Array {
      const logs = sameForAll(shape.M, -Infinity);
      for (const [m, bound] of programme.lookUp(query) ?? [])
        logs[m] = Math.log(termsAt(bound, pmf));
      return logs;
    },
    classes: (): QueryClass[] =>
      programme.entries.map(({ query, byFile }) => ({
        logCount: 0,
        senders: sentBy(
          [...byFile.values()].map((bound) => ({ files: 1, log: Math.log(termsAt(bound, pmf)) })),
          shape.M,
        ),
        columns: transpose(query).map((column) => [column, 1]),
      })),
    logQuerySets: (): number => Math.log(programme.bounds.length / shape.M),
  };
}
