/**
 * Puts parts of a simulation's result into words. The terminal summary and the HTML report both use
 * these functions, so that they say the same. A phase is the retrievals of a run that were made
 * with one set of live servers.
 */

import { isNoisy } from "../../shared/noisy.ts";
import { sum } from "../../shared/numbers.ts";
import { showShape } from "../../shared/shape.ts";
import { plural, showBytes, showCount, showField, showPercent } from "../../shared/text.ts";
import { CHECK_TITLES } from "../../theory/proof/judgement.ts";
import type { CrowdRow } from "../../theory/strategy/costs.ts";
import { FIGURE_KEYS, type Figure, MEASURES } from "../../theory/strategy/measures.ts";
import type {
  Check,
  Finding,
  LookupCosts,
  PhaseResult,
  SimulationResult,
  TableResult,
} from "../audit/result.ts";
import type { TimeResult } from "../line/timing.ts";

/**
 * The measures of leakage other than maximal leakage, which is always shown first and on its own.
 */
export const OTHER_FIGURES: readonly Figure[] = FIGURE_KEYS.filter((key) => key !== "leakageBits");

/** JSON has no infinity, so a result holds null for it. A missing figure is shown as a dash. */
export function showFigure(key: Figure, value: number | null | undefined, digits: number): string {
  if (typeof value !== "number") return value === null ? "∞" : "–";
  return MEASURES[key].unit === "share" ? showPercent(value) : value.toFixed(digits);
}

export const showAnswer = ({ answer }: Finding): string =>
  answer[0]!.toUpperCase() + answer.slice(1);

/** A check's title and place, as in "informed guesser, phase 2, server 3". */
export function showCheck(
  { name, phase, server, group, exact }: Check,
  { phases, table }: SimulationResult,
): string {
  const place = [
    phases.length > 1 && phase && `phase ${phase}`,
    server && `server ${server}`,
    group && `servers ${group.join(" + ")}`,
  ].filter(Boolean);
  const title = table && name === "retrievability" ? "buckets retrieved" : CHECK_TITLES[name];
  return [exact ? "proof" : title, ...place].join(", ");
}

export const failedChecks = (result: SimulationResult): string[] =>
  result.checks
    .filter(({ status }) => status === "failed")
    .map((check) => `${showCheck(check, result)}: ${check.detail}`);

/** The checks that could not be made, a line for each reason. */
export function skippedChecks(results: readonly SimulationResult[]): string[] {
  const byReason = new Map<string, Set<string>>();
  for (const { checks, phases } of results) {
    for (const check of checks.filter(({ status }) => status === "skipped")) {
      const where = check.name === "counts" ? ` at server ${check.server}` : "";
      const when = phases.length > 1 && check.phase ? `in phase ${check.phase}, ` : "";
      const titles = byReason.get(when + check.detail) ?? new Set<string>();
      byReason.set(when + check.detail, titles.add(CHECK_TITLES[check.name] + where));
    }
  }
  return [...byReason].map(([reason, titles]) => `${[...titles].join(", ")}: ${reason}`);
}

export function showTally(results: readonly SimulationResult[]): string {
  const checks = results.flatMap((result) => result.checks);
  const count = (status: string): string =>
    showCount(checks.filter((check) => check.status === status).length);
  return `${count("passed")} checks passed, ${count("failed")} failed, ${count("skipped")} not made`;
}

/** The n of "a correct system fails by chance in at most 1 run in n", such as "1,000". */
export const showOdds = (results: readonly SimulationResult[]): string =>
  showCount(Math.round(1 / sum(results.map(({ falseAlarmRate }) => falseAlarmRate))));

/** With only K live servers and no leakage, every scheme must download the whole shards. */
export const showScheme = ({ scheme, servers, expected }: PhaseResult, K: number): string =>
  servers.length === K && expected.leakageBits === 0 ? "whole shards" : scheme;

/**
 * False for an exhaustive run. That sends rare and common queries equally often, so its mean
 * download is not the strategy's.
 */
export const isSampled = ({ measured }: Pick<PhaseResult, "measured">): boolean =>
  (measured.rateInterval ?? measured.againstCrowds) !== undefined;

