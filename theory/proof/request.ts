/**
 * Checks strategies against the *request*, which is what the user asked for: the budget and every
 * demand. The proof itself only shows that a strategy's claims are true. An optimiser that spent 3
 * bits under `--leakage 1`, and said so, would pass the proof and fail here.
 *
 * The request is read from the user's own options, so a mistake in the optimiser or in the client's
 * planning cannot change it. A run may use several strategies, since the client plans anew when
 * servers go down, and each of them is checked.
 */

import { largest } from "../../shared/numbers.ts";
import { plural } from "../../shared/text.ts";
import { type Budget, flagOf } from "../strategy/budget.ts";
import { MEASURES } from "../strategy/measures.ts";
import { DEMANDS, type Demand } from "../strategy/setting.ts";
import type { Split } from "../strategy/split.ts";
import type { Strategy, UserRequest } from "../strategy/strategy.ts";
import { type Audit, TOLERANCE } from "./claims.ts";
import { countPieces, splitsOf } from "./crowds.ts";
import { type Judgement, outcome, skipped } from "./judgement.ts";

/** A strategy that was used, with its proof or the reason that it has none. */
export interface UsedStrategy {
  readonly strategy: Strategy;
  readonly proof: Audit | string;
  /** How many of the store's servers were not live. */
  readonly down: number;
}

export interface RequestCheck extends Judgement {
  /**
   * `budget` checks the limit on leakage and the demands. `target` checks that `--rate` is reached.
   */
  readonly name: "budget" | "target";
}

/**
 * How far a rate may fall short of `--rate`. The optimiser accepts a target that is one tolerance
 * above its best rate, and the proved rate may be another tolerance below the claimed one.
 */
const RATE_TOLERANCE = 2 * TOLERANCE;

/** Whether theory/strategy/sampler.ts builds all the queries, and no code of the strategy's own. */
export const usesBuiltInSampler = ({ choices }: Strategy): boolean =>
  choices.every(({ value }) => value.crowd.kind !== "custom" && value.alone.kind !== "custom");

const showBudget = ({ kind, amount }: Budget): string =>
  `${flagOf(kind)} ${Number(amount.toFixed(6))}`;

function showDemand(key: Demand, { demands }: UserRequest): string {
  const { flag, value } = DEMANDS[key];
  return value ? `${flag} ${demands[key]}` : flag;
}

/** Whether the user made this demand, with a value other than the one that asks for nothing. */
const isMade = (key: Demand, { demands }: UserRequest): boolean =>
  (demands[key] ?? DEMANDS[key].none) !== DEMANDS[key].none;

/**
 * How the strategy exceeds a budget of leakage, if it does. With no proof, its claim is compared. A
 * proof gives an unbounded figure as null. A budget of 0 must be met exactly.
 */
function overspent(
  { kind, amount }: Budget,
  { strategy, proof }: UsedStrategy,
): string | undefined {
  if (kind === "rate") return undefined;
  const isProved = typeof proof !== "string";
  const spent = isProved ? (proof[kind] ?? Infinity) : strategy.figures[kind];
  if (spent <= (amount === 0 ? 0 : amount + TOLERANCE)) return undefined;
  const how = isProved ? "is" : "is claimed to be";
  return `${MEASURES[kind].name} ${how} ${spent.toFixed(6)}, which is over ${showBudget({ kind, amount })}`;
}

/** What the check of a demand needs to know, besides the strategy and its proof. */
interface Terms {
  readonly request: UserRequest;
  /** The budget for this strategy: see `budgetFor`. */
  readonly budget: Budget | undefined;
  /**
   * The splits of every strategy of the run. A server that sees one file fetched under several of
   * them can combine the crowds that it saw.
   */
  readonly splits: readonly Split[];
}

