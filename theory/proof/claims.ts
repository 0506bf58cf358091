/**
 * The last step of both proofs of privacy: compare the rate and the leakage that a proof found with
 * those that the strategy *claims*, which are the figures that it states for itself. The result is
 * an `Audit`, which users see as `proof` in `optimize --prove --json`.
 */

import { InputError } from "../../shared/errors.ts";
import { largest } from "../../shared/numbers.ts";
import {
  FIGURE_KEYS,
  type Figures,
  figuresFrom,
  MEASURES,
  type ShownFigures,
  shown,
} from "../strategy/measures.ts";
import type { Strategy } from "../strategy/strategy.ts";
import { type Judgement, outcome, tooHigh } from "./judgement.ts";

/**
 * One check of a proof. It passes if:
 * - `decoding`: the answers to the queries always determine the wanted file.
 * - `rate`, `leakage`: the figures that were found match the claims.
 * - `likelihoods`: the P(q|m) that the strategy states is the one that was found.
 * - `budget`, `target`: the strategy keeps to what the user asked for. request.ts adds these two.
 */
export interface AuditCheck extends Judgement {
  readonly name: "decoding" | "rate" | "leakage" | "likelihoods" | "budget" | "target";
}

/**
 * The result of a proof. Each figure of leakage is that of the server, or the group of colluding
 * servers, that learns the most.
 */
export interface Audit extends ShownFigures {
  readonly passed: boolean;
  /**
   * `outcomes` if the proof ran the whole sampler for every result of its random choices. `parts`
   * if it trusted the sampler, and went through only the query distributions that the sampler uses.
   */
  readonly method: "outcomes" | "parts";
  /**
   * If false, the figures of leakage are only upper limits. Either way they are computed in
   * floating point.
   */
  readonly isExact: boolean;
  readonly rate: number;
  /** The most that leaks over any number of retrievals of one file. */
  readonly repeatLeakageBits: number;
  /** The fewest files that any one query leaves possible. */
  readonly smallestCrowd: number;
  /** What each server learns alone. `index` is its shard's number, from 1. */
  readonly servers: readonly { readonly index: number; readonly leakageBits: number }[];
  /** Under `collude`: what each group of servers learns together, for the first 256 groups. */
  readonly groups?: readonly {
    readonly servers: readonly number[];
    readonly leakageBits: number;
  }[];
  /** How many results of random choices the proof went through. */
  readonly outcomes: number;
  /** The argument, in sentences for the user. */
  readonly steps: readonly string[];
  readonly checks: readonly AuditCheck[];
}

/** What a proof found, before it is compared with the strategy's claims. */
export interface ProofFindings
  extends Pick<
    Audit,
    "method" | "isExact" | "rate" | "repeatLeakageBits" | "smallestCrowd" | "outcomes" | "steps"
  > {
  readonly servers: readonly Figures[];
  /** A member is a position in the list of live servers, from 0. */
  readonly groups: readonly { readonly members: readonly number[]; readonly figures: Figures }[];
  readonly decoding: Judgement;
  /** Absent if the strategy states none. */
  readonly likelihoods?: Judgement;
  /**
   * Present if the client hides some file in another crowd than the strategy's split gives it, and
   * says which. The figures assume the split, so the check of leakage then fails.
   */
  readonly misdrawn?: string;
}

/** Thrown when a proof does not apply. The claims may still be true. */
export class Unprovable extends InputError {}

/**
 * How far a figure may be from its claim, since claims are often typed to six decimal places. A
 * claim of 0 bits of maximal leakage must be met exactly.
 */
export const TOLERANCE = 1e-6;
/** Two probabilities count as equal if their logarithms are this close: the rest is rounding. */
export const ROUNDING = 1e-10;
/** The most groups of colluding servers that a result lists. There can be billions. */
export const MAX_GROUPS = 256;

/**
 * Compares each measure of leakage with its claim. With a claim of 1 bit:
 *
 *     found    if that is exact                 if it is an upper limit
 *     1.2      failed                           Unprovable, since the truth may be 1
 *     1.0      passed                           passed
 *     0.8      failed, as a claim too high      passed
 *
 * Only maximal leakage is checked for a claim that is too high.
 */
