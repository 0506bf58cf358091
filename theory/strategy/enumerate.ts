/**
 * Lists the retrievals of an exhaustive simulation: one for each wanted file and each distinct set
 * of N queries that the sampler can send for it. walk.ts finds them by trying every random choice,
 * and the real client is then made to repeat those choices.
 */

import { sha256Hex } from "#runtime";
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { Random } from "../../shared/random.ts";
import { showCount, showLogCount } from "../../shared/text.ts";
import type { Strategy } from "./strategy.ts";
import { type Outcome, outcomes, textOf } from "./walk.ts";

/**
 * A source of randomness that repeats an outcome's choices, so that the sampler makes its queries
 * again. Any later choices, for a restart, come from `rest`.
 */
export function replaying({ draws }: Outcome, rest: Random): Random {
  let at = 0;
  return {
    int: (bound: number): number => draws[at++] ?? rest.int(bound),
    pick: (weights: readonly number[]): number => draws[at++] ?? rest.pick(weights),
    until: <T>(draw: () => T | undefined): T => rest.until(draw),
  };
}

/**
 * One outcome for each distinct pair of wanted file and queries. Different choices can give the
 * same queries, so repeats are dropped, and an outcome's `probability` is not that of its set.
 */
export function* querySets(strategy: Strategy): Generator<Outcome> {
  const seen = new Set<string>();
  for (const outcome of outcomes(strategy)) {
    const before = seen.size;
    seen.add(sha256Hex(outcome.wanted + textOf(outcome.queries, strategy.setting.M)));
    if (seen.size > before) yield outcome;
  }
}

/** How many retrievals an exhaustive run makes. Refuses one that is too long. */
export function countQuerySets(strategy: Strategy): number {
  const limit = LIMITS.exhaustiveRetrievals;
  const refusal = (logCount: number): InputError =>
    new InputError(
      `an exhaustive run needs at least ${showLogCount(logCount)} retrievals, over the limit of ${showCount(limit)}`,
      { advice: "sample with --retrievals instead" },
    );
  // The strategy's own lower bound refuses a hopeless run without walking it.
  const logStated = Math.log(strategy.setting.M) + strategy.logQuerySets();
  if (logStated > Math.log(limit + 0.5)) throw refusal(logStated);
  let count = 0;
  for (const _ of querySets(strategy)) if (++count > limit) throw refusal(Math.log(count));
  return count;
}