/** The measured leakage in bits, or its interval if one number would be mostly noise. */
export function showMeasured({
  leakageBits,
  leakageInterval,
}: PhaseResult["measured"]): string | undefined {
  if (leakageBits === undefined) return undefined;
  const [low, high] = leakageInterval!;
  return isNoisy([low, high]) ? `${low.toFixed(1)} to ${high.toFixed(1)}` : leakageBits.toFixed(3);
}

/** Undefined if the run met no fault. */
export const showFaults = ({ corrected, restarted }: SimulationResult): string | undefined =>
  corrected + restarted === 0
    ? undefined
    : `${plural(corrected, "retrieval")} corrected within the round, ${showCount(restarted)} restarted`;

/** A ratio to about three digits, as in "1.50×" or "250×". */
export const showTimes = (ratio: number): string =>
  Number.isFinite(ratio) ? `${ratio.toFixed(ratio < 10 ? 2 : ratio < 100 ? 1 : 0)}×` : "–";

/** One row of the table of crowds: the number of files in each, their sizes, and the download. */
export function showCrowd({
  crowds,
  files,
  alone,
  smallestBytes,
  largestBytes,
  download,
}: CrowdRow): string[] {
  const hidden = alone
    ? `${plural(crowds, "file")} alone`
    : `${crowds > 1 ? `${showCount(crowds)} crowds` : "a crowd"} of ${showCount(files)}`;
  if (largestBytes === undefined) return [hidden, "equal", `${showTimes(download)} the file`];
  return [
    hidden,
    [...new Set([smallestBytes!, largestBytes].map(showBytes))].join(" to "),
    showBytes(download),
  ];
}

export const showSetup = (result: SimulationResult): string =>
  (result.table
    ? `${plural(result.table.rows, "row")} in buckets of ${showBytes(result.table.bucketBytes)}, `
    : "") +
  `(M, N, K) = ${showShape(result)} over ${showField(result.field)}${result.packed ? ", packed" : ""}, ` +
  `${plural(result.retrievals, result.table ? "lookup" : "retrieval")}, seed ${result.seed}`;

/** The three costs of a lookup in a table, with their names. */
export const COSTS: readonly (readonly [keyof LookupCosts, string])[] = [
  ["uploadBytes", "upload"],
  ["downloadBytes", "download"],
  ["readBytes", "one server reads"],
];

export function showLookups({ hits, misses, wrong, hasInput }: TableResult): string {
  const verdict =
    wrong > 0
      ? `${showCount(wrong)} of them wrong`
      : hasInput
        ? "all as in the input"
        : "not held against an input";
  return `${plural(hits, "hit")} and ${plural(misses, "miss", "misses")}, ${verdict}`;
}

/** What a server learns of a key in a table. */
export function showRevealed({ table, M }: SimulationResult): string {
  const bits = table!.revealedBits;
  if (M === 1) return "nothing of a key's hash, since the table has one bucket";
  const crowd = M / 2 ** bits;
  const what =
    bits === 0 ? "nothing of a key's hash" : `the first ${plural(bits, "bit")} of a key's hash`;
  return crowd > 1
    ? `${what}: its bucket is one of ${showCount(crowd)}`
    : `${what}, and so its bucket`;
}

/** Rounded down, so that it never reads as 100%. */
export const showConfidence = (confidence: number): string =>
  `${Math.floor(confidence * 1e5) / 1e3}%`;

/** All that a retrieval moved, against what it would at zero leakage. */
export function showTraffic({
  traffic: { measuredBytes, zeroLeakageBytes },
}: SimulationResult): string {
  const change = measuredBytes / zeroLeakageBytes - 1;
  return (
    `${showBytes(measuredBytes)} each, ${showPercent(Math.abs(change))} ${change > 0 ? "more" : "less"} ` +
    `than the ${showBytes(zeroLeakageBytes)} expected at zero leakage`
  );
}

export function showBottleneck({ stages, measuredSeconds, inFlight }: TimeResult): string {
  const share = showPercent((stages.servers + stages.client) / measuredSeconds);
  const advice = inFlight > 1 ? " A lower --concurrency may cut that." : "";
  return `The line was not the only bottleneck: the servers and the client took ${share} of the time.${advice}`;
}
