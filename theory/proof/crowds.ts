/**
 * The checks of the proof by parts (docs/proof.md) that concern crowds. A split divides the files
 * into crowds of neighbours, and a query shows the server which crowd the wanted file is in. A
 * strategy chooses one of its splits at random for each retrieval.
 *
 * The crowds are worked out here afresh, with no help from theory/strategy/split.ts, so that a
 * mistake in the client's code is not repeated in the check of it.
 */

import { attempt } from "../../shared/errors.ts";
import type { Random } from "../../shared/random.ts";
import { plural } from "../../shared/text.ts";
import { planFor, type QueryPlan } from "../strategy/sampler.ts";
import type { Split } from "../strategy/split.ts";
import type { Strategy } from "../strategy/strategy.ts";

/** The splits that the strategy can choose. */
export const splitsOf = ({ choices }: Strategy): Split[] =>
  choices.flatMap(({ probability, value }) => (probability > 0 ? [value.split] : []));

/**
 * Counts the *pieces*: the largest sets of files that share a crowd in every one of the splits. A
 * server that sees many retrievals of one file sees its crowd in each split, and so learns its
 * piece. That leaks log2 of this count.
 *
 * For example, the splits {0 1 2}{3 4 5} and {0 1}{2 3}{4 5} make 4 pieces: {0 1}{2}{3}{4 5}.
 */
export function countPieces(splits: readonly Split[], M: number): number {
  const isLast = new Uint8Array(M);
  for (const split of splits) {
    let end = 0;
    for (const { size, count } of split)
      for (let crowd = 0; crowd < count; crowd++) {
        end += size;
        isLast[end - 1] = 1;
      }
  }
  return isLast.reduce((pieces, one) => pieces + one, 0);
}

/**
 * A stand-in for the random numbers, which makes the client pick the split numbered `choice`. It
 * throws if it is asked for anything but a pick by the strategy's own probabilities, so it also
 * checks that those do not depend on the wanted file.
 */
function coinAt({ choices }: Strategy, choice: number): Random {
  const refuse = (): never => {
    throw new RangeError("not the strategy's coin");
  };
  const isCoin = (weights: readonly number[]): boolean =>
    weights.length === choices.length &&
    weights.every((weight, at) => weight === choices[at]!.probability);
  return {
    int: refuse,
    until: refuse,
    pick: (weights: readonly number[]): number => (isCoin(weights) ? choice : refuse()),
  };
}

/**
 * Runs the client's `planFor` for every file and every split, and checks that it finds the crowd
 * and the query distribution that the split gives that file. Describes the first difference, if
 * any.
 */
export function whyMisdrawn(strategy: Strategy): string | undefined {
  for (const [at, { probability, value }] of strategy.choices.entries()) {
    if (probability === 0) continue;
    const coin = coinAt(strategy, at);
    let file = 0;
    const drawn = (): QueryPlan => planFor(strategy, file, coin);
    for (const { size, count, isAlone } of value.split) {
      const distribution = isAlone ? value.alone : value.crowd;
      for (let crowd = 0; crowd < count; crowd++) {
        for (const first = file; file < first + size; file++) {
          const found = attempt(drawn);
          if (!found) return `file ${file} does not draw a split by the strategy's probabilities`;
          const own = found.crowd;
          if (own.first !== first || own.count !== size || own.isAlone !== isAlone)
            return `file ${file} is hidden among ${plural(own.count, "file")} from file ${own.first}${own.isAlone ? ", alone" : ""}, where its split has ${plural(size, "file")} from file ${first}`;
          if (found.distribution !== distribution || found.form !== strategy.form)
            return `file ${file} draws its queries in another way than the rest of its crowd`;
        }
      }
    }
  }
  return undefined;
}
