/** Chooses the strategy for the servers that are live. */

import { Cache, lazy } from "../../shared/cache.ts";
import { type Crowd, formFor, type Range } from "../../shared/formats/query.ts";
import { COMPACT_ROUTE } from "../../shared/formats/wire.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import type { SolverOptions } from "../../theory/optimiser/highs.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { successorOf } from "../../theory/schemes/index.ts";
import type { SplitScheme } from "../../theory/schemes/scheme.ts";
import { fits, QUICK } from "../../theory/schemes/size.ts";
import { type Budget, NO_LEAKAGE, normaliseBudget } from "../../theory/strategy/budget.ts";
import { askingDistribution } from "../../theory/strategy/direct.ts";
import type { QueryPlan } from "../../theory/strategy/sampler.ts";
import {
  type Demands,
  onServers,
  type Setting,
  settingFor,
} from "../../theory/strategy/setting.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { type Live, requireMadeFor, requireRoutes, requireSendable } from "./refusals.ts";

/** What the user asked for: a scheme (or `auto`) with a budget, or one particular strategy. */
export type Policy =
  | ({ readonly scheme: string; readonly budget: Budget } & Partial<Demands>)
  | { readonly strategy: Strategy };

/** A server of release 0.1 can send its whole shard, but not a range of it. */
const sendRanges = (live: Live): boolean =>
  live.every(({ routes }) => routes.includes(COMPACT_ROUTE));

const pointsOf = (live: Live): number[] => live.map(({ index }) => index - 1);

export interface PlannerOptions extends SolverOptions {
  /** Instead of solving here and now. */
  readonly solve?: (scheme: string, setting: Setting, budget: Budget) => Promise<Strategy>;
}

export class Planner {
  private readonly store: Setting;
  /** The scheme of restarts. It sends queries of the policy's own form. */
  private readonly successor: SplitScheme;
  /** Linear queries depend on which servers are live, and not only on how many. */
  private readonly isLinear: boolean;
  private readonly plans = new Cache<Promise<Strategy>>();

  constructor(
    private readonly policy: Policy,
    given: Parameters<typeof settingFor>[0],
    private readonly options: PlannerOptions = {},
  ) {
    this.store = settingFor(given, "strategy" in policy ? policy.strategy.setting.asked : policy);
    const kind = this.kindOfQueries();
    this.successor = successorOf(kind);
    this.isLinear = kind === "linear";
  }

  /** The best strategy for these servers. It never leaks more than the policy allows. */
  plan(live: Live): Promise<Strategy> {
    const needsShards = live.length === this.store.K && !sendRanges(live);
    const key = `${this.isLinear ? pointsOf(live) : live.length} ${needsShards}`;
    return this.plans.get(key, async () => {
      if (this.isLinear) requireRoutes(live);
      const setting = onServers(this.store, pointsOf(live));
      const strategy = needsShards
        ? await this.solve("auto", setting, NO_LEAKAGE)
        : await (live.length === this.store.N ? this.planWhole() : this.planFewer(setting));
      requireSendable(setting, strategy.form, strategy.figures.leakageBits > 0);
      return strategy;
    });
  }

  /**
   * A warning if this plan leaks more than the one for all the servers was allowed to. Only
   * `repeatable` can cause that, since it keeps its split when servers are down.
   */
  async warningOn({ setting, figures, repeatLeakageBits }: Strategy): Promise<string | undefined> {
    if (!setting.repeatable || setting.N === this.store.N || figures.leakageBits === 0)
      return undefined;
    const { kind, amount } = await this.budgetForFewer();
    if (kind !== "leakageBits" || figures.leakageBits <= amount + 1e-9) return undefined;
    const [now, before, limit] = [figures.leakageBits, amount, repeatLeakageBits].map((bits) =>
      Number(bits.toFixed(3)),
    );
    return (
      `--repeatable keeps its crowds when servers are down, so this retrieval leaks ${now} bits, and not ` +
      `the ${before} of all ${this.store.N} servers; the limit over repeats is still ${limit} bits`
    );
  }

