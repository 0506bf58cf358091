/**
 * Checks that the download of a phase (the retrievals made with one set of live servers) is what
 * theory says. The measured mean gets a confidence interval, and the check fails if theory's value
 * lies outside it. `alpha` is the chance that this happens to a correct client.
 *
 * A cost is a download divided by a file's size, so the rate is 1 over the mean cost. A padded
 * store makes all files equally long, and a packed store keeps their true lengths.
 */

import { clamp } from "../../shared/numbers.ts";
import { showRange } from "../../shared/text.ts";
import { type Judgement, outcome, skipped } from "../../theory/proof/judgement.ts";
import {
  downloadAtZero,
  meanFileOf,
  meanPerRetrieval,
  rateAtZero,
} from "../../theory/strategy/costs.ts";
import { shown } from "../../theory/strategy/measures.ts";
import { type Interval, meanInterval } from "./hoeffding.ts";
import type { Phase } from "./phase.ts";
import type { PhaseResult } from "./result.ts";

/** Room for floating-point error, which matters when an interval is a single point. */
const ROUNDING = 1e-9;

const holds = ([low, high]: Interval, value: number): boolean =>
  low - ROUNDING <= value && value <= high + ROUNDING;

/**
 * The least and the most that one retrieval can cost, in the units of `Phase.relativeCosts`. The
 * confidence interval needs these limits, because it uses no variance. With sums on a padded store
 * and (N, K) = (3, 2), a retrieval downloads between 1 and n/r = 3/2 files.
 */
function limitsOf({ strategy }: Phase): Interval {
  const { M, n, r, layout } = strategy.setting;
  const { kind } = strategy.form;
  if (kind === "sums") return [layout ? 0 : 1, n / r];
  // On a packed store, a crowd that is sent whole or by linear queries always costs its mean.
  if (layout) return [1, 1];
  if (kind === "whole") return [strategy.figures.leakageBits > 0 ? 1 : M, M];
  const costs = [
    strategy.downloadOf({ first: 0, count: 1, isAlone: true }),
    downloadAtZero(strategy),
  ];
  return [Math.min(...costs), Math.max(...costs)];
}

/**
 * The confidence interval around a mean `cost`. `meanInterval` takes values in [0, 1], so costs are
 * scaled to that range and back. The range is widened to hold every cost that was seen.
 */
function costInterval(phase: Phase, cost: number, retrievals: number, alpha: number): Interval {
  const limits = limitsOf(phase);
  const least = Math.min(phase.costRange[0], limits[0]);
  const span = Math.max(phase.costRange[1], limits[1]) - least;
  const [low, high] =
    span === 0 ? [0, 0] : meanInterval(clamp((cost - least) / span, 0, 1), retrievals, alpha);
  return [least + span * low, least + span * high];
}

/** What theory says of a phase: its rate, its leakage, and the rate at zero leakage. */
export function expectationOf({
  strategy,
  design,
}: Pick<Phase, "strategy" | "design">): PhaseResult["expected"] {
  const rate = design.want === undefined ? strategy.rate : strategy.rateFor(design.want);
  return {
    rate,
    ...shown(strategy.figures),
    repeatLeakageBits: strategy.repeatLeakageBits,
    capacity: rateAtZero(strategy),
  };
}

type CostVerdict = Pick<PhaseResult, "expected" | "convergence" | "measured"> & { cost: Judgement };

/**
 * For a packed store. A few huge files can make up most of the bytes, so an interval over raw bytes
 * would say nothing. Each download is instead divided by the mean download of its own crowd, and
 * these ratios must average 1. If a crowd's mean is 10 kB, a download of 12 kB counts as 1.2.
 */
function judgeByCrowd(phase: Phase, alpha: number): CostVerdict {
  const { strategy, retrievals } = phase;
  const ratio = phase.relativeCosts / retrievals;
  const interval = costInterval(phase, ratio, retrievals, alpha);
  // The rate that follows from the crowds, over the rate that the strategy claims: 1 if it is true.
  const claimed =
    strategy.rate > 0
      ? meanFileOf(strategy.setting) /
        meanPerRetrieval(strategy, strategy.downloadOf) /
        strategy.rate
      : 1;
  const detail = `a download was ${ratio.toFixed(3)} times its crowd's mean (${showRange(interval, 3)}); theory says ${claimed.toFixed(3)}`;
  return {
    expected: expectationOf(phase),
    convergence: phase.history().map(({ retrievals, cost }) => ({ retrievals, rate: 1 / cost })),
    measured: {
      rate: 1 / phase.cost,
      againstCrowds: phase.design.exhaustive ? undefined : { ratio, interval },
    },
    cost: outcome(holds(interval, claimed), detail),
  };
}

/**
 * For a padded store. It also gives the rate at earlier points of the run, for the report's chart.
 */
function judgeByRate(phase: Phase, alpha: number): CostVerdict {
  const expected = expectationOf(phase);
  const convergence = phase.history().map(({ retrievals, cost }) => {
    const [low, high] = costInterval(phase, cost, retrievals, alpha);
    const interval: Interval = [1 / high, 1 / low];
    return { retrievals, rate: 1 / cost, interval: phase.design.exhaustive ? undefined : interval };
  });
  const { rate, interval } = convergence.at(-1)!;
  const detail = `rate ${rate.toFixed(4)} (${showRange(interval, 4)}); theory says ${expected.rate.toFixed(4)}`;
  const cost = outcome(interval !== undefined && holds(interval, expected.rate), detail);
  return { expected, convergence, measured: { rate, rateInterval: interval }, cost };
}

export function judgeCost(phase: Phase, alpha: number): CostVerdict {
  const verdict = (phase.layout.isPacked ? judgeByCrowd : judgeByRate)(phase, alpha);
  const reason = phase.whyNoSample();
  return reason ? { ...verdict, cost: skipped(reason) } : verdict;
}
