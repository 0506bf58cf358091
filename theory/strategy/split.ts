/**
 * A split cuts the files, in the store's order, into crowds of neighbours and files that stand
 * alone. A retrieval asks only about the wanted file's crowd, so a server learns the crowd but not
 * the member. A file that stands alone is fetched with no cover. Smaller crowds cost less and leak
 * more.
 *
 * For example, [{ size: 3, count: 2, isAlone: false }, { size: 1, count: 1, isAlone: true }] makes
 * crowds of files 0–2 and 3–5, and leaves file 6 alone.
 */

import type { Crowd } from "../../shared/formats/query.ts";

/** `count` crowds of `size` files each, side by side. Files that stand alone have size 1. */
export interface Stretch {
  readonly size: number;
  readonly count: number;
  readonly isAlone: boolean;
}

export type Split = readonly Stretch[];

/** Each stretch, with the index of its first file. */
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

/**
 * How many pieces the files fall into when the cuts of all these splits are made at once. Cutting 6
 * files as 3 + 3 and as 2 + 4 leaves 2 + 1 + 3: three pieces. A server that sees many retrievals of
 * one file sees its crowd in every split, and so learns its piece.
 */
export function piecesIn(splits: readonly Split[], M: number): number {
  if (splits.length === 1) return splits[0]!.reduce((total, { count }) => total + count, 0);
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
