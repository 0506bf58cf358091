/** What either proof finds, and how that is held against a strategy's claims. */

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

export interface AuditCheck extends Judgement {
  readonly name: "decoding" | "rate" | "leakage" | "likelihoods" | "budget" | "target";
}

/** Every figure is the worst server's or group's. */
export interface Audit extends ShownFigures {
  readonly passed: boolean;
  /** Every outcome of the whole sampler was walked, or only the parts that the dealer leaves. */
  readonly method: "outcomes" | "parts";
  /** If not, the figures of leakage are upper limits. Either way they are rounded as doubles are. */
  readonly isExact: boolean;
  readonly rate: number;
  /** Over any number of retrievals of one file. */
  readonly repeatLeakageBits: number;
  /** The fewest files that any one query leaves possible. */
  readonly smallestCrowd: number;
  readonly servers: readonly { readonly index: number; readonly leakageBits: number }[];
  /** Under `collude`: the first 256 groups, at most. */
  readonly groups?: readonly {
    readonly servers: readonly number[];
    readonly leakageBits: number;
  }[];
  /** The paths that were walked. */
  readonly outcomes: number;
  /** What those were, and what they showed, in sentences. */
  readonly steps: readonly string[];
  readonly checks: readonly AuditCheck[];
}

export interface Found
  extends Pick<
    Audit,
    "method" | "isExact" | "rate" | "repeatLeakageBits" | "smallestCrowd" | "outcomes" | "steps"
  > {
  readonly servers: readonly Figures[];
  /** The members are places among the live servers. */
  readonly groups: readonly { readonly members: readonly number[]; readonly figures: Figures }[];
  readonly decoding: Judgement;
  readonly likelihoods: Judgement;
  /** How the client departs from the splits that the figures are of, if it does. */
  readonly misdrawn?: string;
}

/** The proof does not apply. That says nothing of whether the claims are true. */
export class Unprovable extends InputError {}

/** Claims are often typed to six places. A claim of 0 gets no such room. */
export const TOLERANCE = 1e-6;
/** Chances whose logarithms are this close are equal. */
export const ROUNDING = 1e-10;
export const MAX_GROUPS = 256;

function judgeLeakage(claims: Figures, found: Figures, isExact: boolean): Judgement {
  const allowed = (key: keyof Figures): number =>
    key === "leakageBits" && claims[key] === 0 ? 0 : claims[key] + TOLERANCE;
  // Only maximal leakage must be claimed, so only there is NaN a false claim.
  const broken = FIGURE_KEYS.findLast((key) =>
    key === "leakageBits" ? !(found[key] <= allowed(key)) : found[key] > allowed(key),
  );
  const key = broken ?? "leakageBits";
  const figure = `${isExact ? "exactly" : "at most"} ${found[key].toFixed(6)}`;
  const what = `${MEASURES[key].name} is ${figure}${key === "leakageBits" ? " bits" : ""}`;
  const detail = `${what}, against a claim of ${claims[key].toFixed(6)}`;
  if (broken && !isExact) throw new Unprovable(`its parts give only an upper limit: ${detail}`);
  if (!broken && isExact && found[key] < claims[key] - TOLERANCE) return tooHigh(detail);
  return outcome(!broken, detail);
}

export function auditOf(strategy: Strategy, found: Found): Audit {
  const { method, isExact, rate, repeatLeakageBits, smallestCrowd, misdrawn, outcomes, steps } =
    found;
  const all = [...found.servers, ...found.groups.map(({ figures }) => figures)];
  const figures = figuresFrom((key) => largest(all.map((one) => one[key])));
  if (Object.values(figures).some(Number.isNaN))
    throw new Unprovable("its chances are not all numbers");
  const indexOf = (at: number): number => strategy.setting.code.points[at]! + 1;
  const rates = `the rate is exactly ${rate.toFixed(6)}, against a claim of ${strategy.rate.toFixed(6)}`;
  const leakage = misdrawn
    ? outcome(false, misdrawn)
    : judgeLeakage(strategy.figures, figures, isExact);
  const isRepeatBroken = repeatLeakageBits > strategy.repeatLeakageBits + TOLERANCE;
  const repeats = `repeats of one file can leak ${repeatLeakageBits.toFixed(6)} bits, against a claim of ${strategy.repeatLeakageBits.toFixed(6)}`;
  if (isRepeatBroken && !isExact && !misdrawn)
    throw new Unprovable(`its parts give only an upper limit: ${repeats}`);
  const checks: AuditCheck[] = [
    { name: "decoding", ...found.decoding },
    { name: "rate", ...outcome(Math.abs(rate - strategy.rate) <= TOLERANCE, rates) },
    {
      name: "leakage",
      ...(leakage.status === "passed" && isRepeatBroken ? outcome(false, repeats) : leakage),
    },
    { name: "likelihoods", ...found.likelihoods },
  ];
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
