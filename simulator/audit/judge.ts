/** Holds a phase's counts against theory. docs/verdict.md explains each check. */
import { clamp, largest, smallest, sum } from "../../shared/numbers.ts";
import { capacity } from "../../shared/shape.ts";
import { plural, showCount, showPValue, showRange } from "../../shared/text.ts";
import type { Observer } from "./observer.ts";
import type { Phase } from "./phase.ts";
import { MIN_EXPECTED } from "./query-table.ts";
import type { Check, Guesses, PhaseResult, ServerPrivacy } from "./result.ts";
import { binomialInterval, goodnessOfFit, type Interval, meanInterval } from "./statistics.ts";

/** With fewer, an interval is too wide for a pass to mean anything. */
const MIN_RETRIEVALS = 100;
/** The chi-square tail is an approximation, so the fit gets a tenth of its share of false alarms. */
const FIT_MARGIN = 10;
const ROUNDING = 1e-9;

type Outcome = Pick<Check, "status" | "detail">;

const skipped = (detail: string): Outcome => ({ status: "skipped", detail });
export const outcome = (passed: boolean, detail: string): Outcome => ({
  status: passed ? "passed" : "failed",
  detail,
});

const holds = ([low, high]: Interval, value: number): boolean =>
  low - ROUNDING <= value && value <= high + ROUNDING;

/** The checks of a phase that can raise a false alarm. */
export const statisticalChecks = (phase: Phase): number => 1 + 3 * phase.observers.length;

/** For a run that has no phase at all. */
export const UNJUDGED: readonly Check[] = (["cost", "informed", "learner", "fit"] as const).map(
  (name) => ({ name, ...skipped("no first round was answered in full") }),
);

/** Why the phase is no random sample to test, if it is not. */
function notASample({ design, retrievals }: Phase): string | undefined {
  if (design.exhaustive) return "an exhaustive run is not a random sample";
  return retrievals < MIN_RETRIEVALS ? `it needs ${MIN_RETRIEVALS} retrievals` : undefined;
}

function whyNoGuessing(phase: Phase): string | undefined {
  if (phase.design.M === 1) return "one file leaves nothing to guess";
  if (phase.design.want !== undefined) return "under --want there is nothing to guess";
  return notASample(phase);
}

/** A retrieval costs from 1 to n / r padded files, or M if it takes whole shards. */
function rateInterval(phase: Phase, cost: number, retrievals: number, alpha: number): Interval {
  const { M, n, r } = phase.strategy.shape;
  const least = Math.min(phase.costRange[0], r === 0 ? M : 1);
  const span = Math.max(phase.costRange[1], r === 0 ? M : n / r) - least;
  const [low, high] =
    span === 0 ? [0, 0] : meanInterval(clamp((cost - least) / span, 0, 1), retrievals, alpha);
  return [1 / (least + span * high), 1 / (least + span * low)];
}

const bitsOf = (success: number, M: number): number => Math.max(0, Math.log2(M * success));

function judgeGuesses(
  phase: Phase,
  hits: number,
  trials: number,
  alpha: number,
  mustAgree: boolean,
): Outcome & { guesses?: Guesses } {
  const reason = whyNoGuessing(phase);
  if (reason) return skipped(reason);
  if (trials < MIN_RETRIEVALS / 2) return skipped("the phase ended before it could be scored");
  const { shape, leakageBits } = phase.strategy;
  const promised = 2 ** leakageBits / shape.M;
  const [low, high] = binomialInterval(hits, trials, alpha);
  const interval = [bitsOf(low, shape.M), bitsOf(high, shape.M)] as const;
  const detail =
    `guessed ${showCount(hits)} of ${plural(trials, "file")}; the promise allows ` +
    `${(promised * trials).toFixed(1)} on average`;
  return {
    ...outcome(holds([low, mustAgree ? high : 1], promised), detail),
    guesses: { hits, trials, leakageBits: bitsOf(hits / trials, shape.M), interval },
  };
}

function judgeFit(
  phase: Phase,
  observer: Observer,
  alpha: number,
): Outcome & Pick<ServerPrivacy, "fit"> {
  if (observer.impossible > 0) {
    return outcome(false, `${plural(observer.impossible, "query", "queries")} had P(q|m) = 0`);
  }
  const reason = notASample(phase);
  if (reason) return skipped(reason);
  const cells = observer.table.cells();
  if (cells.length < 2)
    return skipped(`too few queries are expected ${MIN_EXPECTED} times or more`);
  const pValue = goodnessOfFit(cells);
  return {
    ...outcome(pValue >= alpha / FIT_MARGIN, `${showPValue(pValue)} over ${cells.length} cells`),
    fit: { cells: cells.length, pValue },
  };
}

function judgeServer(phase: Phase, observer: Observer, alpha: number): [ServerPrivacy, Check[]] {
  const { index, trials } = observer;
  const informed = judgeGuesses(phase, observer.informedHits, trials, alpha, true);
  const learner = judgeGuesses(phase, observer.learnerHits, observer.learnerTrials, alpha, false);
  const fit = judgeFit(phase, observer, alpha);
  const check = (name: Check["name"], { status, detail }: Outcome): Check => ({
    name,
    phase: phase.number,
    server: index,
    status,
    detail,
  });
  const privacy = {
    index,
    informed: informed.guesses,
    learner: learner.guesses,
    fit: fit.fit,
    namedOutright: observer.namedOutright / trials,
    guessedByTwo: observer.guessedByTwo / trials,
    histogram: observer.table.chart(),
  };
  return [privacy, [check("informed", informed), check("learner", learner), check("fit", fit)]];
}

function pooledLeakage(
  privacy: readonly ServerPrivacy[],
  M: number,
): Partial<PhaseResult["measured"]> {
  const all = privacy.flatMap(({ informed }) => informed ?? []);
  if (all.length === 0) return {};
  return {
    leakageBits: bitsOf(sum(all.map(({ hits, trials }) => hits / trials)) / all.length, M),
    leakageInterval: [
      smallest(all.map(({ interval }) => interval[0])),
      largest(all.map(({ interval }) => interval[1])),
    ],
  };
}

export function expectationOf({
  strategy,
  design,
}: Pick<Phase, "strategy" | "design">): PhaseResult["expected"] {
  const rate =
    (design.want === undefined ? undefined : strategy.rateFor?.(design.want)) ?? strategy.rate;
  return { rate, leakageBits: strategy.leakageBits, capacity: capacity(strategy.shape) };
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
  const reason = notASample(phase);
  const cost = reason
    ? skipped(reason)
    : outcome(
        holds(interval!, expected.rate),
        `rate ${rate.toFixed(4)} (${showRange(interval, 4)}); theory says ${expected.rate.toFixed(4)}`,
      );
  const servers = phase.observers.map((observer) => judgeServer(phase, observer, alpha));
  const privacy = servers.map(([findings]) => findings);
  return {
    result: {
      servers: privacy.map(({ index }) => index),
      scheme: phase.strategy.scheme,
      retrievals: phase.retrievals,
      expected,
      measured: { rate, rateInterval: interval, ...pooledLeakage(privacy, phase.design.M) },
      convergence,
      privacy,
    },
    checks: [
      { name: "cost", phase: phase.number, ...cost },
      ...servers.flatMap(([, checks]) => checks),
    ],
  };
}
