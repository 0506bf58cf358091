/**
 * Plays a server that knows which of its queries were for one and the same file, to measure how
 * leakage adds up when a user retrieves a file again and again. Retrievals are independent, so the
 * server multiplies their likelihoods. If each of two queries makes a file twice as likely as
 * another, together they make it four times as likely.
 */

import type { Random } from "../../shared/random.ts";
import type { Likelihoods } from "../../theory/strategy/strategy.ts";
import { Score } from "./reading.ts";

/**
 * It guesses after so many retrievals of a file. After the last, it forgets them and starts again.
 */
export const REPEATS: readonly number[] = [1, 2, 5, 10, 20];
/** Following one file takes M numbers. It holds about this many in all, which is 16 MiB. */
const MEMORY = 2 ** 21;

/** ln P(all the queries so far | m), for each file m. */
export class Belief {
  readonly logs: Float64Array;
  queries = 0;

  constructor(M: number) {
    this.logs = new Float64Array(M);
  }

  /**
   * Takes one more query. Files outside the query's range cannot have sent it, and are ruled out.
   */
  add({ first, picks, logs }: Likelihoods): void {
    this.logs.fill(-Infinity, 0, first).fill(-Infinity, first + picks.length);
    for (let at = 0; at < picks.length; at++) this.logs[first + at]! += logs[picks[at]!]!;
    this.queries++;
  }

  /** The likeliest file, with ties broken uniformly. */
  guess(random: Random): number {
    const top = this.logs.reduce((a, b) => Math.max(a, b));
    // Log-likelihoods that differ only by rounding error count as a tie.
    const least = top - 1e-9 * Math.max(1, -top / 1000);
    let skipped = random.int(this.logs.reduce((ties, log) => ties + Number(log >= least), 0) || 1);
    return this.logs.findIndex((log) => log >= least && skipped-- === 0);
  }
}

export class RepeatGuesser {
  /** One for each of REPEATS. */
  readonly scores: readonly Score[] = REPEATS.map(() => new Score());
  private readonly beliefs = new Map<number, Belief>();

  constructor(
    private readonly M: number,
    private readonly random: Random,
  ) {}

  /**
   * `wanted` says which queries belong together, and scores the guess. If memory does not suffice
   * for all files, it follows those that are wanted first, which is a uniform choice of them.
   */
  observe(likelihoods: Likelihoods, wanted: number): void {
    const { M, beliefs } = this;
    if (!beliefs.has(wanted) && (beliefs.size + 1) * M > MEMORY) return;
    const known = beliefs.get(wanted);
    const belief = known && known.queries < REPEATS.at(-1)! ? known : new Belief(M);
    beliefs.set(wanted, belief);
    belief.add(likelihoods);
    this.scores[REPEATS.indexOf(belief.queries)]?.score(belief.guess(this.random) === wanted);
  }
}
