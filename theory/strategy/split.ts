/** A *split* cuts the columns into runs of neighbours. Each is a *crowd*, or a file stands *alone*. */
import type { Crowd } from "../../shared/protocol/question.ts";

/** `count` crowds of `size` files each, side by side. Files that stand alone have size 1. */
export interface Run {
  readonly size: number;
  readonly count: number;
  readonly isAlone: boolean;
}

export type Split = readonly Run[];

/** Each run, with its first column. */
export function* placed(split: Split): Generator<Run & { readonly first: number }> {
  let first = 0;
  for (const run of split) {
    yield { ...run, first };
    first += run.size * run.count;
  }
}

/** The crowd of a file. */
export function crowdIn(split: Split, file: number): Crowd {
  let first = 0;
  for (const { size, count, isAlone } of split) {
    if (file < first + size * count)
      return { first: file - ((file - first) % size), count: size, isAlone };
    first += size * count;
  }
  throw new RangeError(`the split ends before file ${file}`);
}
