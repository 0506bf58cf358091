/**
 * The result of one check, and the names under which checks and proofs are shown. Both the proof of
 * privacy and the verdict of a simulation are lists of such checks.
 */

/**
 * For each check of a simulation, its name in JSON and its title for readers. A *guesser* plays a
 * server that tries to name the wanted file from its query. docs/verdict.md describes each check.
 */
export const CHECK_TITLES = {
  retrievability: "files retrieved",
  answers: "answers correct",
  rows: "rows as in the input",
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
  /** What was found, for people to read. No code may depend on its words. */
  readonly detail: string;
  /** It failed only because less leaks than is claimed, which breaks no promise. */
  readonly claimTooHigh?: true;
}

/** The result of a check that was made. */
export const outcome = (passed: boolean, detail: string): Judgement => ({
  status: passed ? "passed" : "failed",
  detail,
});

export const skipped = (detail: string): Judgement => ({ status: "skipped", detail });

/**
 * A failure in which the strategy claims to leak more than it does, such as a claim of 1 bit where
 * 0.5 leak. The stated figure is wrong, but the user's privacy is not harmed.
 */
export const tooHigh = (detail: string): Judgement => ({
  ...outcome(false, `the claim is too high: ${detail}`),
  claimTooHigh: true,
});

/**
 * The fewest retrievals on which a statistical check is made. With fewer, its confidence interval
 * is so wide that a pass would mean nothing.
 */
export const MIN_RETRIEVALS = 100;

/** The two proofs of docs/proof.md, by the `method` in a proof's result. */
export const PROOFS = { parts: "proof by parts", outcomes: "walk of the whole sampler" } as const;
