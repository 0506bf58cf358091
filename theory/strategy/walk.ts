/** Every outcome of a sampler with its probability, found by replaying all its choices. */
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
const PROBES = 48;
const REJECTED = Symbol("rejected");
const REPLAY = Symbol("replay");

/** The sampler has too many outcomes, or chance of its own. */
export class Unwalkable extends InputError {}

export interface Outcome {
  readonly wanted: number;
  readonly queries: Query[];
  /** Given the wanted file. The same queries may come up again. */
  readonly probability: number;
  /** What each call of `int` or `pick` returned. */
  readonly draws: readonly number[];
}

/** A choice among `bound` options, or the start of an `until` with the chance that a draw passes. */
interface Fork {
  taken: number;
  readonly bound: number;
  readonly accepted?: number;
}

const possibleIn = (weights: readonly number[]): number[] =>
  weights.flatMap((weight, index) => (weight > 0 ? [index] : []));

const entriesIn = (queries: readonly Query[], M: number): number =>
  sum(queries.map(({ rows, form }) => rows.length * M * widthOf(form)));

export const textOf = (queries: readonly Query[], M: number): string =>
  JSON.stringify(queries.map((query) => matrixOf(query, M)));

/** A source of chance that counts through the tree of choices like an odometer. */
class ChoiceWalk implements Random {
  /** Those of the latest leaf. */
  draws: number[] = [];
  private path: Fork[] = [];
  private depth = 0;
  private probability = 1;

  constructor(private readonly spend: (steps: number) => void) {}

  int(bound: number): number {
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

  /** Redrawing shares the chance of the rejected draws among the others, in proportion. */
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

/** One random path through the tree. The product of its forks estimates the leaves (Knuth, 1975). */
export function probeOf<T>(
  draw: (random: Random) => T,
  seed: number,
): { logLeaves: number; steps: number; result: T } {
  const source = seededRandom(seed, "probe");
  let [logLeaves, steps] = [0, 0];
  const random: Random = {
    int(bound: number): number {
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
  new Unwalkable(`the sampler has too many outcomes to walk (${count}); simulate can sample them`);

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
    if (probe(strategy, seed).text !== text) {
      throw new Unwalkable("the sampler cannot be walked: it draws from more than its `random`");
    }
  }
}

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
