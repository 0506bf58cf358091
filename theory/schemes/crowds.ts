/**
 * The scheme `crowds`, for files of unequal length. The files are cut into crowds, and the client
 * runs a perfectly private retrieval among the files of the wanted file's crowd alone. So a server
 * learns the crowd and nothing more. A file that stands alone is downloaded directly. This file
 * says how to fetch from one crowd, and splits/search.ts chooses the crowds.
 *
 * Each file of the crowd gets a uniform diagonal column (strategy/diagonal-columns.ts), in which
 * each entry is a dummy with the chance K/N. A row's answer is as long as the longest file that it
 * names. With the lengths ℓ₁ ≥ ℓ₂ ≥ …, the mean download then comes to Σ ℓᵢ (K/N)^(i−1), whichever
 * file is wanted. That is the capacity for unequal files (Vithana, Banawan and Ulukus). For
 * example, at K/N = 1/2 a crowd with the lengths 8, 4 and 4 costs 8 + 2 + 1 = 11.
 */

import { formFor, type Query } from "../../shared/formats/query.ts";
import { range } from "../../shared/numbers.ts";
import { queryBytes, uniformDiagonal } from "../strategy/diagonal-columns.ts";
import type { Setting } from "../strategy/setting.ts";
import type { SplitScheme } from "./scheme.ts";
import { askingPart, type CrowdRules, wholeCrowds } from "./splits/rules.ts";

function rulesFor(setting: Setting): CrowdRules {
  const { N, K, n, k, r } = setting;
  // r = n − k is the number of stripes, so this is K = N.
  if (r === 0) return wholeCrowds(setting);
  const uniform = uniformDiagonal(setting);
  return {
    // The entry n marks the files outside the crowd. No diagonal column holds n, so a query always
    // shows which crowd it is for.
    form: formFor(r, n),
    decay: K / N,
    crowd: {
      factor: 1,
      asked: 1,
      seen: 1,
      named: K / N,
      distribution: uniform.distribution,
      logChanceOf: (query: Query): number => uniform.logsOf(query) as number,
      queryBytes: (size: number): number => queryBytes(setting, size, k),
    },
    // K servers are each asked for all r stripes. The others get an empty query of one row.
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
