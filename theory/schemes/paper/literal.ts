/**
 * The linear programme of §III-C of the paper, with no reduction by symmetry. It has a variable for
 * the probability of each strategy, and for each query q a variable that is at least P(q|m) for
 * every file m. The least sum of the latter is 2^(maximal leakage).
 *
 * It is too large to solve at most shapes, so the optimiser uses orbits.ts. This one gives the
 * figures of a strategy file that lists strategies one by one, and the tests check the reduced
 * programme against it.
 */

import { sha256Hex } from "#runtime";
import type { Matrix } from "../../../shared/field/field.ts";
import { type Column, matrixOf, type Query, transpose } from "../../../shared/formats/query.ts";
import { sum, times } from "../../../shared/numbers.ts";
import type { Shape } from "../../../shared/shape.ts";
import { filesNamedBy, type Part } from "../../strategy/blend.ts";
import { type QueryClass, sentBy } from "../../strategy/measures.ts";
import { evaluate, type Programme, type QueryBound, termsAt } from "../../strategy/programme.ts";
import type { Weighted } from "../../strategy/sampler.ts";
import { type PaperRules, paperDistribution, paperQueries } from "./rules.ts";

/**
 * A query q. For each file m that can send it, `byFile` has P(q|m) as a linear function of the PMF.
 */
type Entry = { index: number; query: Matrix; byFile: Map<number, QueryBound> };

interface LiteralProgramme extends Programme {
  /** 1 / rate, by strategy and then by wanted file. */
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
  const idOf = (query: Matrix): string => sha256Hex(query.join(";"));
  const table = new Map<string, Entry>();

  /**
   * Adds 1/n to the weight of strategy number `variable` in P(query | wanted): one of its n shifts.
   */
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
      // The first n servers get the n shifts of the wanted column. Under time sharing, any one
      // server gets each of these with the chance 1/n.
      const queries = paperQueries(rules, shape, strategy, wanted, 0).slice(0, n);
      for (const query of queries) record(query, wanted, variable);
      // A row is answered only if it names a stripe, that is, has an entry below r = n − k. Of the
      // wanted file, n servers deliver r k symbols.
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

/**
 * The part that draws one of these strategies with the given probabilities. They need not treat the
 * files alike, so the download may depend on the wanted file.
 */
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
    filesRead: (): number =>
      sum(
        programme.entries.map(({ query, byFile }) => {
          const chance = sum([...byFile.values()].map((bound) => termsAt(bound, pmf))) / shape.M;
          const columns = transpose(query).map((column) => [column, 1] as const);
          return chance * filesNamedBy(columns, shape.r);
        }),
      ),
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
