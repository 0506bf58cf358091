/** A result in plain words, for the terminal and the report alike. */
import { sum } from "../../shared/numbers.ts";
import { showShape } from "../../shared/shape.ts";
import { plural, showCount, showField } from "../../shared/text.ts";
import type { Check, PhaseResult, SimulationResult } from "../audit/result.ts";

const CHECK_TITLES: Readonly<Record<Check["name"], string>> = {
  retrievability: "files retrieved",
  answers: "answers correct",
  counts: "counts agree",
  cost: "download cost",
  informed: "informed guesser",
  learner: "learning guesser",
  fit: "histogram fit",
};

export interface Finding {
  readonly question: string;
  readonly status: Check["status"];
  /** A whole sentence. */
  readonly answer: string;
}

const QUESTIONS = [
  {
    question: "Did every file come back?",
    checks: ["retrievability", "answers"],
    passed: "Every file came back intact.",
    failed: "Some files or answers were wrong or missing.",
    skipped: "No file was retrieved.",
  },
  {
    question: "Did it cost what theory says?",
    checks: ["cost", "counts"],
    passed: "The download matches theory.",
    failed: "The download does not match theory or the servers' counts.",
    skipped: "The cost could not be checked.",
  },
  {
    question: "Was it as private as promised?",
    checks: ["informed", "learner", "fit"],
    passed: "No server guessed better than promised.",
    failed: "The queries do not keep the promise of privacy.",
    skipped: "Leakage could not be measured.",
  },
] as const;

/** A question fails with any of its checks, and passes only if its first check could be made. */
export function findingsOf(results: readonly SimulationResult[]): Finding[] {
  const checks = results.flatMap((result) => result.checks);
  return QUESTIONS.map((entry) => {
    const has = (names: readonly string[], status: string): boolean =>
      checks.some((check) => names.includes(check.name) && check.status === status);
    const verdict = has([entry.checks[0]], "passed") ? "passed" : "skipped";
    const status = has(entry.checks, "failed") ? "failed" : verdict;
    return { question: entry.question, status, answer: entry[status] };
  });
}

export function showCheck({ name, phase, server }: Check, phases: number): string {
  const place = [phases > 1 && phase && `phase ${phase}`, server && `server ${server}`].filter(
    Boolean,
  );
  return [CHECK_TITLES[name], ...place].join(", ");
}

export const failedChecks = ({ checks, phases }: SimulationResult): string[] =>
  checks
    .filter(({ status }) => status === "failed")
    .map((check) => `${showCheck(check, phases.length)}: ${check.detail}`);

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

/** The runs in which a sound system raises at most one false alarm. */
export const showOdds = (results: readonly SimulationResult[]): string =>
  showCount(Math.round(1 / sum(results.map(({ falseAlarmRate }) => falseAlarmRate))));

/** On K servers every scheme does the same. */
export const showScheme = ({ scheme, servers }: PhaseResult, K: number): string =>
  servers.length === K ? "whole shards" : scheme;

export const showSetup = (result: SimulationResult): string =>
  `(M, N, K) = ${showShape(result)} over ${showField(result.field)}, ` +
  `${plural(result.retrievals, "retrieval")}, seed ${result.seed}`;

/** Rounded down, so that it never reads as 100%. */
export const showConfidence = (confidence: number): string =>
  `${Math.floor(confidence * 1e5) / 1e3}%`;

/** What a retrieval moves besides its answers, and what that means for small files. */
export function overheadOf({ measured, retrievals, expected }: SimulationResult): {
  headerBytes: number;
  /** Headers and upload. */
  perRetrieval: number;
  /** The file size from which the saving over zero leakage exceeds that. */
  breakEvenBytes?: number;
} {
  const headerBytes = measured.wireBytes - measured.answerBytes - measured.manifestBytes;
  const perRetrieval = (headerBytes + measured.uploadBytes) / retrievals;
  const saving = 1 / expected.capacity - 1 / expected.rate;
  const breakEvenBytes = saving > 1e-9 ? Math.ceil(perRetrieval / saving) : undefined;
  return { headerBytes, perRetrieval, breakEvenBytes };
}
