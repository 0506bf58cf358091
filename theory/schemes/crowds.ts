/**
 * `crowds`: uniform diagonal columns on the files of one crowd, so that a server learns the crowd and nothing
 * more. With the lengths ℓ₁ ≥ ℓ₂ ≥ … it downloads Σ ℓᵢ (K/N)^(i−1), which is the capacity for
 * unequal files (Vithana, Banawan and Ulukus). A file that stands alone is downloaded directly.
 */

import { formFor, type Query } from "../../shared/formats/query.ts";
import { range } from "../../shared/numbers.ts";
import { queryBytes, uniformDiagonal } from "../strategy/diagonal-columns.ts";
import type { Setting } from "../strategy/setting.ts";
import type { SplitScheme } from "./scheme.ts";
import { askingPart, type CrowdRules, wholeCrowds } from "./splits/rules.ts";

function rulesFor(setting: Setting): CrowdRules {
  const { N, K, n, k, r } = setting;
  if (r === 0) return wholeCrowds(setting);
  const uniform = uniformDiagonal(setting);
  return {
    // No column has the dummy n.
    form: formFor(r, n),
    decay: K / N,
    crowd: {
      factor: 1,
      asked: 1,
      seen: 1,
      distribution: uniform.distribution,
      logChanceOf: (query: Query): number => uniform.logsOf(query) as number,
      queryBytes: (size: number): number => queryBytes(setting, size, k),
    },
    alone: askingPart(setting, K, range(r), (size) =>
      queryBytes(setting, size, size === 0 ? 1 : r),
    ),
  };
}

export const crowds: SplitScheme = {
  name: "crowds",
  solvedBy: "splits",
  version: 2,
  keeps: ["smallestCrowd", "repeatable"],
  rulesFor,
};
