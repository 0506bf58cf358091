/**
 * The tighter of the two programmes that bound every scheme's rate: it looks at all N queries of a
 * retrieval together. docs/bound.md gives the argument behind it.
 *
 * A query's *suspects* are the b files that could have sent it, all equally likely. A retrieval's
 * *type* says how many servers have b suspects, for each b. With M = 2 and N = 3 there are four
 * types: 0 to 3 servers know the file, and the rest suspect both. p is a type's probability. F(e,
 * i, j) is p times the entropy of an answer, in file lengths, when e wanted files (0 or 1), i other
 * suspects and j further files are unknown, and the rest are given.
 *
 * In the type τ, c_b servers have b suspects. With h as in single.ts, let y_τb(s) and x_τb(s) be Σ_i h · F
 * at e = 1 and at e = 0. The programme minimises Σ c_b F_τb(1, b − 1, M − b), subject to Σ p_τ = 1,
 * Σ p_τ (c_b / N) M / b ≤ L, and:
 *
 *     for each τ and s:           Σ_b c_b y_τb(s) ≥ p_τ + K θ + Σ_b c_b u_b,  u_b ≥ x_τb(s) − θ,  θ, u_b ≥ 0
 *     for each b, 1 ≤ i < b, j:   Σ_τ c_b F_τb(1, i − 1, j) = Σ_τ c_b F_τb(0, i, j)
 *
 * The first line says that the answers determine the file, with θ and u standing for the K largest terms. The
 * second says that a server cannot tell its suspects apart. Every variable lies between 0 and max(1, M/K).
 */

import { logChoose, range } from "../../../shared/numbers.ts";
import type { Dimensions } from "../../../shared/shape.ts";
import { entriesOf, listMultisets } from "../../orbits/multiset.ts";
import type { LinearProgramme } from "../highs.ts";
import { Builder, type LooseTerms, meanOverSets } from "./builder.ts";

/** The number of variables in the programme, counted without building it. */
export function jointVariables({ M, N }: Dimensions): number {
  const typesOf = (servers: number): number => Math.exp(logChoose(servers + M - 1, servers));
  const [types, withOne] = [typesOf(N), typesOf(N - 1)];
  return Math.round(types * (1 + M) + withOne * ((M * (M + 1) * (M + 2)) / 3 + M * (M - 1)));
}

export function jointProgramme({ M, N, K }: Dimensions): LinearProgramme {
  const builder = new Builder({ M, N, K });
  const types = listMultisets(M, N, () => true).map((type) => {
    const p = builder.column();
    const kinds = entriesOf(type).map(([element, servers]) => {
      const b = element + 1;
      // By whether the wanted file is unknown, and how many other suspects and other files are.
      return { b, servers, p, F: builder.entropyGrid([1, b - 1, M - b], p) };
    });
    return { p, kinds };
  });
  builder.distribution(types.map(({ p }) => p));

  // The answers must determine the wanted file. So with s other files unknown, their entropies with
  // the wanted file unknown too must sum to at least 1, plus the K largest of those with it given.
  for (const { p, kinds } of types) {
    for (const s of range(M)) {
      // The sum of the K largest values is the least of K θ + Σ max(0, value − θ), over θ.
      const theta = builder.column();
      const terms = kinds.flatMap(({ b, servers, F }): LooseTerms => {
        const excess = builder.column();
        builder.atMost(0, [
          ...meanOverSets(M, b, s, 1, (i, j) => F(0, i, j)),
          [theta, -1],
          [excess, -1],
        ]);
        return [[excess, servers], ...meanOverSets(M, b, s, -servers, (i, j) => F(1, i, j))];
      });
      builder.atMost(0, [[p, 1], [theta, K], ...terms]);
    }
  }

  // A server cannot tell its suspects apart, so the wanted one is like any other.
  const all = types.flatMap(({ kinds }) => kinds);
  for (let b = 2; b <= M; b++) {
    const alike = all.filter((kind) => kind.b === b);
    for (let i = 1; i < b; i++) {
      for (const j of range(M - b + 1)) {
        const terms = alike.flatMap(
          ({ servers, F }): LooseTerms => [
            [F(1, i - 1, j), servers],
            [F(0, i, j), -servers],
          ],
        );
        builder.equal(0, terms);
      }
    }
  }
  // The cost is the answers' entropy with every file unknown. A query with b suspects adds M / b
  // times its probability to L = 2^leakage, and each server counts for 1/N.
  return builder.finish(
    all.map(({ b, servers, F }) => [F(1, b - 1, M - b), servers]),
    all.map(({ b, servers, p }) => [p, (servers * M) / (N * b)]),
  );
}
