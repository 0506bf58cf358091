/** Every distinct set of queries that a sampler can send: the retrievals of an exhaustive run. */

import { hash } from "node:crypto";
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { Query } from "../../shared/protocol/query.ts";
import { showCount, showLogCount } from "../../shared/text.ts";
import type { Strategy } from "./strategy.ts";
import { outcomes } from "./walk.ts";

export interface QuerySet {
  readonly wanted: number;
  readonly queries: Query[];
}

const tooMany = (reason: string): InputError =>
  new InputError(`an exhaustive run ${reason}; sample with --retrievals instead`);

export function* querySets(strategy: Strategy): Generator<QuerySet> {
  const seen = new Set<string>();
  for (const { wanted, queries } of outcomes(strategy)) {
    const before = seen.size;
    seen.add(hash("sha256", JSON.stringify([wanted, queries]), "base64"));
    if (seen.size > before) yield { wanted, queries };
  }
}

/** How many retrievals an exhaustive run makes. Refuses one that is too long. */
export function countQuerySets(strategy: Strategy): number {
  const limit = LIMITS.exhaustiveRetrievals;
  const refusal = (logCount: number): InputError =>
    tooMany(
      `needs at least ${showLogCount(logCount)} retrievals, over the limit of ${showCount(limit)}`,
    );
  const logStated = Math.log(strategy.shape.M) + (strategy.logQuerySets?.() ?? 0);
  if (logStated > Math.log(limit + 0.5)) throw refusal(logStated);
  let count = 0;
  for (const _ of querySets(strategy)) if (++count > limit) throw refusal(Math.log(count));
  return count;
}
