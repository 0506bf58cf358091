/**
 * One server's P(q|m) as a table, like those in the paper's examples. It is counted by running the sampler
 * for every outcome of its random choices, and does not use the probabilities that a strategy states.
 */

import { InputError } from "../../shared/errors.ts";
import type { Matrix } from "../../shared/field/field.ts";
import { answeredRows, matrixOf } from "../../shared/formats/query.ts";
import { LIMITS } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { showShape } from "../../shared/shape.ts";
import { showCount } from "../../shared/text.ts";
import type { Strategy } from "./strategy.ts";
import { outcomes, Unwalkable } from "./walk.ts";

export interface ListedQuery {
  readonly query: Matrix;
  /** P(q|m), for each file m. */
  readonly probabilities: readonly number[];
  /** The paper's ℓ(q): how many rows are answered. */
  readonly answerLength: number;
}

/** A few seconds of walking. */
const MAX_STEPS = 40_000_000;

const inOrder = new Intl.Collator("en", { numeric: true }).compare;

/** The queries of the first server, in the order of their entries. Time sharing makes all servers alike. */
export function listQueries(strategy: Strategy): ListedQuery[] {
  const { setting } = strategy;
  const remedy =
    strategy.form.kind === "linear"
      ? "its queries are random elements of the field, and too many at nearly any shape"
      : "use a smaller shape, such as -M 2 -N 3 -K 2, or for a table fewer --buckets";
  const refusal = (reason: string): InputError =>
    new InputError(`--queries cannot list ${strategy.scheme} at ${showShape(setting)}: ${reason}`, {
      advice: `${remedy}; --prove finds the leakage with no list`,
    });
  const table = new Map<string, ListedQuery & { probabilities: number[] }>();
  try {
    for (const { wanted, queries, probability } of outcomes(strategy, MAX_STEPS)) {
      const query = matrixOf(queries[0]!, setting.M);
      const text = JSON.stringify(query);
      if (!table.has(text)) {
        if ((table.size + 1) * setting.M > LIMITS.listedProbabilities)
          throw refusal(
            `it has too many queries, with over ${showCount(LIMITS.listedProbabilities)} probabilities`,
          );
        const probabilities = times(setting.M, () => 0);
        table.set(text, { query, probabilities, answerLength: answeredRows(queries[0]!) });
      }
      table.get(text)!.probabilities[wanted]! += probability;
    }
  } catch (error) {
    throw error instanceof Unwalkable
      ? refusal("it has too many sets of queries to go through")
      : error;
  }
  return [...table.keys()].sort(inOrder).map((text) => table.get(text)!);
}
