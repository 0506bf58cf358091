/** Plays a server that knows which of its queries were for one and the same file. */

import type { Random } from "../../shared/random.ts";
import type { Likelihoods } from "../../theory/strategy/strategy.ts";
import { Score } from "./reading.ts";

/** The numbers of retrievals after which it guesses. After the last, a file starts afresh. */
export const REPEATS: readonly number[] = [1, 2, 5, 10, 20];
/** Numbers that it holds, which limits how many files it follows. */
const MEMORY = 2 ** 21;

/** ln P(all the queries so far | m), for each file m. */
export class Belief {
  readonly logs: Float64Array;
  queries = 0;

  constructor(M: number) {
    this.logs = new Float64Array(M);
  }

  add({ first, picks, logs }: Likelihoods): void {
    this.logs.fill(-Infinity, 0, first).fill(-Infinity, first + picks.length);
    for (let at = 0; at < picks.length; at++) this.logs[first + at]! += logs[picks[at]!]!;
    this.queries++;
  }

  /** The likeliest file, with ties broken uniformly. */
  guess(random: Random): number {
    const top = this.logs.reduce((a, b) => Math.max(a, b));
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

  /** It follows the files that come first, which is a uniform choice of them. */
  observe(likelihoods: Likelihoods, wanted: number): void {
    const { M, beliefs } = this;
    if (!beliefs.has(wanted) && beliefs.size * M >= MEMORY) return;
    const known = beliefs.get(wanted);
    const belief = known && known.queries < REPEATS.at(-1)! ? known : new Belief(M);
    beliefs.set(wanted, belief);
    belief.add(likelihoods);
    this.scores[REPEATS.indexOf(belief.queries)]?.score(belief.guess(this.random) === wanted);
  }
}
