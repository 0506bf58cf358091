/** A server's own account of its work. It holds no query unless it is told to record them. */

import { QueryHistogram } from "../../shared/formats/histogram.ts";
import type { Query } from "../../shared/formats/query.ts";
import { nameOf } from "../../shared/formats/query-id.ts";
import type { ServerStats } from "../../shared/formats/stats.ts";

export class Ledger {
  queries = 0;
  answerBytes = 0;
  answersInProgress = 0;
  private readonly histogram?: QueryHistogram<{ count: number; json?: string }>;

  constructor(recordQueries: boolean = false) {
    if (recordQueries) this.histogram = new QueryHistogram();
  }

  countQuery(query: Query, M: number): void {
    this.queries++;
    if (!this.histogram) return;
    const { id, json } = nameOf(query, M);
    const bin = this.histogram.bin(id, () => ({ count: 0, json }));
    if (bin) bin.count++;
  }

  stats(index: number): ServerStats {
    const { queries, answerBytes, histogram } = this;
    if (!histogram) return { index, queries, answerBytes };
    const { bins, truncated } = histogram.read();
    const entries = [...bins].map(([id, { count, json }]) => ({
      id,
      count,
      query: json && JSON.parse(json),
    }));
    return { index, queries, answerBytes, histogram: { cap: histogram.cap, truncated, entries } };
  }
}