  /**
   * For restarts: it tells the servers nothing but the crowd, which by default is all the files.
   * With a `witness`, linear queries get one more, which is that server's value of the same polynomials.
   */
  perfect(live: Live, within?: Range, witness?: Live[number]): QueryPlan {
    const setting = onServers(this.store, pointsOf(live));
    const rules = this.successor.rulesFor(setting);
    const { form } = rules;
    requireSendable(setting, form, false);
    const { distribution } = (
      witness && form.kind === "linear"
        ? this.successor.rulesFor({
            ...onServers(this.store, pointsOf([...live, witness])),
            spare: setting.spare + 1,
          })
        : rules
    ).crowd;
    const needsShards = form.kind === "whole" && !sendRanges(live);
    const { first, count } = within && !needsShards ? within : { first: 0, count: setting.M };
    return { form, distribution, crowd: { first, count, isAlone: false } };
  }

  /** What `perfect` costs. */
  restarting(live: Live): Strategy {
    return realise({ scheme: this.successor, setting: onServers(this.store, pointsOf(live)) });
  }

  /** K servers, and any spare ones, send all of the crowd's files. Undefined if one could not. */
  whole(live: Live, crowd: Crowd): QueryPlan | undefined {
    const { M, N, K, spare } = onServers(this.store, pointsOf(live));
    if (crowd.count < M && !sendRanges(live)) return undefined;
    return { form: formFor(0, 1), crowd, distribution: askingDistribution(N, K + spare, [0]) };
  }

  private async solve(scheme: string, setting: Setting, budget: Budget): Promise<Strategy> {
    const { options } = this;
    return (
      options.solve?.(scheme, setting, budget) ??
      (await choose(scheme, setting, budget, options)).strategy
    );
  }

  /** It also refuses what is impossible on all the servers, even if some are down. */
  private kindOfQueries(): Strategy["form"]["kind"] {
    const { policy, store } = this;
    if ("strategy" in policy) {
      requireMadeFor(policy.strategy, store);
      return policy.strategy.form.kind;
    }
    const [scheme] = candidatesFor(policy.scheme, store, normaliseBudget(policy.budget).kind);
    return scheme!.solvedBy === "splits" ? scheme!.rulesFor(store).form.kind : "sums";
  }

  private readonly planWhole = lazy(async (): Promise<Strategy> => {
    const { policy, store } = this;
    if ("strategy" in policy) return policy.strategy;
    return this.solve(policy.scheme, store, policy.budget);
  });

  /** A rate or a strategy turns into what it leaked on the whole cluster, in its budget's measure. */
  private async budgetForFewer(): Promise<Budget> {
    const { policy } = this;
    if ("budget" in policy && policy.budget.kind !== "rate") return policy.budget;
    const { measure, figures } = await this.planWhole();
    const kind = Number.isFinite(figures[measure]) ? measure : "leakageBits";
    return { kind, amount: figures[kind] };
  }

  private async planFewer(setting: Setting): Promise<Strategy> {
    if (setting.repeatable) {
      // The same split as on all the servers, since the overlap of two would leak.
      const { splits, figures } = await this.planWhole();
      const kept = splits.length > 0 && figures.leakageBits > 0 ? splits : undefined;
      return realise({ scheme: this.successor, setting, splits: kept });
    }
    const budget = await this.budgetForFewer();
    if (this.isLinear) return this.solve(this.successor.name, setting, budget);
    const asked = "scheme" in this.policy ? this.policy.scheme : "auto";
    const isUsable =
      setting.r > 0 &&
      candidatesFor(asked, setting).every((scheme) => fits(scheme, setting, QUICK));
    return this.solve(isUsable ? asked : "auto", setting, budget);
  }
}
