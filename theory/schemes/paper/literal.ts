/** The paper's programme as it stands: one variable for each strategy, one y for each query. */

import { hash } from "node:crypto";
import type { Matrix } from "../../../shared/field/field.ts";
import { type Column, matrixOf, type Query, transpose } from "../../../shared/formats/query.ts";
import { sum, times } from "../../../shared/numbers.ts";
import type { Shape } from "../../../shared/shape.ts";
import type { Part } from "../../strategy/blend.ts";
import { type QueryClass, sentBy } from "../../strategy/measures.ts";
import { evaluate, type Programme, type QueryBound, termsAt } from "../../strategy/programme.ts";
import type { Weighted } from "../../strategy/sampler.ts";
import { type PaperRules, paperDistribution, paperQueries } from "./rules.ts";

type Entry = { index: number; query: Matrix; byFile: Map<number, QueryBound> };

interface LiteralProgramme extends Programme {
  /** The cost of each strategy, for each wanted file. */
  readonly costsByFile: readonly (readonly number[])[];
  readonly entries: readonly Entry[];
  /** P(q|m) as a function of the PMF, for the files that can send q. */
  lookUp(query: Matrix): ReadonlyMap<number, QueryBound> | undefined;
}

export function literalProgramme(
  rules: PaperRules,
  shape: Shape,
  strategies: readonly (readonly Column[])[],
): LiteralProgramme {
  const { M, n, k, r } = shape;
  const idOf = (query: Matrix): string => hash("sha256", query.join(";"), "base64");
  const table = new Map<string, Entry>();

  function record(query: Matrix, wanted: number, variable: number): void {
    const id = idOf(query);
    const entry = table.get(id) ?? {
      index: table.size,
      query,
      byFile: new Map<number, QueryBound>(),
    };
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
      return queries.flat().filter((row) => row.some((entry) => entry < r)).length / (r * k);
    }),
  );
  return {
    costs: costsByFile.map((costs) => sum(costs) / M),
    costsByFile,
    queries: table.size,
    entries: [...table.values()],
    bounds: [...table.values()].flatMap(({ byFile }) => [...byFile.values()]),
    lookUp: (query: Matrix): Map<number, QueryBound> | undefined => table.get(idOf(query))?.byFile,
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
    distribution: paperDistribution(rules, shape, (random) => strategies[random.pick(pmf)]!),
    logsOf(query: Query): number[] {
      const byFile = programme.lookUp(matrixOf(query, shape.M));
      return times(shape.M, (m) => Math.log(byFile?.has(m) ? termsAt(byFile.get(m)!, pmf) : 0));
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
