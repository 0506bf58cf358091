/**
 * What a scheme with crowds (`crowds` or `star`) tells the search for splits: how it fetches a file
 * from a crowd, how it fetches one that stands alone, and what each downloads and shows. The rest
 * of this folder is the same for both schemes.
 */

import { compactBytes } from "../../../shared/formats/compact.ts";
import { type Column, entriesOver, formFor, type Query } from "../../../shared/formats/query.ts";
import { range } from "../../../shared/numbers.ts";
import { askingDistribution } from "../../strategy/direct.ts";
import type { QueryDistribution } from "../../strategy/sampler.ts";
import type { Setting } from "../../strategy/setting.ts";
import type { RoundForm } from "../../strategy/slots.ts";

/** A way to fetch from a crowd of any size, whose queries show the crowd and nothing more. */
export interface CrowdPart {
  /**
   * The mean download is this times the crowd's weighted length, which `CrowdRules.decay` defines.
   */
  readonly factor: number;
  /**
   * The chance that a given server is asked. One that is not gets the empty query, which names no
   * crowd.
   */
  readonly asked: number;
  /** The chance that at least one of a given group of `collude` servers is asked. */
  readonly seen: number;
  /** The mean fraction of the crowd's stripes that the query names, at a server that is asked. */
  readonly named: number;
  readonly distribution: QueryDistribution;
  /** ln of the chance that a server which is asked gets this query. */
  logChanceOf(query: Query): number;
  /** The bytes of one query for a crowd of `size` files. The size 0 stands for the empty query. */
  queryBytes(size: number): number;
}

export interface CrowdRules {
  readonly form: RoundForm;
  /**
   * A crowd with the lengths ℓ₁ ≥ ℓ₂ ≥ … has the weighted length Σ ℓᵢ · decay^(i − 1). For the
   * lengths 8, 4 and 4 that is 8 with the decay 0, 11 with 1/2, and 16 with 1.
   */
  readonly decay: number;
  readonly crowd: CrowdPart;
  /** How to fetch a file that stands alone. Absent where that is no better than a crowd of one. */
  readonly alone?: CrowdPart;
}

/**
 * An open download: `count` servers, chosen uniformly, get `column` for every file of the crowd,
 * and the others are not asked. Each that is asked sends 1/K of the data.
 */
export function askingPart(
  { N, K, collude }: Setting,
  count: number,
  column: Column,
  queryBytes: CrowdPart["queryBytes"],
): CrowdPart {
  // The chance that none of the colluding servers is asked. With 3 of 5 servers asked and 2
  // colluding, it is 2/5 · 1/4 = 1/10.
  const missed = range(collude).reduce(
    (chance, at) => (chance === 0 ? 0 : (chance * (N - count - at)) / (N - at)),
    1,
  );
  function logChanceOf(query: Query): number {
    const entries = entriesOver(query, query).flat();
    const isSent =
      entries.length === query.count * column.length &&
      entries.every((entry, at) => entry === column[at % column.length]);
    return isSent ? 0 : -Infinity;
  }
  return {
    factor: count / K,
    asked: count / N,
    seen: 1 - missed,
    named: 1,
    distribution: askingDistribution(N, count, column),
    logChanceOf,
    queryBytes,
  };
}

/**
 * K servers each send their shares of all the crowd's files. This is for K = N, or too few live
 * servers for `star`, when nothing cheaper hides a file within its crowd.
 */
export const wholeCrowds = (setting: Setting): CrowdRules => ({
  form: formFor(0, 1),
  decay: 1,
  crowd: askingPart(setting, setting.K, [0], () => compactBytes(0, 1)),
});
