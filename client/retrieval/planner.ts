/** Chooses the strategy for the servers that are live: N′ of them hold an [N′, K] code. */
import { Cache, lazy } from "../../shared/cache.ts";
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { type Dimensions, type Shape, sameShape, shapeOf, showShape } from "../../shared/shape.ts";
import { showBytes } from "../../shared/text.ts";
import { type Budget, optimise } from "../../theory/optimiser/optimise.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import { chooseScheme, fits, QUICK } from "../../theory/optimiser/size.ts";
import type { SolverOptions } from "../../theory/optimiser/solver.ts";
import { mix } from "../../theory/schemes/mix.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";

/** What the user asked for: a scheme (or `auto`) with a budget, or one particular strategy. */
export type Policy =
  { readonly scheme: string; readonly budget: Budget } | { readonly strategy: Strategy };

/** Refuses beforehand, from the longest that a query can be: a sampled one would depend on the file. */
function requireSendable(strategy: Strategy): Strategy {
  const { M, n, k, r } = strategy.shape;
  const rows = strategy.leakageBits > 0 ? Math.max(k, r) : k;
  const bytes = rows * (M * (String(n - 1).length + 1) + 2) + 32;
  if (r === 0 || bytes <= LIMITS.queryBytes) return strategy;
  throw new InputError(
    `a query at ${showShape(strategy.shape)} takes up to ${showBytes(bytes)}, over the limit of ` +
      `${showBytes(LIMITS.queryBytes)}; use fewer files, or an N and K with a larger common divisor`,
  );
}

export class Planner {
  private readonly whole: Shape;
  private readonly plans = new Cache<Promise<Strategy>>();

  constructor(
    private readonly policy: Policy,
    store: Dimensions,
    private readonly solverOptions: SolverOptions = {},
  ) {
    this.whole = shapeOf(store);
    if ("strategy" in policy && !sameShape(policy.strategy.shape, store)) {
      throw new InputError(
        `the strategy is for (M, N, K) = ${showShape(policy.strategy.shape)}, ` +
          `but the store is ${showShape(store)}`,
      );
    }
  }

  /** The best strategy for so many live servers. It never leaks more than the policy allows. */
  plan(live: number): Promise<Strategy> {
    return this.plans.get(String(live), async () =>
      requireSendable(await (live === this.whole.N ? this.planWhole() : this.planFewer(live))),
    );
  }

  /** The strategy that leaks nothing, for restarts. */
  perfect(live: number): Strategy {
    const shape = shapeOf({ ...this.whole, N: live });
    return requireSendable(realise({ scheme: mix, shape, perfect: 1 }));
  }

  private readonly planWhole = lazy(async (): Promise<Strategy> => {
    const { policy, whole } = this;
    if ("strategy" in policy) return policy.strategy;
    const scheme = chooseScheme(policy.scheme, whole);
    return (await optimise(scheme, whole, policy.budget, this.solverOptions)).strategy;
  });

  /** A rate or a strategy turns into the leakage that it had on the whole cluster. */
  private async planFewer(live: number): Promise<Strategy> {
    const { policy } = this;
    const shape = shapeOf({ ...this.whole, N: live });
    const { leakageBits } =
      "budget" in policy && "leakageBits" in policy.budget ? policy.budget : await this.planWhole();
    const asked = chooseScheme("scheme" in policy ? policy.scheme : "auto", shape);
    const scheme = fits(asked, shape, QUICK) ? asked : mix;
    return (await optimise(scheme, shape, { leakageBits }, this.solverOptions)).strategy;
  }
}
