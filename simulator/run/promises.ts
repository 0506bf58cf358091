/**
 * Checks every strategy that a simulation used against the budget and demands that the user gave.
 * The other checks compare a strategy with its own claims. They would pass an optimiser that was
 * asked for 1 bit and returned a strategy that honestly claims 3, and this check would not.
 */

import type { Planner, Policy } from "../../client/retrieval/planner.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
import { times } from "../../shared/numbers.ts";
import { prove } from "../../theory/proof/prove.ts";
import { judgeRequest, type UsedStrategy } from "../../theory/proof/request.ts";
import { requestOf, type Strategy, type UserRequest } from "../../theory/strategy/strategy.ts";
import { QUICK_STEPS } from "../audit/judge.ts";
import type { Check } from "../audit/result.ts";

/** The budget and the demands of a policy. */
export const requestIn = (policy: Policy): UserRequest =>
  "strategy" in policy ? requestOf(policy.strategy) : { budget: policy.budget, demands: policy };

/**
 * `strategies` gives, for each strategy, how many of the N servers were live when it was used.
 * `proofs` has those that were already made for the run's phases. A strategy whose only round met a
 * fault belongs to no phase, and is proved here.
 */
export async function judgePolicy(
  policy: Policy,
  planner: Planner,
  N: number,
  strategies: ReadonlyMap<Strategy, number>,
  proofs: ReadonlyMap<Strategy, UsedStrategy["proof"]>,
): Promise<Check[]> {
  const used = [...strategies].map(
    ([strategy, live]): UsedStrategy => ({
      strategy,
      proof: proofs.get(strategy) ?? prove(strategy, { maxSteps: QUICK_STEPS }),
      down: N - live,
    }),
  );
  if ("strategy" in policy) return judgeRequest(requestIn(policy), used, policy.strategy);
  // A rate is promised only while all servers are live. With some down, the budget is the leakage
  // that the strategy for all N servers has, so that strategy is needed too.
  const needsWhole = policy.budget.kind === "rate" && used.some(({ down }) => down > 0);
  const all = times(N, (at) => ({ index: at + 1, routes: ROUTES }));
  return judgeRequest(requestIn(policy), used, needsWhole ? await planner.plan(all) : undefined);
}
