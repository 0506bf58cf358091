/**
 * Lists every outcome of a sampler with its exact probability, for proofs and exhaustive runs.
 *
 * The sampler's random choices form a tree, and to *walk* it is to run the real sampler once for
 * each leaf, with a fake source of randomness that supplies that leaf's choices. For example, code
 * that calls `int(2)`, and then `int(3)` only if it got 1, has four leaves: [0] with probability
 * 1/2, and [1, 0], [1, 1] and [1, 2] with 1/6 each.
 */

import { InputError } from "../../shared/errors.ts";
import { matrixOf, type Query, widthOf } from "../../shared/formats/query.ts";
import { logSum, sum } from "../../shared/numbers.ts";
import { type Random, seededRandom } from "../../shared/random.ts";
import { showLogCount } from "../../shared/text.ts";
import { sample } from "./sampler.ts";
import type { Strategy } from "./strategy.ts";

/** Work is counted in steps: one for each query entry made, and ten for each choice. */
const MAX_STEPS = 300_000_000;
const STEPS_PER_CHOICE = 10;
/** How many random paths are followed to estimate the size of a walk before it starts. */
const PROBES = 48;
/** Thrown to abandon a path on which `until` rejects its draw. Such a path is no leaf. */
const REJECTED = Symbol("rejected");
/** Thrown to run the current path again from its start. */
const REPLAY = Symbol("replay");

/** The sampler has too many outcomes, or uses randomness other than the source it is given. */
export class Unwalkable extends InputError {}

export interface Outcome {
  readonly wanted: number;
  readonly queries: Query[];
  /**
   * The probability of these choices, given the wanted file. Other choices may give the same
   * queries.
   */
  readonly probability: number;
  /** What each call of `int` or `pick` returned. */
  readonly draws: readonly number[];
}

/**
 * A node on the current path: option `taken` of `bound` options. At the start of an `until` there
 * is one option, and `accepted` is the probability that one attempt succeeds.
 */
interface Fork {
  taken: number;
  readonly bound: number;
  readonly accepted?: number;
}

/** A draw whose probabilities do not add up to 1 would make every figure of the walk wrong. */
const impossible = (call: string): Unwalkable =>
  new Unwalkable(`the sampler cannot be walked: ${call}`);

function requireBound(bound: number): void {
  if (!(Number.isInteger(bound) && bound >= 1))
    throw impossible(`\`int\` needs a whole number of 1 or more, and got ${bound}`);
}

function possibleIn(weights: readonly number[]): number[] {
  // A weight that was computed as a remainder may be just below 0.
  if (!weights.every((weight) => weight > -1e-12 && weight < Infinity) || !(sum(weights) > 0))
    throw impossible("`pick` needs weights of 0 or more, of which some are positive");
  return weights.flatMap((weight, index) => (weight > 0 ? [index] : []));
}

const entriesIn = (queries: readonly Query[], M: number): number =>
  sum(queries.map(({ rows, form }) => rows.length * M * widthOf(form)));

/** The queries' full matrices as text, which is equal exactly when the matrices are. */
export const textOf = (queries: readonly Query[], M: number): string =>
  JSON.stringify(queries.map((query) => matrixOf(query, M)));

/**
 * A source of randomness that visits the leaves in order, like an odometer: each run repeats the
 * last one's choices, except that the last choice with an option left moves on to its next.
 */
class ChoiceWalk implements Random {
  /** The choices that led to the latest leaf. */
  draws: number[] = [];
  private path: Fork[] = [];
  private depth = 0;
  private probability = 1;

  constructor(private readonly spend: (steps: number) => void) {}

  int(bound: number): number {
    requireBound(bound);
    this.probability /= bound;
    this.draws.push(this.choose(bound));
    return this.draws.at(-1)!;
  }

  pick(weights: readonly number[]): number {
    const possible = possibleIn(weights);
    const index = possible[this.choose(possible.length)]!;
    this.probability *= weights[index]! / sum(weights);
    this.draws.push(index);
    return index;
  }

  /**
   * `until` repeats a draw until it gives a result, which would make the tree infinite. Repeating
   * is the same as conditioning on success, so the first visit walks one attempt to find the
   * probability of success, and each successful path is then divided by it.
   */
  until<T>(draw: () => T | undefined): T {
    if (this.depth === this.path.length) {
      const outer = this.path;
      let accepted = 0;
      for (const [result, chance] of this.leaves(draw))
        if (result !== undefined) accepted += chance;
      this.path = [...outer, { taken: 0, bound: 1, accepted }];
      // Those trial draws may have changed the sampler's own variables.
      throw REPLAY;
    }
    this.probability /= this.path[this.depth++]!.accepted!;
    const result = draw();
    if (result === undefined) throw REJECTED;
    return result;
  }

