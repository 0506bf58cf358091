/**
 * Turns the user's policy into a strategy for the servers that are live, before any query is drawn.
 * With all N servers, that is the user's own strategy or the optimiser's choice. With fewer, the same
 * code is in effect a shorter MDS code, and a strategy is chosen again for that. The planner also
 * supplies the zero-leakage plans of restarts. It is never told which file is wanted.
 */

import { Cache, lazy } from "../../shared/cache.ts";
import { type Crowd, formFor, type Range } from "../../shared/formats/query.ts";
import { COMPACT_ROUTE } from "../../shared/formats/wire.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import type { SolverOptions } from "../../theory/optimiser/highs.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import { requireFitForTable, revealedBits, tableCrowdOf } from "../../theory/optimiser/table.ts";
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
import {
  type Live,
  requireMadeFor,
  requireRoutes,
  requireSendable,
  requireSendableCrowd,
} from "./refusals.ts";

/** What the user asked for: a scheme (or `auto`) with a budget, or one particular strategy. */
export type Policy =
  | ({ readonly scheme: string; readonly budget: Budget } & Partial<Demands>)
  | { readonly strategy: Strategy };

/**
 * Whether every server can send a range of its files. One of release 0.1 can only send its whole
 * shard.
 */
const canSendRanges = (live: Live): boolean =>
  live.every(({ routes }) => routes.includes(COMPACT_ROUTE));

/** The servers' positions in the code, from 0. Servers 1, 3 and 4 give [0, 2, 3]. */
const pointsOf = (live: Live): number[] => live.map(({ index }) => index - 1);

export interface PlannerOptions extends SolverOptions {
  /** Runs the optimiser somewhere else, such as in a worker. By default it runs on this thread. */
  readonly solve?: (scheme: string, setting: Setting, budget: Budget) => Promise<Strategy>;
}

export class Planner {
  private readonly store: Setting;
  /**
   * The scheme that takes over for restarts. Its queries have the same form as the policy's own.
   */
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

