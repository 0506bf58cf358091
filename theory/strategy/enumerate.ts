/** Every distinct set of queries that a sampler can send: the retrievals of an exhaustive run. */

import { sha256Hex } from "#runtime";
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { Random } from "../../shared/random.ts";
import { showCount, showLogCount } from "../../shared/text.ts";
import type { Strategy } from "./strategy.ts";
import { type Outcome, outcomes, textOf } from "./walk.ts";

/** Makes a sampler give this outcome. Any later draws, for a restart, come from `rest`. */
export function replaying({ draws }: Outcome, rest: Random): Random {
  let at = 0;
  return {
    int: (bound: number): number => draws[at++] ?? rest.int(bound),
    pick: (weights: readonly number[]): number => draws[at++] ?? rest.pick(weights),
    until: <T>(draw: () => T | undefined): T => rest.until(draw),
  };
}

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
      `an exhaustive run needs at least ${showLogCount(logCount)} retrievals, over the limit of ${showCount(limit)}; sample with --retrievals instead`,
    );
  const logStated = Math.log(strategy.setting.M) + strategy.logQuerySets();
  if (logStated > Math.log(limit + 0.5)) throw refusal(logStated);
  let count = 0;
  for (const _ of querySets(strategy)) if (++count > limit) throw refusal(Math.log(count));
  return count;
}
