/**
 * `crowds`: uniform ZYQT on the columns of one crowd, so that a server learns the crowd and nothing
 * more. With the lengths ℓ₁ ≥ ℓ₂ ≥ … it downloads Σ ℓᵢ (K/N)^(i−1), which is the capacity for
 * unequal files (Vithana, Banawan and Ulukus). A file that stands alone is downloaded directly.
 */

import { range } from "../../shared/numbers.ts";
import { compactBytes } from "../../shared/protocol/compact.ts";
import { formFor, type Query } from "../../shared/protocol/query.ts";
import type { Setting } from "../strategy/setting.ts";
import type { SplitScheme } from "./scheme.ts";
import { askingPart, type CrowdRules, wholeCrowds } from "./splits/rules.ts";
import { zyqt } from "./zyqt.ts";

function rulesFor(setting: Setting): CrowdRules {
  const { N, K, n, k, r } = setting;
  if (r === 0) return wholeCrowds(setting);
  return {
    // No column has the dummy n.
    form: formFor(r, n),
    decay: K / N,
    crowd: {
      factor: 1,
      asked: 1,
      seen: 1,
      deck: zyqt.perfect(setting).deck,
      logChanceOf: (query: Query): number =>
        zyqt.perfect({ ...setting, M: query.count }).logsOf(query) as number,
      queryBytes: (size: number): number => compactBytes(k * size, n),
    },
    alone: askingPart(setting, K, range(r), (size) => compactBytes(r * size, n)),
  };
}

export const crowds: SplitScheme = {
  name: "crowds",
  solvedBy: "splits",
  keeps: ["smallestCrowd"],
  rulesFor,
};
