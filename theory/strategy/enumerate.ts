/** Every distinct set of queries that a sampler can send, found by replaying all its choices. */
import { hash } from "node:crypto";
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Random } from "../../shared/random.ts";
import { showCount, showLogCount } from "../../shared/text.ts";
import type { Strategy } from "./strategy.ts";

/** Choices replayed, and query entries made, before a walk gives up: a few seconds' worth. */
const MAX_STEPS = 300_000_000;
const STEPS_PER_CHOICE = 10;
const REJECTED = Symbol("rejected");

export interface QuerySet {
  readonly wanted: number;
  readonly queries: Query[];
}

/** A source of chance that counts through the tree of choices like an odometer. */
class ChoiceWalk implements Random {
  private readonly path: { taken: number; bound: number }[] = [];
  private depth = 0;

  constructor(private readonly spend: (steps: number) => void) {}

  int(bound: number): number {
    // Charging for the depth also ends a sampler that loops until it draws what it likes.
    this.spend(STEPS_PER_CHOICE + this.depth / 1000);
    if (this.depth === this.path.length) this.path.push({ taken: 0, bound });
    return this.path[this.depth++]!.taken;
  }

  pick(weights: readonly number[]): number {
    const possible = weights.flatMap((weight, index) => (weight > 0 ? [index] : []));
    return possible[this.int(possible.length)]!;
  }

  until<T>(draw: () => T | undefined): T {
    const result = draw();
    if (result === undefined) throw REJECTED;
    return result;
  }

  /** Moves to the next leaf, if there is one. */
  advance(): boolean {
    this.depth = 0;
    for (let last = this.path.at(-1); last !== undefined; last = this.path.at(-1)) {
      if (++last.taken < last.bound) return true;
      this.path.pop();
    }
    return false;
  }
}

const tooMany = (reason: string): InputError =>
  new InputError(`an exhaustive run ${reason}; sample with --retrievals instead`);

export function* querySets(strategy: Strategy): Generator<QuerySet> {
  let steps = 0;
  const spend = (more: number): void => {
    steps += more;
    if (steps > MAX_STEPS) throw tooMany(`takes over ${showCount(MAX_STEPS)} steps to list`);
  };
  for (let wanted = 0; wanted < strategy.shape.M; wanted++) {
    const seen = new Set<string>();
    const walk = new ChoiceWalk(spend);
    do {
      let queries: Query[];
      try {
        queries = strategy.sample(wanted, walk);
      } catch (error) {
        if (error === REJECTED) continue;
        throw error;
      }
      const text = JSON.stringify(queries);
      spend(text.length / 2);
      const before = seen.size;
      if (seen.add(hash("sha256", text, "base64")).size > before) yield { wanted, queries };
    } while (walk.advance());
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
