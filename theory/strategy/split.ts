/** A *split* cuts the columns into groups of neighbours. Each is a *crowd*, or a file stands *alone*. */
import type { Crowd } from "../../shared/formats/query.ts";

/** `count` crowds of `size` files each, side by side. Files that stand alone have size 1. */
export interface Stretch {
  readonly size: number;
  readonly count: number;
  readonly isAlone: boolean;
}

export type Split = readonly Stretch[];

/** Each stretch, with its first column. */
export function* placed(split: Split): Generator<Stretch & { readonly first: number }> {
  let first = 0;
  for (const stretch of split) {
    yield { ...stretch, first };
    first += stretch.size * stretch.count;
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

export const oneCrowd = (M: number): Split => [{ size: M, count: 1, isAlone: false }];

/** How many pieces the cuts of these splits make together. Enough repeats tell any two pieces apart. */
export function piecesIn(splits: readonly Split[], M: number): number {
  const isFirst = new Uint8Array(M);
  let pieces = 0;
  for (const { first, size, count } of splits.flatMap((split) => [...placed(split)])) {
    for (let file = first; file < first + size * count; file += size) {
      pieces += 1 - isFirst[file]!;
      isFirst[file] = 1;
    }
  }
  return pieces;
}
