/** Chooses the strategy for the servers that are live: N′ of them hold an [N′, K] code. */

import { Cache, lazy } from "../../shared/cache.ts";
import type { Layout } from "../../shared/protocol/layout.ts";
import type { Query } from "../../shared/protocol/query.ts";
import { COMPACT_ROUTE, type Range } from "../../shared/protocol/question.ts";
import type { Random } from "../../shared/random.ts";
import { type Dimensions, shapeOf } from "../../shared/shape.ts";
import { candidatesFor, choose } from "../../theory/optimiser/choose.ts";
import type { SolverOptions } from "../../theory/optimiser/highs.ts";
import { fits, QUICK } from "../../theory/optimiser/size.ts";
import { crowds } from "../../theory/schemes/crowds.ts";
import { sampleCrowd } from "../../theory/schemes/splits/fetching.ts";
import { star } from "../../theory/schemes/star.ts";
import { type Budget, budgetIn, partsOf, plainly } from "../../theory/strategy/budget.ts";
import { isLinear } from "../../theory/strategy/slots.ts";
import {
  type Demands,
  demandsIn,
  formOf,
  type Sampler,
  type Setting,
  type Strategy,
  wholeCode,
} from "../../theory/strategy/strategy.ts";
import { type Live, requireLinear, requireMadeFor, requireSendable } from "./refusals.ts";

/** What the user asked for: a scheme (or `auto`) with a budget, or one particular strategy. */
export type Policy =
  | ({ readonly scheme: string; readonly budget: Budget } & Demands)
  | { readonly strategy: Strategy };

/** Without a layout, the files are taken to be equal. */
export interface Store extends Dimensions {
  readonly layout?: Layout;
  readonly field?: number;
}

/** A server of release 0.1 can send its whole shard, but not a range of it. */
const sendRanges = (live: Live): boolean =>
  live.every(({ routes }) => routes.includes(COMPACT_ROUTE));

export class Planner {
  private readonly whole: Setting;
  private readonly isLinear: boolean;
  private readonly plans = new Cache<Promise<Strategy>>();

  constructor(
    private readonly policy: Policy,
    { layout, ...store }: Store,
    private readonly solverOptions: SolverOptions = {},
  ) {
    const demands = demandsIn(
      "strategy" in policy ? (policy.strategy.crowds?.setting ?? {}) : policy,
    );
    this.whole = {
      ...shapeOf(store),
      ...demands,
      layout: layout?.isPacked ? layout : undefined,
      code: wholeCode(store.N, store.field),
    };
    if ("strategy" in policy) requireMadeFor(policy.strategy, this.whole);
    this.isLinear =
      "strategy" in policy
        ? isLinear(formOf(policy.strategy))
        : candidatesFor(policy.scheme, this.whole, partsOf(plainly(policy.budget))[0]).includes(
            star,
          );
    // What is impossible on all the servers is refused, even if some are down.
    if (this.isLinear) star.fetchingFor!(this.whole);
  }

  /** The best strategy for these servers. It never leaks more than the policy allows. */
  plan(live: Live): Promise<Strategy> {
    const isBound = live.length === this.whole.K && !sendRanges(live);
    return this.plans.get(
      `${this.isLinear ? live.map(({ index }) => index) : live.length} ${isBound}`,
      async () => {
        if (this.isLinear) requireLinear(live);
        const setting = this.settingFor(live);
        const strategy = isBound
          ? (await choose("auto", setting, { leakageBits: 0 })).strategy
          : await (live.length === this.whole.N ? this.planWhole() : this.planFewer(setting));
        return requireSendable(strategy, strategy.leakageBits > 0);
      },
    );
  }

  /**
   * For restarts: it tells the servers nothing but the crowd, which by default is all the files.
   * With a `witness`, linear queries get one more, which is that server's value of the same polynomials.
   */
  perfect(
    live: Live,
    { first, count }: Range = { first: 0, count: this.whole.M },
    witness?: Live[number],
  ): Sampler {
    const shape = this.settingFor(live);
    const fetching = (this.isLinear ? star : crowds).fetchingFor!(shape);
    const { spare, code } = shape;
    const drawn =
      witness && isLinear(fetching.form)
        ? star.fetchingFor!({
            ...shape,
            N: shape.N + 1,
            spare: spare! + 1,
            code: { ...code!, points: [...code!.points, witness.index - 1] },
          })
        : fetching;
    const isBound = fetching.form.stripes === 0 && !sendRanges(live);
    const crowd = {
      ...(isBound ? { first: 0, count: shape.M } : { first, count }),
      isAlone: false,
    };
    const sample = (wanted: number, random: Random): Query[] =>
      sampleCrowd(drawn, shape.M, crowd, wanted, random);
    return requireSendable({ shape, form: fetching.form, sample }, false);
  }

  /** Servers that are down use up the spare first. Nothing lowers `collude`. */
  private settingFor(live: Live): Setting {
    const { whole } = this;
    return {
      ...whole,
      ...shapeOf({ ...whole, N: live.length }),
      spare: Math.max(0, (whole.spare ?? 0) - (whole.N - live.length)),
      code: { ...whole.code!, points: live.map(({ index }) => index - 1) },
    };
  }

  private readonly planWhole = lazy(async (): Promise<Strategy> => {
    const { policy, whole } = this;
    if ("strategy" in policy) return policy.strategy;
    return (await choose(policy.scheme, whole, policy.budget, this.solverOptions)).strategy;
  });

  /** A rate or a strategy turns into what it leaked on the whole cluster, in its budget's measure. */
  private async budgetForFewer(): Promise<Budget> {
    const { policy } = this;
    if ("budget" in policy && !("rate" in policy.budget)) return plainly(policy.budget);
    const strategy = await this.planWhole();
    const { measure = "leakageBits" } = strategy;
    const amount = strategy[measure];
    return plainly(
      typeof amount === "number"
        ? budgetIn(measure, amount)
        : { leakageBits: strategy.leakageBits },
    );
  }

  private async planFewer(setting: Setting): Promise<Strategy> {
    const budget = await this.budgetForFewer();
    if (this.isLinear) return (await choose(star.name, setting, budget)).strategy;
    const asked = "scheme" in this.policy ? this.policy.scheme : "auto";
    const isUsable =
      setting.r > 0 &&
      candidatesFor(asked, setting).every((scheme) => fits(scheme, setting, QUICK));
    return (await choose(isUsable ? asked : "auto", setting, budget, this.solverOptions)).strategy;
  }
}
