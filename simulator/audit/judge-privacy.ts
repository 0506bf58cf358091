/** Holds what each server saw against the promise. docs/verdict.md explains each check. */

import { largest, smallest, sum } from "../../shared/numbers.ts";
import { plural, showCount, showPValue, showRange } from "../../shared/text.ts";
import {
  type Judgement,
  MIN_RETRIEVALS,
  outcome,
  skipped,
  tooHigh,
} from "../../theory/proof/judgement.ts";
import type { Coalition, Coalitions } from "./coalition.ts";
import type { Observer } from "./observer.ts";
import type { Phase } from "./phase.ts";
import { MIN_EXPECTED } from "./query-table.ts";
import type { Score } from "./reading.ts";
import { REPEATS } from "./repeats.ts";
import type { Check, GroupPrivacy, Guesses, PhaseResult, ServerPrivacy } from "./result.ts";
import { binomialInterval, goodnessOfFit, type Interval, meanInterval } from "./statistics.ts";

/** The chi-square tail is an approximation, so the fit gets a tenth of its share of false alarms. */
const FIT_MARGIN = 10;
const ROUNDING = 1e-9;

const bitsOf = (success: number, M: number): number => Math.max(0, Math.log2(M * success));

function whyNoGuessing(phase: Phase): string | undefined {
  if (phase.design.M === 1) return "one file leaves nothing to guess";
  if (phase.design.want !== undefined) return "under --want there is nothing to guess";
  return phase.whyNoSample();
}

function guessesOf(hits: number, trials: number, M: number, alpha: number): Guesses {
  const [low, high] = binomialInterval(hits, trials, alpha);
  const interval: Interval = [bitsOf(low, M), bitsOf(high, M)];
  return { hits, trials, leakageBits: bitsOf(hits / trials, M), interval };
}

const showHits = ({ hits, trials }: Guesses, bits: number, M: number): string =>
  `guessed ${showCount(hits)} of ${plural(trials, "file")}; the promise allows ` +
  `${((2 ** bits / M) * trials).toFixed(1)} on average`;

/** A guesser that must not beat the promise, and may do worse. */
function judgeGuesser(
  phase: Phase,
  { hits, trials }: Score,
  bits: number,
  alpha: number,
): [Judgement, Guesses?] {
  const reason = whyNoGuessing(phase);
  if (reason) return [skipped(reason)];
  if (trials < MIN_RETRIEVALS / 2) return [skipped("the phase ended before it could be scored")];
  const { M } = phase.design;
  const guesses = guessesOf(hits, trials, M, alpha);
  return [outcome(guesses.interval[0] <= bits + ROUNDING, showHits(guesses, bits, M)), guesses];
}

/** Some claims hold for every query, so one query can refute them, in any run. */
function refute(
  phase: Phase,
  { informativeQueries: telling, epsilon }: Observer,
): Judgement | undefined {
  if (phase.claimForOne === 0 && telling > 0) {
    return outcome(
      false,
      `the claim is 0 bits, but P(q|m) favours some file in ${plural(telling, "query", "queries")}`,
    );
  }
  const claim = phase.strategy.figures.epsilon;
  if (!(epsilon > claim + ROUNDING)) return undefined;
  return outcome(
    false,
    `the claim is ε = ${claim.toFixed(3)}, but one query had ε = ${epsilon.toFixed(3)}`,
  );
}

/** The hits and the largest posterior both have the mean L / M, and each gets half of `alpha`. */
function judgeInformed(
  phase: Phase,
  observer: Observer,
  alpha: number,
): [Judgement, Pick<ServerPrivacy, "informed" | "posterior">?] {
  const { M } = phase.design;
  const claim = phase.claimForOne;
  const { hits, trials } = observer.informed;
  const refutation = refute(phase, observer);
  const reason = whyNoGuessing(phase);
  if (reason) return [refutation || skipped(reason)];

  const informed = guessesOf(hits, trials, M, alpha / 2);
  const edge = observer.advantageSum / trials;
  const toBits = (value: number): number => Math.log2(1 + (M - 1) * value);
  const [low, high] = meanInterval(edge, trials, alpha / 2);
  const posterior = { leakageBits: toBits(edge), interval: [toBits(low), toBits(high)] as const };
  const detail = `${showHits(informed, claim, M)}; the likelihoods give ${showRange(posterior.interval, 3)} bits`;
  const intervals = [informed.interval, posterior.interval];
  const isKept = intervals.every(([least]) => least <= claim + ROUNDING);
  const isBelow = isKept && intervals.some(([, most]) => most < claim - ROUNDING);
  const judgement = refutation || (isBelow ? tooHigh(detail) : outcome(isKept, detail));
  return [judgement, { informed, posterior }];
}

function judgeFit(
  phase: Phase,
  observer: Observer,
  alpha: number,
): [Judgement, ServerPrivacy["fit"]?] {
  if (observer.impossible > 0) {
    return [outcome(false, `${plural(observer.impossible, "query", "queries")} had P(q|m) = 0`)];
  }
  const reason = phase.whyNoSample();
  if (reason) return [skipped(reason)];
  const { cells, tested } = observer.table.cells();
  if (cells.length < 2)
    return [skipped(`too few queries are expected ${MIN_EXPECTED} times or more`)];
  const pValue = goodnessOfFit(cells);
  return [
    outcome(pValue >= alpha / FIT_MARGIN, `${showPValue(pValue)} over ${cells.length} cells`),
    { cells: cells.length, pValue, tested },
  ];
}