/** For each demand: a function that says how a strategy breaks it, or false if it does not. */
const BREACHES: Readonly<Record<Demand, (used: UsedStrategy, terms: Terms) => string | false>> = {
  smallestCrowd: ({ proof }: UsedStrategy, { request }: Terms): string | false =>
    typeof proof !== "string" &&
    proof.smallestCrowd < request.demands.smallestCrowd! &&
    `a query can narrow the file down to ${plural(proof.smallestCrowd, "file")}`,
  // The proof covers groups of the size in the strategy's setting, so that size must be enough.
  collude: ({ strategy: { setting } }: UsedStrategy, { request }: Terms): string | false =>
    setting.collude < Math.min(setting.N, request.demands.collude!) &&
    `the strategy was made for groups of ${plural(setting.collude, "server")}`,
  // The proof has checked that the queries decode with `form.spare` answers left over. Each server
  // that is already down uses up one of the spare answers that were demanded.
  spare({ strategy: { form }, down }: UsedStrategy, { request }: Terms): string | false {
    const spare = form.kind === "linear" ? form.spare : 0;
    return (
      spare < request.demands.spare! - down &&
      `the strategy has ${plural(spare, "answer")} to spare`
    );
  },
  repeatable({ strategy, proof }: UsedStrategy, { budget, splits }: Terms): string | false {
    const { M } = strategy.setting;
    const own = typeof proof === "string" ? strategy.repeatLeakageBits : proof.repeatLeakageBits;
    const bits = Math.max(own, Math.log2(countPieces(splits, M)));
    // Without a budget in bits, repeats may leak as much as the split with the most crowds does.
    const allowed =
      budget?.kind === "leakageBits"
        ? budget.amount
        : Math.log2(largest(splits.map((split) => countPieces([split], M))));
    return (
      !(bits <= allowed + TOLERANCE) &&
      `repeats of one file can leak ${bits.toFixed(6)} bits, and not ${allowed.toFixed(6)}`
    );
  },
};

/**
 * The budget that one strategy must keep to. If the user gave a limit on leakage, it is that. If
 * the user gave a rate, or no budget, then a strategy for fewer servers may leak as much as
 * `whole`, the strategy for all the servers, does. For example, if `--rate 0.8` leaks 1.5 bits on
 * five servers, the budget on four is 1.5 bits.
 */
function budgetFor(
  request: UserRequest,
  { down }: UsedStrategy,
  whole?: Strategy,
): Budget | undefined {
  const { budget } = request;
  if (down === 0 || !whole || (budget && budget.kind !== "rate")) return budget;
  if (isMade("repeatable", request))
    return { kind: "leakageBits", amount: whole.repeatLeakageBits };
  const own = budget ? "leakageBits" : whole.measure;
  const kind = Number.isFinite(whole.figures[own]) ? own : "leakageBits";
  return { kind, amount: whole.figures[kind] };
}

/**
 * One check for the budget and all the demands, which fails at the first breach. The list is empty
 * if there was nothing to keep to.
 */
function judgeBudget(
  request: UserRequest,
  all: readonly UsedStrategy[],
  whole?: Strategy,
): Judgement[] {
  const demands = (Object.keys(BREACHES) as Demand[]).filter((key) => isMade(key, request));
  const splits = all.flatMap(({ strategy }) => splitsOf(strategy));
  const kept = new Set<string>();
  let unproved: string | undefined;
  for (const used of all) {
    const { strategy, proof, down } = used;
    const broken = (detail: string): Judgement[] => [
      outcome(false, down > 0 ? `with ${plural(down, "server")} down, ${detail}` : detail),
    ];
    const budget = budgetFor(request, used, whole);
    const excess = budget && overspent(budget, used);
    if (excess) return broken(excess);
    if (budget && budget.kind !== "rate") kept.add(showBudget(budget));
    for (const key of demands) {
      const demand = showDemand(key, request);
      const breach = BREACHES[key](used, { request, budget, splits });
      if (breach) return broken(`${demand} is broken: ${breach}`);
      kept.add(demand);
      if (typeof proof !== "string") continue;
      // Every built-in scheme that accepts a demand can be proved, so a missing proof is a fault.
      if (usesBuiltInSampler(strategy)) return broken(`the proof of ${demand} fails: ${proof}`);
      unproved = `only a proof can show that a sampler of your own keeps ${demand}`;
    }
  }
  if (unproved) return [skipped(unproved)];
  return kept.size > 0 ? [outcome(true, `the strategy keeps to ${[...kept].join(", ")}`)] : [];
}

/** Checks `--rate`, which is promised only while all the servers are live. */
function judgeTarget({ budget }: UserRequest, all: readonly UsedStrategy[]): Judgement[] {
  if (budget?.kind !== "rate") return [];
  return all
    .filter(({ down }) => down === 0)
    .map(({ strategy, proof }) => {
      const { rate } = typeof proof === "string" ? strategy : proof;
      const detail = `the rate is ${rate.toFixed(6)}, against ${showBudget(budget)}`;
      return outcome(rate >= budget.amount - RATE_TOLERANCE, detail);
    });
}

/** `whole` is the strategy for all the servers. It is needed only if some were down. */
export const judgeRequest = (
  request: UserRequest,
  all: readonly UsedStrategy[],
  whole?: Strategy,
): RequestCheck[] => [
  ...judgeBudget(request, all, whole).map((one): RequestCheck => ({ name: "budget", ...one })),
  ...judgeTarget(request, all).map((one): RequestCheck => ({ name: "target", ...one })),
];