  /**
   * The best strategy for these servers, worked out once for each case. It keeps within the policy,
   * but for the case in `warningOn`. If just K servers are left and one cannot send a range of files,
   * whole shards must be downloaded, so the strategy is one without leakage.
   */
  plan(live: Live): Promise<Strategy> {
    const needsShards = live.length === this.store.K && !canSendRanges(live);
    const key = `${this.isLinear ? pointsOf(live) : live.length} ${needsShards}`;
    return this.plans.get(key, async () => {
      if (this.isLinear) requireRoutes(live);
      const setting = onServers(this.store, pointsOf(live));
      const strategy = needsShards
        ? await this.solve("auto", setting, NO_LEAKAGE)
        : await (live.length === this.store.N
            ? this.planForAllServers()
            : this.planForFewerServers(setting));
      if (setting.isTable) requireSendableCrowd(setting, strategy.form, tableCrowdOf(strategy));
      else requireSendable(setting, strategy.form, strategy.figures.leakageBits > 0);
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
   * The plan of a restart, with perfect privacy inside the crowd `within`, which by default is all
   * the files. The servers learn that crowd and nothing else. A witness is one more server, whose
   * answers are only checked against the others'. Linear queries are values of polynomials, so they
   * are then drawn for one more server, and the witness gets its own value of the same polynomials.
   */
  perfect(live: Live, within?: Range, witness?: Live[number]): QueryPlan {
    const setting = onServers(this.store, pointsOf(live));
    const rules = this.successor.rulesFor(setting);
    const { form } = rules;
    if (setting.isTable) requireSendableCrowd(setting, form, within?.count ?? setting.M);
    else requireSendable(setting, form, false);
    const { distribution } = (
      witness && form.kind === "linear"
        ? this.successor.rulesFor({
            ...onServers(this.store, pointsOf([...live, witness])),
            spare: setting.spare + 1,
          })
        : rules
    ).crowd;
    const needsShards = form.kind === "whole" && !canSendRanges(live);
    const { first, count } = within && !needsShards ? within : { first: 0, count: setting.M };
    return { form, distribution, crowd: { first, count, isAlone: false } };
  }

  /** The zero-leakage strategy on these servers, from which to work out what a restart costs. */
  restarting(live: Live): Strategy {
    return realise({ scheme: this.successor, setting: onServers(this.store, pointsOf(live)) });
  }

  /**
   * The policy of a restart in another edition. A folder's crowds change with its edition, and two that
   * overlap would show more than either, so its restart hides among all files. A table's restart reveals the
   * bits of the hash that this edition's queries did, and no more even if it has more buckets.
   */
  inAnotherEdition(): Policy {
    const { policy, store } = this;
    if (!store.isTable || "strategy" in policy)
      return { ...store.asked, scheme: this.successor.name, budget: NO_LEAKAGE };
    const amount = revealedBits(store.M, policy.budget.amount);
    return { ...policy, budget: { kind: "leakageBits", amount } };
  }

  /** Whether the budget must hold over repeats in a folder, which it does only within one edition. */
  get needsOneEdition(): boolean {
    return this.store.repeatable && !this.store.isTable;
  }

  /**
   * A plan in which K servers, and any spare ones, send their shares of all of the crowd's files. It
   * is undefined if that takes a range of files and some server cannot send one.
   */
  whole(live: Live, crowd: Crowd): QueryPlan | undefined {
    const { M, N, K, spare } = onServers(this.store, pointsOf(live));
    if (crowd.count < M && !canSendRanges(live)) return undefined;
    return { form: formFor(0, 1), crowd, distribution: askingDistribution(N, K + spare, [0]) };
  }

  private async solve(scheme: string, setting: Setting, budget: Budget): Promise<Strategy> {
    const { options } = this;
    return (
      options.solve?.(scheme, setting, budget) ??
      (await choose(scheme, setting, budget, options)).strategy
    );
  }

  /**
   * The form of the queries that the policy leads to. It throws if the policy is impossible on all N
   * servers, so that such a policy is refused whether or not some are down.
   */
  private kindOfQueries(): Strategy["form"]["kind"] {
    const { policy, store } = this;
    if ("strategy" in policy) {
      requireMadeFor(policy.strategy, store);
      return policy.strategy.form.kind;
    }
    if (store.isTable) requireFitForTable(policy.scheme, policy.budget, store);
    const [scheme] = candidatesFor(policy.scheme, store, normaliseBudget(policy.budget).kind);
    return scheme!.solvedBy === "splits" ? scheme!.rulesFor(store).form.kind : "sums";
  }

  /** The strategy for all N servers. */
  private readonly planForAllServers = lazy(async (): Promise<Strategy> => {
    const { policy, store } = this;
    if ("strategy" in policy) return policy.strategy;
    return this.solve(policy.scheme, store, policy.budget);
  });

  /**
   * The budget to use when servers are down. A limit on leakage stays as it is. A target rate does
   * not, since fewer servers could reach it only by leaking more. So a rate, or a strategy of the
   * user's own, becomes the leakage that it has on all N servers: if a rate costs 1 bit there, the
   * budget is 1 bit.
   */
  private async budgetForFewer(): Promise<Budget> {
    const { policy } = this;
    if ("budget" in policy && policy.budget.kind !== "rate") return policy.budget;
    const { measure, figures } = await this.planForAllServers();
    const kind = Number.isFinite(figures[measure]) ? measure : "leakageBits";
    return { kind, amount: figures[kind] };
  }

  /**
   * The strategy for fewer than N servers. If the user's scheme does not apply to so few, or would be
   * slow to solve, `auto` chooses another.
   */
  private async planForFewerServers(setting: Setting): Promise<Strategy> {
    if (setting.repeatable) {
      // The same split as on all the servers, since the overlap of two would leak.
      const { splits, figures } = await this.planForAllServers();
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
