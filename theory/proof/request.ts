/**
 * Holds a strategy against what the user asked for: the budget, and every demand. The request is
 * read from the user's own options, so that an optimiser or a planner cannot change it.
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
export interface Used {
  readonly strategy: Strategy;
  readonly proof: Audit | string;
  /** How many of the store's servers were not live. */
  readonly down: number;
}

export interface RequestCheck extends Judgement {
  /** `budget` is of the leakage and the demands, and `target` of a rate to reach. */
  readonly name: "budget" | "target";
}

/** The optimiser accepts a rate this far above its highest, and a claim may be off by as much. */
const RATE_TOLERANCE = 2 * TOLERANCE;

export const usesBuiltInSampler = ({ choices }: Strategy): boolean =>
  choices.every(({ value }) => value.crowd.kind !== "custom" && value.alone.kind !== "custom");

/** A finished strategy was asked to do what it claims, unless it knows what it was made for. */
export const requestOf = (strategy: Strategy): UserRequest =>
  strategy.request ?? { demands: strategy.setting };

const showBudget = ({ kind, amount }: Budget): string =>
  `${flagOf(kind)} ${Number(amount.toFixed(6))}`;

function showDemand(key: Demand, { demands }: UserRequest): string {
  const { flag, value } = DEMANDS[key];
  return value ? `${flag} ${demands[key]}` : flag;
}

const isMade = (key: Demand, { demands }: UserRequest): boolean =>
  (demands[key] ?? DEMANDS[key].none) !== DEMANDS[key].none;

function overspent({ kind, amount }: Budget, { strategy, proof }: Used): string | undefined {
  if (kind === "rate") return undefined;
  const isProved = typeof proof !== "string";
  const spent = isProved ? (proof[kind] ?? Infinity) : strategy.figures[kind];
  if (spent <= (amount === 0 ? 0 : amount + TOLERANCE)) return undefined;
  const how = isProved ? "is" : "is claimed to be";
  return `${MEASURES[kind].name} ${how} ${spent.toFixed(6)}, which is over ${showBudget({ kind, amount })}`;
}

/** What one strategy is held to, besides the user's request. */
interface Terms {
  readonly request: UserRequest;
  readonly budget: Budget | undefined;
  /** Those of every strategy of the run, since repeats add up across them. */
  readonly splits: readonly Split[];
}

/** For each demand that is made: how a strategy breaks it, if it does. */
const BREACHES: Readonly<Record<Demand, (used: Used, terms: Terms) => string | false>> = {
  smallestCrowd: ({ proof }: Used, { request }: Terms): string | false =>
    typeof proof !== "string" &&
    proof.smallestCrowd < request.demands.smallestCrowd! &&
    `a query can narrow the file down to ${plural(proof.smallestCrowd, "file")}`,
  // The proof's figures are for as many servers together as the strategy's setting says.
  collude: ({ strategy: { setting } }: Used, { request }: Terms): string | false =>
    setting.collude < Math.min(setting.N, request.demands.collude!) &&
    `the strategy was made for groups of ${plural(setting.collude, "server")}`,
  // The proof's check of decoding shows that the form's spare answers are really to spare.
  spare({ strategy: { form }, down }: Used, { request }: Terms): string | false {
    const spare = form.kind === "linear" ? form.spare : 0;
    return spare < request.demands.spare! - down && `it has ${plural(spare, "answer")} to spare`;
  },
  repeatable({ strategy, proof }: Used, { budget, splits }: Terms): string | false {
    const { M } = strategy.setting;
    const own = typeof proof === "string" ? strategy.repeatLeakageBits : proof.repeatLeakageBits;
    const bits = Math.max(own, Math.log2(countPieces(splits, M)));
    // With no amount to keep to, repeats must show no more than one split does.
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

/** On fewer servers, a rate or a finished strategy may leak what it does on all of them. */
function budgetFor(request: UserRequest, { down }: Used, whole?: Strategy): Budget | undefined {
  const { budget } = request;
  if (down === 0 || !whole || (budget && budget.kind !== "rate")) return budget;
  if (isMade("repeatable", request))
    return { kind: "leakageBits", amount: whole.repeatLeakageBits };
  const own = budget ? "leakageBits" : whole.measure;
  const kind = Number.isFinite(whole.figures[own]) ? own : "leakageBits";
  return { kind, amount: whole.figures[kind] };
}

function judgeBudget(request: UserRequest, all: readonly Used[], whole?: Strategy): Judgement[] {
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
      // Every scheme that takes a demand has a proof, so to lack one is a fault.
      if (usesBuiltInSampler(strategy)) return broken(`the proof of ${demand} fails: ${proof}`);
      unproved = `only a proof can show that a sampler of your own keeps ${demand}`;
    }
  }
  if (unproved) return [skipped(unproved)];
  return kept.size > 0 ? [outcome(true, `it keeps to ${[...kept].join(", ")}`)] : [];
}

/** A rate is promised only while all the servers are live. */
function judgeTarget({ budget }: UserRequest, all: readonly Used[]): Judgement[] {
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
  all: readonly Used[],
  whole?: Strategy,
): RequestCheck[] => [
  ...judgeBudget(request, all, whole).map((one): RequestCheck => ({ name: "budget", ...one })),
  ...judgeTarget(request, all).map((one): RequestCheck => ({ name: "target", ...one })),
];
