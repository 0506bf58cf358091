/** A server's own account of its work. It holds no query unless it is told to record them. */

import { LISTED_QUERY_LENGTH, QueryHistogram, queryId } from "../../shared/protocol/histogram.ts";
import type { Query } from "../../shared/protocol/query.ts";
import { type Question, widen } from "../../shared/protocol/question.ts";
import type { ServerStats } from "../../shared/protocol/stats.ts";

export class Ledger {
  queries = 0;
  answerBytes = 0;
  answersInProgress = 0;
  private readonly histogram?: QueryHistogram<{ count: number; query?: Query }>;

  constructor(recordQueries: boolean = false) {
    if (recordQueries) this.histogram = new QueryHistogram();
  }

  countQuery(question: Question, M: number): void {
    this.queries++;
    if (!this.histogram) return;
    const query = widen(question, M);
    const json = JSON.stringify(query);
    const listed = json.length <= LISTED_QUERY_LENGTH ? query : undefined;
    const bin = this.histogram.bin(queryId(json), () => ({ count: 0, query: listed }));
    if (bin) bin.count++;
  }

  stats(index: number): ServerStats {
    const { queries, answerBytes, histogram } = this;
    if (!histogram) return { index, queries, answerBytes };
    const { bins, truncated } = histogram.read();
    const entries = [...bins].map(([id, { count, query }]) => ({
      id,
      count,
      query: query as number[][] | undefined,
    }));
    return { index, queries, answerBytes, histogram: { cap: histogram.cap, truncated, entries } };
  }
}
