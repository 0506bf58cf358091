/** Chooses the strategy for the servers that are live: N′ of them hold an [N′, K] code. */

import { Cache, lazy } from "../../shared/cache.ts";
import { InputError } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { Layout } from "../../shared/protocol/layout.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Range } from "../../shared/protocol/question.ts";
import { COMPACT_ROUTE } from "../../shared/protocol/question.ts";
import type { Random } from "../../shared/random.ts";
import { type Dimensions, sameShape, shapeOf, showShape } from "../../shared/shape.ts";
import { showBytes } from "../../shared/text.ts";
import { candidatesFor, choose } from "../../theory/optimiser/choose.ts";
import { fits, QUICK } from "../../theory/optimiser/size.ts";
import type { SolverOptions } from "../../theory/optimiser/solver.ts";
import { crowds } from "../../theory/schemes/crowds.ts";
import { sampleCrowd } from "../../theory/schemes/splits/fetching.ts";
import type { Budget } from "../../theory/strategy/budget.ts";
import type { Demands, Sampler, Setting, Strategy } from "../../theory/strategy/strategy.ts";
import type { Server } from "./discovery.ts";

/** What the user asked for: a scheme (or `auto`) with a budget, or one particular strategy. */
export type Policy =
  | ({ readonly scheme: string; readonly budget: Budget } & Demands)
  | { readonly strategy: Strategy };

/** Refuses beforehand, from the longest that a query can be: a sampled one would depend on the file. */
function requireSendable<Checked extends Sampler>(strategy: Checked, leaks: boolean): Checked {
  const { M, n, k, r } = strategy.shape;
  const rows = leaks ? Math.max(k, r) : k;
  const bytes = rows * (M * (String(n - 1).length + 1) + 2) + 32;
  if (r === 0 || bytes <= LIMITS.queryBytes) return strategy;
  throw new InputError(
    `a query at ${showShape(strategy.shape)} takes up to ${showBytes(bytes)}, over the limit of ` +
      `${showBytes(LIMITS.queryBytes)}; use fewer files, or an N and K with a larger common divisor`,
  );
}

/** Without a layout, the files are taken to be equal. */
export interface Store extends Dimensions {
  readonly layout?: Layout;
}

export type Live = readonly Pick<Server, "index" | "routes">[];

/** A server of release 0.1 can send its whole shard, but not a range of it. */
const sendRanges = (live: Live): boolean =>
  live.every(({ routes }) => routes.includes(COMPACT_ROUTE));

export function requireMadeFor({ scheme, shape, crowds }: Strategy, store: Setting): void {
  if (!sameShape(shape, store)) {
    throw new InputError(
      `the strategy is for (M, N, K) = ${showShape(shape)}, but the store is ${showShape(store)}`,
    );
  }
  const [own, real] = [crowds?.setting.layout, store.layout];
  if (!own && !real) return;
  const advice = "make one with `wpir optimize DIR`";
  if (!own)
    throw new InputError(
      `this ${scheme} strategy assumes equal files, but the store is packed; ${advice}`,
    );
  if (!real) throw new InputError("the strategy is for a packed store, but this one is padded");
  if (
    own.field.order !== real.field.order ||
    own.sizes.some((size, at) => size !== real.sizes[at])
  ) {
    throw new InputError(
      `the strategy is for other sizes of files, or another field, than the store's; ${advice}`,
    );
  }
}

export class Planner {
  private readonly whole: Setting;
  private readonly plans = new Cache<Promise<Strategy>>();

  constructor(
    private readonly policy: Policy,
    { layout, ...store }: Store,
    private readonly solverOptions: SolverOptions = {},
  ) {
    const { smallestCrowd } =
      "strategy" in policy ? (policy.strategy.crowds?.setting ?? {}) : policy;
    this.whole = {
      ...shapeOf(store),
      smallestCrowd,
      layout: layout?.isPacked ? layout : undefined,
    };
    if ("strategy" in policy) requireMadeFor(policy.strategy, this.whole);
    else candidatesFor(policy.scheme, this.whole);
  }

  /** The best strategy for these servers. It never leaks more than the policy allows. */
  plan(live: Live): Promise<Strategy> {
    const isBound = live.length === this.whole.K && !sendRanges(live);
    return this.plans.get(`${live.length} ${isBound}`, async () => {
      const setting = this.settingFor(live);
      const strategy = isBound
        ? (await choose("auto", setting, { leakageBits: 0 })).strategy
        : await (live.length === this.whole.N ? this.planWhole() : this.planFewer(setting));
      return requireSendable(strategy, strategy.leakageBits > 0);
    });
  }

  /** For restarts: it tells a server nothing but the crowd, which by default is all the files. */
  perfect(live: Live, { first, count }: Range = { first: 0, count: this.whole.M }): Sampler {
    const shape = this.settingFor(live);
    const fetching = crowds.fetchingFor!(shape);
    const isBound = fetching.form.stripes === 0 && !sendRanges(live);
    const crowd = {
      ...(isBound ? { first: 0, count: shape.M } : { first, count }),
      isAlone: false,
    };
    const sample = (wanted: number, random: Random): Query[] =>
      sampleCrowd(fetching, shape.M, crowd, wanted, random);
    return requireSendable({ shape, form: fetching.form, sample }, false);
  }

  private settingFor(live: Live): Setting {
    return { ...this.whole, ...shapeOf({ ...this.whole, N: live.length }) };
  }

  private readonly planWhole = lazy(async (): Promise<Strategy> => {
    const { policy, whole } = this;
    if ("strategy" in policy) return policy.strategy;
    return (await choose(policy.scheme, whole, policy.budget, this.solverOptions)).strategy;
  });

  /** A rate or a strategy turns into the leakage that it had on the whole cluster. */
  private async planFewer(setting: Setting): Promise<Strategy> {
    const { policy } = this;
    const { leakageBits } =
      "budget" in policy && "leakageBits" in policy.budget ? policy.budget : await this.planWhole();
    const asked = "scheme" in policy ? policy.scheme : "auto";
    const isUsable =
      setting.r > 0 &&
      candidatesFor(asked, setting).every((scheme) => fits(scheme, setting, QUICK));
    return (await choose(isUsable ? asked : "auto", setting, { leakageBits }, this.solverOptions))
      .strategy;
  }
}
