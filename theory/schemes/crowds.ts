/**
 * `crowds`: uniform ZYQT on the columns of one crowd, so that a server learns the crowd and nothing
 * more. With the lengths ℓ₁ ≥ ℓ₂ ≥ … it downloads Σ ℓᵢ (K/N)^(i−1), which is the capacity for
 * unequal files (Vithana, Banawan and Ulukus). A file that stands alone is downloaded directly.
 */

import { times } from "../../shared/numbers.ts";
import { compactBytes } from "../../shared/protocol/compact.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import type { Part } from "../strategy/strategy.ts";
import type { Scheme } from "./scheme.ts";
import { splitScheme } from "./split-scheme.ts";
import { type Fetching, fixedWay, wholeCrowds } from "./splits/fetching.ts";
import { zyqt } from "./zyqt.ts";

function fetchingFor(shape: Shape): Fetching {
  const { N, K, n, k, r } = shape;
  if (r === 0) return wholeCrowds(shape);
  const uniform = (size: number): Part => zyqt.perfect({ ...shape, M: size });
  return {
    // ZYQT never uses the dummy n.
    form: { stripes: r, outside: n },
    decay: K / N,
    crowd: {
      factor: 1,
      asked: 1,
      seen: 1,
      sample: (size: number, member: number, random: Random): Query[] =>
        uniform(size).sample(member, random),
      logChance: (size: number, rows: Query): number => uniform(size).logLikelihoods(rows)[0]!,
      uploadBytes: (size: number): number => compactBytes(k * size, n),
    },
    alone: fixedWay(
      shape,
      K,
      () => times(r, (stripe) => [stripe]),
      (size) => compactBytes(r * size, n),
    ),
  };
}

export const crowds: Scheme = splitScheme("crowds", fetchingFor);
