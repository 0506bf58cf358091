/** How a scheme fetches a file from a crowd, and one that stands alone. */

import { compactBytes } from "../../../shared/formats/compact.ts";
import { type Column, entriesOver, formFor, type Query } from "../../../shared/formats/query.ts";
import { range } from "../../../shared/numbers.ts";
import { askingDistribution } from "../../strategy/direct.ts";
import type { QueryDistribution } from "../../strategy/sampler.ts";
import type { Setting } from "../../strategy/setting.ts";
import type { RoundForm } from "../../strategy/slots.ts";

/** A part that works on a crowd of any size, and shows nothing but the crowd. */
export interface CrowdPart {
  /** The download, as a multiple of the lengths that count. */
  readonly factor: number;
  /** The chance that a given server is asked. */
  readonly asked: number;
  /** The chance that a group of colluding servers has one that is. */
  readonly seen: number;
  readonly distribution: QueryDistribution;
  /** ln of the chance that a server which is asked gets this query. */
  logChanceOf(query: Query): number;
  queryBytes(size: number): number;
}

export interface CrowdRules {
  readonly form: RoundForm;
  /** A crowd with the lengths ℓ₁ ≥ ℓ₂ ≥ … counts as Σ ℓᵢ · decay^(i − 1). */
  readonly decay: number;
  readonly crowd: CrowdPart;
  /** Absent where it would be no better than a crowd of one. */
  readonly alone?: CrowdPart;
}

/** `count` servers get the same column for every file, and the others are not asked. */
export function askingPart(
  { N, K, collude }: Setting,
  count: number,
  column: Column,
  queryBytes: CrowdPart["queryBytes"],
): CrowdPart {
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
    distribution: askingDistribution(N, count, column),
    logChanceOf,
    queryBytes,
  };
}

/** With no redundancy to hide in, K servers each send all of the crowd's files. */
export const wholeCrowds = (setting: Setting): CrowdRules => ({
  form: formFor(0, 1),
  decay: 1,
  crowd: askingPart(setting, setting.K, [0], () => compactBytes(0, 1)),
});
