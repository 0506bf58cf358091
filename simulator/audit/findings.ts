/**
 * The last step of judging a simulation: turns its many checks into the answers to three questions.
 * Did every file come back? Did it cost what theory says? Was it as private as promised? Each
 * answer is yes, no or "not established", with a reason. The third means that no check failed, but
 * one that a yes needs could not be made. docs/verdict.md lists the checks.
 */
import { largest } from "../../shared/numbers.ts";
import { plural, showCount } from "../../shared/text.ts";
import { PROOFS } from "../../theory/proof/judgement.ts";
import { isFitted } from "./judge.ts";
import { nounFor } from "./reading.ts";
import type { Check, Finding, PhaseResult, TableResult } from "./result.ts";

/** All that the answers rest on. A phase is the retrievals made with one set of live servers. */
export interface Evidence {
  readonly M: number;
  readonly retrievals: number;
  /** How many different files were asked for. */
  readonly files: number;
  readonly table?: TableResult;
  readonly phases: readonly PhaseResult[];
  readonly checks: readonly Check[];
  /**
   * The run began with a sampler that the user wrote, but none of its first rounds was answered in
   * full. The phases then cover only the strategy that replaced it after the fault.
   */
  readonly unjudged: boolean;
}

type Conclusion = Pick<Finding, "answer" | "reason" | "couldHaveMissedBits">;

const yes = (reason: string): Conclusion => ({ answer: "yes", reason });
const no = (reason: string): Conclusion => ({ answer: "no", reason });
const notEstablished = (reason: string): Conclusion => ({ answer: "not established", reason });

/** The checks that have this status and one of these names. */
const among = (
  checks: readonly Check[],
  status: Check["status"],
  ...names: Check["name"][]
): Check[] => checks.filter((check) => check.status === status && names.includes(check.name));

/** The end of a sentence that says why a check was not made, as in " in phase 2: its reason". */
const whyNot = ({ phase, detail }: Check, phases: readonly PhaseResult[]): string =>
  `${phases.length > 1 ? ` in phase ${phase}` : ""}: ${detail}`;

function files({ M, retrievals, files, checks }: Evidence): Conclusion {
  if (among(checks, "failed", "retrievability", "answers").length > 0)
    return no("Some files or answers were wrong or missing.");
  if (files === 1 && M > 1)
    return notEstablished(
      `Only one of the ${showCount(M)} files was asked for. It came back intact.`,
    );
  if (files === M) return yes("Every file came back intact.");
  const asked = `${showCount(files)} of the ${showCount(M)}, in ${plural(retrievals, "retrieval")}`;
  return yes(`Every file that was asked for came back intact: ${asked}.`);
}

/** The first question, for a table. Misses alone cannot show that the store has the input's rows. */
function rows({ checks }: Evidence, { hits, misses, hasInput }: TableResult): Conclusion {
  const [wrong] = among(checks, "failed", "rows");
  if (wrong) return no(`The rows are not as they should be: ${wrong.detail}.`);
  if (among(checks, "failed", "retrievability", "answers").length > 0)
    return no("Some buckets or answers were wrong or missing.");
  const counted = `${plural(hits, "hit")} and ${plural(misses, "miss", "misses")}`;
  if (!hasInput)
    return notEstablished(
      `Every bucket matched the table's root, in ${counted}. But the rows could not be held against an input, since no table was given.`,
    );
  if (hits === 0)
    return notEstablished(
      `No key that was looked up has rows, in the store or in the input: ${counted}.`,
    );
  return yes(`Every key that was looked up got the rows that the input has: ${counted}.`);
}

function cost({ checks, phases }: Evidence): Conclusion {
  if (among(checks, "failed", "cost", "counts").length > 0)
    return no("The download does not match theory or the servers' counts.");
  const [missed] = among(checks, "failed", "target");
  if (missed) return no(`The strategy misses the rate that was asked for: ${missed.detail}.`);
  const [notMade] = among(checks, "skipped", "cost");
  if (notMade) return notEstablished(`The cost could not be checked${whyNot(notMade, phases)}.`);
  return yes("The download matches theory.");
}

/**
 * An upper limit on a phase's leakage in bits that does not trust the strategy's claims: the proved
 * leakage, or without a proof the largest limit that was measured at any server. Those limits are
 * for single servers, so against colluding ones the limit is log2 M, which is everything.
 */
const ceilingOf = ({ audit, privacy, collude }: PhaseResult, M: number): number =>
  audit?.leakageBits ??
  largest(
    privacy.map(({ ceilingBits }) => (collude === 1 ? ceilingBits : undefined) ?? Math.log2(M)),
  );

/**
 * A failed check gives a no, unless it only found less leakage than was claimed. Otherwise a yes
 * needs, for every phase, either a proof or a sample large enough to have checked P(q|m).
 */