  /** Runs `run` once for each way in which its choices can fall. */
  *leaves<T>(run: () => T): Generator<[result: T, probability: number]> {
    this.path = [];
    for (let isLeft = true; isLeft; isLeft = this.advance()) {
      const leaf = this.follow(run);
      if (leaf) yield leaf;
    }
  }

  private follow<T>(run: () => T): [T, number] | undefined {
    for (;;) {
      [this.depth, this.probability, this.draws] = [0, 1, []];
      try {
        return [run(), this.probability];
      } catch (error) {
        if (error === REJECTED) return undefined;
        if (error !== REPLAY) throw error;
      }
    }
  }

  private choose(bound: number): number {
    // Charging for the depth also ends a sampler that loops until it draws what it likes.
    this.spend(STEPS_PER_CHOICE + this.depth / 100);
    if (this.depth === this.path.length) this.path.push({ taken: 0, bound });
    return this.path[this.depth++]!.taken;
  }

  private advance(): boolean {
    for (let last = this.path.at(-1); last !== undefined; last = this.path.at(-1)) {
      if (++last.taken < last.bound) return true;
      this.path.pop();
    }
    return false;
  }
}

/**
 * Follows one random path through the tree, taking each possible option equally often. The product
 * of the numbers of options along it is an unbiased estimate of the number of leaves (Knuth, 1975).
 */
export function probeOf<T>(
  draw: (random: Random) => T,
  seed: number,
): { logLeaves: number; steps: number; result: T } {
  const source = seededRandom(seed, "probe");
  let [logLeaves, steps] = [0, 0];
  const random: Random = {
    int(bound: number): number {
      requireBound(bound);
      logLeaves += Math.log(bound);
      steps += STEPS_PER_CHOICE;
      return source.int(bound);
    },
    pick(weights: readonly number[]): number {
      const possible = possibleIn(weights);
      return possible[random.int(possible.length)]!;
    },
    until<U>(again: () => U | undefined): U {
      const before = logLeaves;
      return source.until(() => {
        logLeaves = before;
        return again();
      });
    },
  };
  const result = draw(random);
  return { logLeaves, steps, result };
}

function probe(
  strategy: Strategy,
  seed: number,
): { logLeaves: number; steps: number; text: string } {
  const { M } = strategy.setting;
  const {
    logLeaves,
    steps,
    result: queries,
  } = probeOf((random) => sample(strategy, seed % M, random), seed);
  return { logLeaves, steps: steps + entriesIn(queries, M), text: textOf(queries, M) };
}

const tooMany = (count: string): Unwalkable =>
  new Unwalkable(`the sampler has too many outcomes to walk (${count})`, {
    advice: "simulate can sample them",
  });

/** Refuses at once what would clearly take too long, or could not be replayed. */
function requireWalkable(strategy: Strategy, maxSteps: number): void {
  const logWeight = Math.log(strategy.setting.M / PROBES);
  const [leaves, work]: [number[], number[]] = [[], []];
  for (let seed = 0; seed < PROBES; seed++) {
    const { logLeaves, steps, text } = probe(strategy, seed);
    leaves.push(logWeight + logLeaves);
    work.push(logWeight + logLeaves + Math.log(steps));
    if (logSum(work) > Math.log(maxSteps)) {
      throw tooMany(`about ${showLogCount(logSum(leaves) + Math.log(PROBES / leaves.length))}`);
    }
    // The same seed must give the same queries, or replaying choices would prove nothing.
    if (probe(strategy, seed).text !== text) {
      throw new Unwalkable("the sampler cannot be walked: it draws from more than its `random`");
    }
  }
}

/** Every outcome for every wanted file. Throws Unwalkable if they cannot be listed. */
export function* outcomes(strategy: Strategy, maxSteps: number = MAX_STEPS): Generator<Outcome> {
  requireWalkable(strategy, maxSteps);
  let [steps, count] = [0, 0];
  const spend = (more: number): void => {
    steps += more;
    // The estimate is rough, and a walk that has begun is worth finishing.
    if (steps > 2 * maxSteps)
      throw tooMany(`it stopped after ${showLogCount(Math.log(count || 1))}`);
  };
  const walk = new ChoiceWalk(spend);
  const { M } = strategy.setting;
  for (let wanted = 0; wanted < M; wanted++) {
    for (const [queries, probability] of walk.leaves(() => sample(strategy, wanted, walk))) {
      count++;
      spend(entriesIn(queries, M));
      yield { wanted, queries, probability, draws: walk.draws };
    }
  }
}

/** Every result of any draw, with its probability. `spend` is told of the work, and may throw. */
export function leavesOf<T>(
  draw: (random: Random) => T,
  spend: (steps: number) => void,
): Iterable<[result: T, probability: number]> {
  const walk = new ChoiceWalk(spend);
  return walk.leaves(() => draw(walk));
}
