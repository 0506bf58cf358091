/** What any check can come to. */

export const CHECK_TITLES = {
  retrievability: "files retrieved",
  answers: "answers correct",
  counts: "counts agree",
  cost: "download cost",
  informed: "informed guesser",
  learner: "learning guesser",
  fit: "histogram fit",
  collusion: "colluding guesser",
  control: "control group",
  budget: "budget and demands",
  target: "rate asked for",
  wire: "requests as sent",
  restarts: "restarts",
} as const;

export interface Judgement {
  /** A skipped check could not be made, and counts neither way. */
  readonly status: "passed" | "failed" | "skipped";
  readonly detail: string;
  /** It failed only because less leaks than is claimed, which breaks no promise. */
  readonly claimTooHigh?: true;
}

export const outcome = (passed: boolean, detail: string): Judgement => ({
  status: passed ? "passed" : "failed",
  detail,
});

export const skipped = (detail: string): Judgement => ({ status: "skipped", detail });

export const tooHigh = (detail: string): Judgement => ({
  ...outcome(false, `the claim is too high: ${detail}`),
  claimTooHigh: true,
});

/** With fewer, an interval is too wide for a pass to mean anything. */
export const MIN_RETRIEVALS = 100;

export const PROOFS = { parts: "proof by parts", outcomes: "walk of the whole sampler" } as const;
