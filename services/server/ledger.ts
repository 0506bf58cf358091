/**
 * A server's counts of the queries that it has accepted and the bytes that it has sent, for
 * /v1/stats and /metrics. Queries themselves are kept only with `recordQueries`, as a histogram
 * that shows what this server has observed.
 */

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
