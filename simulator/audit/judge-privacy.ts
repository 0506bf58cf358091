/**
 * Checks that what the servers saw in a phase (the retrievals made with one set of live servers)
 * keeps the strategy's promise of privacy. If the wanted file is uniform, the best guess from one
 * query is right with probability 2^leakage / M, so leakage is measured by counting right guesses,
 * or hits. Each server gets three checks:
 *
 * `informed`: a guesser that knows P(q|m) must do as well as the claim says, and no better.
 * `learner`: a guesser that only learns from earlier queries must not beat the claim. `fit`: the
 * counts of the queries must follow P(q|m).
 *
 * Linear queries are also tested by groups of servers. Throughout, `alpha` is the chance that one
 * check may fail although nothing is wrong. docs/verdict.md has more.
 */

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
import { type Interval, meanInterval } from "./hoeffding.ts";
import type { Observer } from "./observer.ts";
import type { Phase } from "./phase.ts";
import { MIN_EXPECTED } from "./query-table.ts";
import { bitsOf, type Score } from "./reading.ts";
import { REPEATS } from "./repeats.ts";
import type { Check, GroupPrivacy, Guesses, PhaseResult, ServerPrivacy } from "./result.ts";
import { binomialInterval, goodnessOfFit } from "./statistics.ts";

/** The chi-square tail is an approximation, so the fit gets a tenth of its share of false alarms. */
const FIT_MARGIN = 10;
/** Room for floating-point error when figures in bits are compared. */
const ROUNDING = 1e-9;

function whyNoGuessing(phase: Phase): string | undefined {
  if (phase.design.M === 1) return `one ${phase.noun} leaves nothing to guess`;
  if (phase.design.want !== undefined) return "under --want there is nothing to guess";
  return phase.whyNoSample();
}

function guessesOf(hits: number, trials: number, M: number, alpha: number): Guesses {
  const [low, high] = binomialInterval(hits, trials, alpha);
  const interval: Interval = [bitsOf(low, M), bitsOf(high, M)];
  return { hits, trials, leakageBits: bitsOf(hits / trials, M), interval };
}

const showHits = (
  { hits, trials }: Guesses,
  bits: number,
  { design: { M }, noun }: Phase,
): string =>
  `guessed ${showCount(hits)} of ${plural(trials, noun)}; the promise allows ` +
  `${((2 ** bits / M) * trials).toFixed(1)} on average`;

/**
 * Judges a guesser that must not beat the promise of `bits`. It is not the best one possible, so it
 * may do worse.
 */
function judgeGuesser(
  phase: Phase,
  { hits, trials }: Score,
  bits: number,
  alpha: number,
): [Judgement, Guesses?] {
  const reason = whyNoGuessing(phase);
  if (reason) return [skipped(reason)];
  // The learner is scored on only the second half of a phase.
  if (trials < MIN_RETRIEVALS / 2)
    return [skipped("the phase ended before the guesser had made enough guesses")];
  const { M } = phase.design;
  const guesses = guessesOf(hits, trials, M, alpha);
  return [outcome(guesses.interval[0] <= bits + ROUNDING, showHits(guesses, bits, phase)), guesses];
}

/**
 * A claim of 0 bits, or of an ε, is about every query. So a single query can refute it, however
 * short the run. Undefined if none did.
 */
function refute(phase: Phase, { informativeQueries, epsilon }: Observer): Judgement | undefined {
  if (phase.claimForOne === 0 && informativeQueries > 0) {
    return outcome(
      false,
      `the claim is 0 bits, but P(q|m) favours some ${phase.noun} in ${plural(informativeQueries, "query", "queries")}`,
    );
  }
  const claim = phase.strategy.figures.epsilon;
  if (!(epsilon > claim + ROUNDING)) return undefined;
  return outcome(
    false,
    `the claim is ε = ${claim.toFixed(3)}, but one query had ε = ${epsilon.toFixed(3)}`,
  );
}

/**
 * The informed guesser's chance of success, 2^leakage / M, is estimated in two ways: by its hits,
 * and by the mean posterior probability of the file that it picks, which is less noisy. Each gets
 * half of `alpha`. The check fails if either interval lies wholly above the claim. If one lies
 * wholly below it, the claim is too high.
 */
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
  const advantage = observer.advantageSum / trials;
  // An advantage a is the posterior (1 + (M − 1) a) / M, and the leakage is log2 of M times that.
  const toBits = (value: number): number => Math.log2(1 + (M - 1) * value);
  const [low, high] = meanInterval(advantage, trials, alpha / 2);
  const posterior = {
    leakageBits: toBits(advantage),
    interval: [toBits(low), toBits(high)] as const,
  };
  const detail = `${showHits(informed, claim, phase)}; the likelihoods give ${showRange(posterior.interval, 3)} bits`;
  const intervals = [informed.interval, posterior.interval];
  const isKept = intervals.every(([least]) => least <= claim + ROUNDING);
  const isBelow = isKept && intervals.some(([, most]) => most < claim - ROUNDING);
  const judgement = refutation || (isBelow ? tooHigh(detail) : outcome(isKept, detail));
  return [judgement, { informed, posterior }];
}

/** Tests the server's counts of each query for each file against the strategy's P(q|m). */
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
    // No guesser can have more hits than one that is told the results first. So this upper limit
    // holds even if the strategy's P(q|m) is false.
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

/** One leakage for the phase, from the guessers' mean success. Its interval spans all of theirs. */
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

/**
 * Each group of T colluding servers must keep the promise. The control group of T + 1 must find
 * every file: if it did not, the test might be one that cannot detect any leak.
 */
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
        `found ${showCount(control.hits)} of ${plural(control.trials, phase.noun)} that were hidden in a crowd, and should find all`,
      )
    : skipped(
        control
          ? `no ${phase.noun} was hidden in a crowd`
          : `there is no group of one more server that this test would let find the ${phase.noun}`,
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
  // The claim is the leakage to the server that learns most. So it is too high only if every server
  // learns less.
  const isTooHigh = servers.every(([, [informed]]) => informed!.claimTooHigh);
  const checks = servers
    .flatMap(([, made]) => made)
    .map(
      ({ claimTooHigh, ...check }): Check =>
        claimTooHigh && !isTooHigh
          ? { ...check, ...outcome(true, "this server learns less than the claim allows") }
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

/** What a server learns from repeated retrievals of one file. It is reported, but not judged. */
export const repeatsOf = (phase: Phase, alpha: number): PhaseResult["repeats"] =>
  phase.repeats.scores.flatMap(({ hits, trials }, at) =>
    trials > 0 && !whyNoGuessing(phase)
      ? [{ retrievals: REPEATS[at]!, ...guessesOf(hits, trials, phase.design.M, alpha) }]
      : [],
  );