function privacy({ M, table, phases, checks, unjudged }: Evidence): Conclusion {
  const [broken] = among(checks, "failed", "budget");
  if (broken) return no(`The strategy is not what was asked for: ${broken.detail}.`);
  const [unexpected] = among(checks, "failed", "wire", "restarts");
  if (unexpected)
    return no(
      `The client sent requests that the promise of privacy does not cover: ${unexpected.detail}.`,
    );
  const failed = among(checks, "failed", "informed", "learner", "fit", "collusion");
  if (failed.some(({ claimTooHigh }) => !claimTooHigh))
    return no("The queries do not keep the promise of privacy, or do not follow their P(q|m).");
  if (M === 1) return yes(`One ${nounFor(!!table)} leaves nothing to hide.`);
  const preface =
    failed.length > 0 ? "The claim is too high: the strategy leaks less than it says. " : "";
  const ceilings = phases.map((phase) => ceilingOf(phase, M));
  const couldHaveMissedBits = phases.length > 0 ? largest(ceilings) : Math.log2(M);
  const [unchecked] = among(checks, "skipped", "budget", "restarts");
  const [control] = among(checks, "failed", "control");
  if (
    phases.length > 0 &&
    phases.every(({ audit }) => audit) &&
    !control &&
    !unjudged &&
    !unchecked
  ) {
    const audits = phases.map(({ audit }) => audit!);
    const methods = [...new Set(audits.map(({ method }) => PROOFS[method]))].join(" and the ");
    const amount = audits.every(({ isExact }) => isExact) ? "exactly" : "at most";
    const to =
      phases[0]!.collude > 1 ? `any ${phases[0]!.collude} servers together` : "each server";
    const which = table?.revealedBits
      ? `: no more than the first ${plural(table.revealedBits, "bit")} of a key's hash`
      : "";
    const proved = yes(
      `${preface}The ${methods} shows a leak of ${amount} ${couldHaveMissedBits.toFixed(3)} bits to ${to}${which}. It is about the queries, and not their timing.`,
    );
    return { ...proved, couldHaveMissedBits };
  }
  if (unjudged)
    return notEstablished(
      `${preface}Your own sampler sent queries, but a fault came before any of them could be judged.`,
    );
  // The figure is printed to two places, so within 0.005 it reads as log2 M.
  const isAll = couldHaveMissedBits > Math.log2(M) - 5e-3;
  const missed = `The run could have missed a leak of up to ${couldHaveMissedBits.toFixed(2)} bits${isAll ? ", which is everything" : ""}.`;
  const [notMade] = [
    ...among(checks, "skipped", "informed"),
    ...among(checks, "failed", "control"),
  ];
  const together = phases[0]?.collude ?? 1;
  const kept = `No ${together > 1 ? `${together} servers together` : "server"} guessed better than promised`;
  let conclusion = yes(
    `${preface}${kept}, and the queries fit their P(q|m). This is a statistical test, and not a proof. ${missed}`,
  );
  if (notMade)
    conclusion = notEstablished(
      `${preface}Leakage could not be measured${whyNot(notMade, phases)}. ${missed}`,
    );
  else if (!phases.every((phase) => phase.audit || isFitted(phase))) {
    conclusion = notEstablished(
      `${preface}${kept}, but the interval assumes a P(q|m) that ` +
        `could not be checked: there are too many queries to count, and ${phases.find((phase) => phase.noProofReason)?.noProofReason}. ${missed}`,
    );
  }
  if (unchecked && conclusion.answer === "yes")
    conclusion = notEstablished(`${preface}${kept}, but ${unchecked.detail}. ${missed}`);
  return { ...conclusion, couldHaveMissedBits };
}

export const answerQuestions = (evidence: Evidence): Finding[] => [
  evidence.table
    ? { name: "files", question: "Did every key get its rows?", ...rows(evidence, evidence.table) }
    : { name: "files", question: "Did every file come back?", ...files(evidence) },
  { name: "cost", question: "Did it cost what theory says?", ...cost(evidence) },
  { name: "privacy", question: "Was it as private as promised?", ...privacy(evidence) },
];

/** From worst to best. */
const RANKS: readonly Finding["answer"][] = ["no", "not established", "yes"];

/**
 * For a sweep of several runs: the worst answer to each question. Between equal answers it takes
 * the one that could have missed the larger leak.
 */
export function worstFindings(
  runs: readonly { readonly findings: readonly Finding[] }[],
): Finding[] {
  const isWorse = (a: Finding, b: Finding): boolean =>
    (RANKS.indexOf(b.answer) - RANKS.indexOf(a.answer) ||
      (a.couldHaveMissedBits ?? 0) - (b.couldHaveMissedBits ?? 0)) >= 0;
  return runs[0]!.findings.map((_, at) =>
    runs.map(({ findings }) => findings[at]!).reduce((a, b) => (isWorse(a, b) ? a : b)),
  );
}
