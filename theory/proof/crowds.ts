/** The crowds of a strategy's splits, worked out apart from the code that draws them. */

import { attempt } from "../../shared/errors.ts";
import type { Random } from "../../shared/random.ts";
import { plural } from "../../shared/text.ts";
import { planFor, type QueryPlan } from "../strategy/sampler.ts";
import type { Split } from "../strategy/split.ts";
import type { Strategy } from "../strategy/strategy.ts";

export const splitsOf = ({ choices }: Strategy): Split[] =>
  choices.flatMap(({ probability, value }) => (probability > 0 ? [value.split] : []));

/** The sets of files that share a crowd in every one of the splits. Repeats tell any two apart. */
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

/** A source of chance that lands on this choice, and throws unless it is asked to toss the strategy's coin. */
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

/** Runs the client's `draw` for every file and every split. Says where it departs from the split. */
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
            return `file ${file} draws other queries than the rest of its crowd`;
        }
      }
    }
  }
  return undefined;
}