function judgeServer(phase: Phase, observer: Observer, alpha: number): [ServerPrivacy, Check[]] {
  const { index, table } = observer;
  const { trials } = observer.informed;
  const [informed, estimates] = judgeInformed(phase, observer, alpha);
  const [learner, learned] = judgeGuesser(phase, observer.learned, phase.claimForOne, alpha);
  const [fit, fitted] = judgeFit(phase, observer, alpha);
  const privacy = {
    index,
    ...estimates,
    learner: learned,
    fit: fitted,
    // No guesser can have had more hits than hindsight has, so this bound assumes no P(q|m).
    ceilingBits:
      estimates && guessesOf(table.hindsightHits(), trials, phase.design.M, alpha).interval[1],
    namedOutright: observer.namedOutright / trials,
    guessedByTwo: observer.guessedByTwo / trials,
    histogram: table.chart(),
  };
  const checks = Object.entries({ informed, learner, fit }).map(
    ([name, judgement]) => ({ name, phase: phase.number, server: index, ...judgement }) as Check,
  );
  return [privacy, checks];
}

type Pooled = Partial<PhaseResult["measured"]>;

function pooled(guesses: readonly (Guesses | undefined)[], M: number): Pooled {
  const all = guesses.filter((one) => one !== undefined);
  if (all.length === 0) return {};
  return {
    leakageBits: bitsOf(sum(all.map(({ hits, trials }) => hits / trials)) / all.length, M),
    leakageInterval: [
      smallest(all.map(({ interval }) => interval[0])),
      largest(all.map(({ interval }) => interval[1])),
    ],
  };
}

/** Each group of T must keep the promise. A group of T + 1 must not, or that test could never fail. */
function judgeGroups(
  phase: Phase,
  { groups, control }: Coalitions,
  alpha: number,
): [GroupPrivacy[], Check[]] {
  const serversOf = ({ members }: Coalition): number[] =>
    members.map((at) => phase.observers[at]!.index);
  const claim = phase.strategy.figures.leakageBits;
  const judged = groups.map((group) => judgeGuesser(phase, group, claim, alpha));
  const isTooHigh = judged.every(
    ([, guesses]) => guesses && guesses.interval[1] < claim - ROUNDING,
  );
  const checks = judged.map(
    ([judgement], at): Check => ({
      name: "collusion",
      phase: phase.number,
      group: serversOf(groups[at]!),
      ...(isTooHigh ? tooHigh(judgement.detail) : judgement),
    }),
  );
  const found = control?.trials
    ? outcome(
        control.hits === control.trials,
        `found ${showCount(control.hits)} of ${plural(control.trials, "file")} that were hidden in a crowd, and should find all`,
      )
    : skipped(
        control ? "no file was hidden in a crowd" : "no larger group can see the file by this test",
      );
  return [
    judged.map(([, guesses], at) => ({ servers: serversOf(groups[at]!), guesses })),
    [
      ...checks,
      { name: "control", phase: phase.number, group: control && serversOf(control), ...found },
    ],
  ];
}

export function judgePrivacy(
  phase: Phase,
  alpha: number,
): Pick<PhaseResult, "privacy" | "groups"> & { measured: Pooled; checks: Check[] } {
  const servers = phase.observers.map((observer) => judgeServer(phase, observer, alpha));
  const privacy = servers.map(([findings]) => findings);
  // The claim is the worst server's, so it is too high only if it is so at every one.
  const isTooHigh = servers.every(([, [informed]]) => informed!.claimTooHigh);
  const checks = servers
    .flatMap(([, made]) => made)
    .map(
      ({ claimTooHigh, ...check }): Check =>
        claimTooHigh && !isTooHigh
          ? { ...check, ...outcome(true, "it learns less than the claim allows") }
          : { ...check, claimTooHigh },
    );
  const [groups, groupChecks = []] = phase.coalitions
    ? judgeGroups(phase, phase.coalitions, alpha)
    : [];
  const guesses =
    groups && phase.collude > 1
      ? groups.map((group) => group.guesses)
      : privacy.map(({ informed }) => informed);
  const measured = pooled(guesses, phase.design.M);
  return { privacy, groups, measured, checks: [...checks, ...groupChecks] };
}

/** These carry no verdict. */
export const repeatsOf = (phase: Phase, alpha: number): PhaseResult["repeats"] =>
  phase.repeats.scores.flatMap(({ hits, trials }, at) =>
    trials > 0 && !whyNoGuessing(phase)
      ? [{ retrievals: REPEATS[at]!, ...guessesOf(hits, trials, phase.design.M, alpha) }]
      : [],
  );

/** The informed guessers' mean success so far, as leakage, with the first one's 95% interval. */
export function estimateOf(phase: Phase): Pick<Guesses, "leakageBits" | "interval"> {
  const { M } = phase.design;
  const scores =
    phase.collude > 1 && phase.coalitions
      ? phase.coalitions.groups
      : phase.observers.map(({ informed }) => informed);
  const { trials } = scores[0]!;
  const hits = sum(scores.map((score) => score.hits)) / scores.length;
  // A mean over the servers varies no more than one server's score does.
  const { interval } = guessesOf(Math.round(hits), trials, M, 0.05);
  return { leakageBits: bitsOf(hits / trials, M), interval };
}
