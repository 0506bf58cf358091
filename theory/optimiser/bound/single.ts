/**
 * The smaller of the two programmes that bound every scheme's rate: it looks at one server's query
 * at a time. docs/bound.md gives the argument behind it.
 *
 * A query's *suspects* are the b files that could have sent it, all equally likely, and p is the
 * probability of a query with b suspects. G(i, j) is p times the entropy of its answer, in file
 * lengths, when i suspects and j other files are unknown, and the rest are given.
 *
 * If a set holds s of the M − 1 unwanted files, then i of them are suspects, and j = s − i are not, with the
 * probability h(b, s, i) = C(b − 1, i) C(M − b, j) / C(M − 1, s). G is an entropy, so its second differences
 * are at most 0, its last step along each axis is at least 0, and one file gives at most p / K. The
 * programme minimises N Σ G_b(b, M − b), subject to Σ p_b = 1, Σ p_b M / b ≤ L, and for each s < M:
 *
 *     Σ_b Σ_i h(b, s, i) · [ N G_b(i + 1, j) − K G_b(i, j) ]  ≥  1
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
