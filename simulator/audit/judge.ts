/**
 * Judges one phase of a simulation: the retrievals that were made with one strategy on one set of
 * live servers. It joins the statistical checks of cost and privacy with a proof of the strategy,
 * where one applies. docs/verdict.md explains each check.
 */

import { skipped } from "../../theory/proof/judgement.ts";
import { prove } from "../../theory/proof/prove.ts";
import { listCrowds } from "../../theory/strategy/costs.ts";
import { judgeCost } from "./judge-cost.ts";
import { judgePrivacy, repeatsOf } from "./judge-privacy.ts";
import type { Phase } from "./phase.ts";
import type { Check, PhaseResult } from "./result.ts";

/**
 * P(q|m) counts as checked if this share of the retrievals had a (query, file) pair common enough
 * for the goodness-of-fit test to compare its count on its own.
 */
const MIN_TESTED = 0.9;
/** A proof that lists every outcome of the sampler gives up after so many steps: about a second. */
export const QUICK_STEPS = 10_000_000;

/**
 * For each check of a proof, the name of the run's check that asks the same question. The proof
 * answers exactly what the run's sample can only estimate.
 */
const SETTLES = {
  decoding: "retrievability",
  rate: "cost",
  leakage: "informed",
  likelihoods: "fit",
  budget: "budget",
  target: "target",
} as const;

/**
 * How many checks of a phase can fail by bad luck: one of the cost, three for each server
 * (`informed`, `learner` and `fit`), and one for each colluding group. Five servers make 16.
 */
export const statisticalChecks = (phase: Phase): number =>
  1 + 3 * phase.observers.length + (phase.coalitions?.groups.length ?? 0);

/** The checks to list as skipped when a run has no phase at all. */
export const UNJUDGED: readonly Check[] = (["cost", "informed", "learner", "fit"] as const).map(
  (name) => ({ name, ...skipped("no first round was answered in full") }),
);

/**
 * Whether the sample has confirmed the strategy's P(q|m). The goodness-of-fit test looks at one
 * server at a time, so it cannot confirm what colluding servers see together.
 */
export const isFitted = ({ privacy, collude }: Pick<PhaseResult, "privacy" | "collude">): boolean =>
  collude === 1 && privacy.every(({ fit }) => fit && fit.tested >= MIN_TESTED);

/** `alpha` is the chance that each check may fail although nothing is wrong. */
export function judgePhase(phase: Phase, alpha: number): { result: PhaseResult; checks: Check[] } {
  const { expected, convergence, cost, measured: spent } = judgeCost(phase, alpha);
  const { privacy, groups, measured, checks } = judgePrivacy(phase, alpha);
  const sampled: Check[] = [{ name: "cost", phase: phase.number, ...cost }, ...checks];
  const { exhaustive } = phase.design;
  const proof = prove(phase.strategy, exhaustive ? { walkFirst: true } : { maxSteps: QUICK_STEPS });
  const [audit, noProofReason] = typeof proof === "string" ? [undefined, proof] : [proof];
  const exact = (audit?.checks ?? []).map(
    (check): Check => ({ ...check, name: SETTLES[check.name], phase: phase.number, exact: true }),
  );
  return {
    result: {
      servers: privacy.map(({ index }) => index),
      scheme: phase.strategy.scheme,
      retrievals: phase.retrievals,
      expected,
      measured: { ...spent, ...measured },
      convergence,
      collude: phase.collude,
      spare: phase.strategy.setting.spare,
      privacy,
      groups,
      repeats: repeatsOf(phase, alpha),
      crowds: listCrowds(phase.strategy),
      costs: phase.costs?.result(),
      audit,
      noProofReason,
    },
    // A proof answers what the skipped checks would have asked, so they are then left out.
    checks: [...sampled.filter(({ status }) => !audit || status !== "skipped"), ...exact],
  };
}
