/** Holds a phase's counts against theory. docs/verdict.md explains each check. */
import { clamp } from "../../shared/numbers.ts";
import { capacity } from "../../shared/shape.ts";
import { showRange } from "../../shared/text.ts";
import { Unwalkable } from "../../theory/strategy/walk.ts";
import { type Audit, auditExactly } from "./exact.ts";
import { judgePrivacy } from "./judge-privacy.ts";
import { outcome, skipped } from "./judgement.ts";
import type { Phase } from "./phase.ts";
import type { Check, PhaseResult, ServerPrivacy } from "./result.ts";
import { type Interval, meanInterval } from "./statistics.ts";

const ROUNDING = 1e-9;
/** P(q|m) counts as checked if the fit tests this share of the retrievals, by query and file. */
const MIN_TESTED = 0.9;
/** A walk of about a second. */
const QUICK_STEPS = 10_000_000;

/** Each check of the exact audit settles one that a sample can only estimate. */
const SETTLES = {
  decoding: "retrievability",
  rate: "cost",
  leakage: "informed",
  likelihoods: "fit",
} as const;

/** The checks of a phase that can raise a false alarm. */
export const statisticalChecks = (phase: Phase): number => 1 + 3 * phase.observers.length;

/** For a run that has no phase at all. */
export const UNJUDGED: readonly Check[] = (["cost", "informed", "learner", "fit"] as const).map(
  (name) => ({ name, ...skipped("no first round was answered in full") }),
);

export const isFitted = (privacy: readonly ServerPrivacy[]): boolean =>
  privacy.every(({ fit }) => fit && fit.tested >= MIN_TESTED);

/** A retrieval costs from 1 to n / r padded files, or M if it takes whole shards. */
function rateInterval(phase: Phase, cost: number, retrievals: number, alpha: number): Interval {
  const { M, n, r } = phase.strategy.shape;
  const least = Math.min(phase.costRange[0], r === 0 ? M : 1);
  const span = Math.max(phase.costRange[1], r === 0 ? M : n / r) - least;
  const [low, high] =
    span === 0 ? [0, 0] : meanInterval(clamp((cost - least) / span, 0, 1), retrievals, alpha);
  return [1 / (least + span * high), 1 / (least + span * low)];
}

export function expectationOf({
  strategy,
  design,
}: Pick<Phase, "strategy" | "design">): PhaseResult["expected"] {
  const rate =
    (design.want === undefined ? undefined : strategy.rateFor?.(design.want)) ?? strategy.rate;
  return { rate, leakageBits: strategy.leakageBits, capacity: capacity(strategy.shape) };
}

/** An exhaustive run is always walked. A sample is, if that is quick and its histogram is too thin. */
function walk(phase: Phase, privacy: readonly ServerPrivacy[]): Audit | undefined {
  if (phase.design.exhaustive) return auditExactly(phase.strategy);
  if (isFitted(privacy) || !privacy[0]!.informed) return undefined;
  try {
    return auditExactly(phase.strategy, QUICK_STEPS);
  } catch (error) {
    if (error instanceof Unwalkable) return undefined;
    throw error;
  }
}

/** `alpha` is each check's allowance of false alarms. */
export function judgePhase(phase: Phase, alpha: number): { result: PhaseResult; checks: Check[] } {
  const expected = expectationOf(phase);
  const convergence = phase.history().map(({ retrievals, cost }) => ({
    retrievals,
    rate: 1 / cost,
    interval: phase.design.exhaustive ? undefined : rateInterval(phase, cost, retrievals, alpha),
  }));
  const { rate, interval } = convergence.at(-1)!;
  const reason = phase.whyNoSample();
  const cost = reason
    ? skipped(reason)
    : outcome(
        interval![0] - ROUNDING <= expected.rate && expected.rate <= interval![1] + ROUNDING,
        `rate ${rate.toFixed(4)} (${showRange(interval, 4)}); theory says ${expected.rate.toFixed(4)}`,
      );
  const { privacy, measured, checks } = judgePrivacy(phase, alpha);
  const sampled: Check[] = [{ name: "cost", phase: phase.number, ...cost }, ...checks];
  const audit = walk(phase, privacy);
  const exact = (audit?.checks ?? []).map(
    (check): Check => ({ ...check, name: SETTLES[check.name], phase: phase.number, exact: true }),
  );
  return {
    result: {
      servers: privacy.map(({ index }) => index),
      scheme: phase.strategy.scheme,
      retrievals: phase.retrievals,
      expected,
      measured: { rate, rateInterval: interval, ...measured },
      convergence,
      privacy,
      audit,
    },
    checks: [...sampled.filter(({ status }) => !audit || status !== "skipped"), ...exact],
  };
}
