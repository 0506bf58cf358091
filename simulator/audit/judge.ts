/** Holds a phase's counts against theory. docs/verdict.md explains each check. */

import { skipped } from "../../theory/proof/judgement.ts";
import { prove } from "../../theory/proof/prove.ts";
import { listCrowds } from "../../theory/strategy/costs.ts";
import { judgeCost } from "./judge-cost.ts";
import { judgePrivacy, repeatsOf } from "./judge-privacy.ts";
import type { Phase } from "./phase.ts";
import type { Check, PhaseResult } from "./result.ts";

/** P(q|m) counts as checked if the fit tests this share of the retrievals, by query and file. */
const MIN_TESTED = 0.9;
/** A walk of about a second. */
export const QUICK_STEPS = 10_000_000;

/** Each check of a proof settles one that a sample can only estimate. */
const SETTLES = {
  decoding: "retrievability",
  rate: "cost",
  leakage: "informed",
  likelihoods: "fit",
  budget: "budget",
  target: "target",
} as const;

/** The checks of a phase that can raise a false alarm. */
export const statisticalChecks = (phase: Phase): number =>
  1 + 3 * phase.observers.length + (phase.coalitions?.groups.length ?? 0);

/** For a run that has no phase at all. */
export const UNJUDGED: readonly Check[] = (["cost", "informed", "learner", "fit"] as const).map(
  (name) => ({ name, ...skipped("no first round was answered in full") }),
);

/** The fit is of single servers, so it says nothing of what several see together. */
export const isFitted = ({ privacy, collude }: Pick<PhaseResult, "privacy" | "collude">): boolean =>
  collude === 1 && privacy.every(({ fit }) => fit && fit.tested >= MIN_TESTED);

/** `alpha` is each check's allowance of false alarms. */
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
      audit,
      noProofReason,
    },
    checks: [...sampled.filter(({ status }) => !audit || status !== "skipped"), ...exact],
  };
}
