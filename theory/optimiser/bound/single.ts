import { range, times } from "../../../shared/numbers.ts";
import type { Dimensions } from "../../../shared/shape.ts";
import type { LinearProgramme } from "../highs.ts";
import { Builder, meanOverSets } from "./builder.ts";

/** The bound from one server at a time. A query is known by its number of suspects, b. */
export function singleProgramme({ M, N, K }: Dimensions): LinearProgramme {
  const builder = new Builder({ M, N, K });
  const kinds = times(M, (at) => {
    const [b, p] = [at + 1, builder.column()];
    return { b, p, G: builder.entropyGrid([b, M - b], p) };
  });
  builder.distribution(kinds.map(({ p }) => p));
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
