/** Holds every strategy that a run used against the policy that the user gave. */

import type { Planner, Policy } from "../../client/retrieval/planner.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
import { times } from "../../shared/numbers.ts";
import { prove } from "../../theory/proof/prove.ts";
import { judgeRequest, requestOf, type Used } from "../../theory/proof/request.ts";
import type { Request, Strategy } from "../../theory/strategy/strategy.ts";
import { QUICK_STEPS } from "../audit/judge.ts";
import type { Check } from "../audit/result.ts";

export const requestIn = (policy: Policy): Request =>
  "strategy" in policy ? requestOf(policy.strategy) : { budget: policy.budget, demands: policy };

/**
 * `strategies` has the number of servers, out of N, that each was used on. `proofs` are those of the
 * phases. A strategy whose only round met a fault has no phase, and is proved here.
 */
export async function judgePolicy(
  policy: Policy,
  planner: Planner,
  N: number,
  strategies: ReadonlyMap<Strategy, number>,
  proofs: ReadonlyMap<Strategy, Used["proof"]>,
): Promise<Check[]> {
  const used = [...strategies].map(
    ([strategy, live]): Used => ({
      strategy,
      proof: proofs.get(strategy) ?? prove(strategy, { maxSteps: QUICK_STEPS }),
      down: N - live,
    }),
  );
  if ("strategy" in policy) return judgeRequest(requestIn(policy), used, policy.strategy);
  const needsWhole = policy.budget.kind === "rate" && used.some(({ down }) => down > 0);
  const all = times(N, (at) => ({ index: at + 1, routes: ROUTES }));
  return judgeRequest(requestIn(policy), used, needsWhole ? await planner.plan(all) : undefined);
}