function judgeLeakage(
  claims: Figures,
  found: Figures,
  isExact: boolean,
  isLeakageClaimed: boolean,
): Judgement {
  const allowed = (key: keyof Figures): number =>
    key === "leakageBits" && claims[key] === 0 ? 0 : claims[key] + TOLERANCE;
  // A measure that is not claimed is NaN, and any comparison with NaN is false. So the other
  // measures pass if they are not claimed, while a claim that maximal leakage is NaN fails.
  const broken = FIGURE_KEYS.findLast((key) =>
    key === "leakageBits" && isLeakageClaimed
      ? !(found[key] <= allowed(key))
      : found[key] > allowed(key),
  );
  const key = broken ?? "leakageBits";
  const figure = `${isExact ? "exactly" : "at most"} ${found[key].toFixed(6)}`;
  const what = `${MEASURES[key].name} is ${figure}${key === "leakageBits" ? " bits" : ""}`;
  if (!broken && !isLeakageClaimed)
    return outcome(true, `${what}, and no figure was claimed for it`);
  const detail = `${what}, against a claim of ${claims[key].toFixed(6)}`;
  if (broken && !isExact)
    throw new Unprovable(`the proof by parts gives only an upper limit: ${detail}`);
  if (!broken && isExact && found[key] < claims[key] - TOLERANCE) return tooHigh(detail);
  return outcome(!broken, detail);
}

/** Makes the checks. Throws Unprovable if the findings can neither confirm nor refute a claim. */
export function auditOf(strategy: Strategy, found: ProofFindings): Audit {
  const { method, isExact, rate, repeatLeakageBits, smallestCrowd, misdrawn, outcomes, steps } =
    found;
  const all = [...found.servers, ...found.groups.map(({ figures }) => figures)];
  const figures = figuresFrom((key) => largest(all.map((one) => one[key])));
  if (Object.values(figures).some(Number.isNaN))
    throw new Unprovable("some of the strategy's probabilities are not numbers");
  const indexOf = (at: number): number => strategy.setting.code.points[at]! + 1;
  const rates = `the rate is exactly ${rate.toFixed(6)}, against a claim of ${strategy.rate.toFixed(6)}`;
  const { unclaimed = [] } = strategy;
  const isLeakageClaimed = !unclaimed.includes("leakageBits");
  const leakage = misdrawn
    ? outcome(false, misdrawn)
    : judgeLeakage(strategy.figures, figures, isExact, isLeakageClaimed);
  const isRepeatBroken = repeatLeakageBits > strategy.repeatLeakageBits + TOLERANCE;
  const repeats = `repeats of one file can leak ${repeatLeakageBits.toFixed(6)} bits, against a claim of ${strategy.repeatLeakageBits.toFixed(6)}`;
  if (isRepeatBroken && !isExact && !misdrawn)
    throw new Unprovable(`the proof by parts gives only an upper limit: ${repeats}`);
  const checks: AuditCheck[] = [{ name: "decoding", ...found.decoding }];
  if (!unclaimed.includes("rate"))
    checks.push({ name: "rate", ...outcome(Math.abs(rate - strategy.rate) <= TOLERANCE, rates) });
  const verdict = leakage.status === "passed" && isRepeatBroken ? outcome(false, repeats) : leakage;
  const hasClaim =
    isLeakageClaimed || Object.values(strategy.figures).some((claim) => !Number.isNaN(claim));
  if (hasClaim || verdict.status !== "passed") checks.push({ name: "leakage", ...verdict });
  if (found.likelihoods) checks.push({ name: "likelihoods", ...found.likelihoods });
  const groups = found.groups.map(({ members, figures }) => ({
    servers: members.map(indexOf),
    leakageBits: figures.leakageBits,
  }));
  return {
    passed: checks.every(({ status }) => status === "passed"),
    ...{ method, isExact, rate, ...shown(figures), repeatLeakageBits, smallestCrowd },
    servers: found.servers.map(({ leakageBits }, at) => ({ index: indexOf(at), leakageBits })),
    groups: groups.length > 0 ? groups : undefined,
    ...{ outcomes, steps, checks },
  };
}
