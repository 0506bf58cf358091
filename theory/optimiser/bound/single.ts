/**
 * The smaller of the two programmes that bound every scheme's rate: it looks at one server's query
 * at a time. docs/bound.md derives it, with the same symbols.
 *
 * A query's *suspects* are the b files that could have sent it, all equally likely, and p is the
 * probability of a query with b suspects. G(i, j) is p times the entropy of its answer, in file
 * lengths, when i suspects and j other files are unknown, and the rest are given.
 */

import { range, times } from "../../../shared/numbers.ts";
import type { Dimensions } from "../../../shared/shape.ts";
import type { LinearProgramme } from "../highs.ts";
import { Builder, meanOverSets } from "./builder.ts";

/**
 * Minimises the download, N answers with every file unknown. L = 2^leakage is Σ p · M / b: it is 1
 * if every query suspects all M files, and M if every query names its file.
 */
export function singleProgramme({ M, N, K }: Dimensions): LinearProgramme {
  const builder = new Builder({ M, N, K });
  const kinds = times(M, (at) => {
    const [b, p] = [at + 1, builder.column()];
    return { b, p, G: builder.entropyGrid([b, M - b], p) };
  });
  builder.distribution(kinds.map(({ p }) => p));
  // The answers must determine the wanted file. So with s other files unknown, N answers with the
  // wanted file unknown too have at least 1 more entropy than K answers with it given.
  for (const s of range(M)) {
    builder.atMost(
      -1,
      kinds.flatMap(({ b, G }) => [
        ...meanOverSets(M, b, s, -N, (i, j) => G(i + 1, j)),
        ...meanOverSets(M, b, s, K, G),
      ]),
    );
  }
  return builder.finish(
    kinds.map(({ b, G }) => [G(b, M - b), N]),
    kinds.map(({ b, p }) => [p, M / b]),
  );
}
