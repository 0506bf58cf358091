/**
 * The client's count of the queries and answer bytes of one server during a simulation. At the end
 * it is compared with the server's own count, from /v1/stats. That is the `counts` check: it shows
 * that the measured download is what the server really sent.
 */

import type { Server } from "../../client/retrieval/discovery.ts";
import type { ServerAnswer } from "../../client/retrieval/plan.ts";
import type { Platform } from "../../client/retrieval/platform.ts";
import { Connection, type ConnectionOptions } from "../../client/transport/connection.ts";
import { messageOf } from "../../shared/errors.ts";
import { QueryHistogram } from "../../shared/formats/histogram.ts";
import { parseWith } from "../../shared/formats/parse.ts";
import { type ServerStats, statsSchema } from "../../shared/formats/stats.ts";
import { MiB } from "../../shared/limits.ts";
import { plural } from "../../shared/text.ts";
import { type Judgement, outcome, skipped } from "../../theory/proof/judgement.ts";
import type { Check, ServerLoad } from "../audit/result.ts";

const MAX_STATS_BYTES = 8 * MiB;
/** How many of the histogram's largest counts the result keeps. */
const COMMONEST = 24;

type Histogram = NonNullable<ServerStats["histogram"]>;
export type ServerTotals = NonNullable<ServerLoad["reported"]>;

const showCounts = ({ queries, answerBytes }: ServerTotals): string =>
  `${plural(queries, "query", "queries")} and ${plural(answerBytes, "byte")}`;

const countsBetween = (before: ServerTotals, after: ServerTotals): ServerTotals => ({
  queries: after.queries - before.queries,
  answerBytes: after.answerBytes - before.answerBytes,
});

export class ServerAccount {
  queries = 0;
  answerBytes = 0;
  private hasFailed = false;
  /** The server's counts before the run, or the reason that they could not be had. */
  private before: ServerStats | string = "";
  private readonly histogram: QueryHistogram<{ count: number }>;

  constructor(
    readonly server: Server,
    private readonly options: ConnectionOptions & { readonly platform: Platform },
    histogramCap?: number,
  ) {
    this.histogram = new QueryHistogram(histogramCap);
  }

  /** Notes the server's counts before the run: it may have served others. */
  async open(): Promise<void> {
    this.before = await this.fetchStats();
  }

  record({ answerBytes, failure }: ServerAnswer, id: string): void {
    this.queries++;
    this.answerBytes += answerBytes;
    if (failure) this.hasFailed = true;
    const bin = this.histogram.bin(id, () => ({ count: 0 }));
    if (bin) bin.count++;
  }

  /** The server's own counts since `open`, if it gives them. */
  async reported(): Promise<ServerTotals | undefined> {
    const [{ before }, now] = [this, await this.fetchStats()];
    if (typeof before === "string" || typeof now === "string") return undefined;
    return countsBetween(before, now);
  }

  /** Ends the count, and makes the check. */
  async close(): Promise<{ load: ServerLoad; check: Check }> {
    const { queries, answerBytes } = this;
    const { index } = this.server;
    const { bins, truncated } = this.histogram.read();
    const counts = [...bins.values()].map(({ count }) => count);
    const commonest = counts.sort((a, b) => b - a).slice(0, COMMONEST);
    const load = { index, queries, answerBytes, distinctQueries: bins.size, truncated, commonest };
    const [judgement, reported] = await this.judge();
    const check: Check = { name: "counts", server: index, ...judgement };
    return { load: reported ? { ...load, reported } : load, check };
  }

  private async judge(): Promise<[Judgement, ServerTotals?]> {
    const { before, queries, answerBytes } = this;
    const after = this.hasFailed ? "the server failed during the run" : await this.fetchStats();
    if (typeof after === "string") return [skipped(after)];
    if (typeof before === "string") return [skipped(before)];
    const reported = countsBetween(before, after);
    const [ours, theirs] = [{ queries, answerBytes }, reported].map(showCounts);
    if (ours !== theirs && this.server.connection.repeats > 0)
      return [skipped("some requests were repeated, and may have been counted twice"), reported];
    if (ours !== theirs) {
      const detail = `the client counted ${ours}, the server ${theirs}; has it other clients?`;
      return [outcome(false, detail), reported];
    }
    if (after.histogram && !this.agreesWith(before.histogram, after.histogram))
      return [outcome(false, "the server's query histogram differs from the client's"), reported];
    const detail = `both counted ${ours}${after.histogram ? ", and the same histogram" : ""}`;
    return [outcome(true, detail), reported];
  }

  /**
   * Whether the server's histogram has grown by exactly the queries that the client sent. A side
   * that saw too many different queries has kept only those with the smallest ids, so ids beyond
   * the last that it kept are not compared.
   */
  private agreesWith(before: Histogram | undefined, after: Histogram): boolean {
    const { bins, truncated } = this.histogram.read();
    const differences = new Map(after.entries.map(({ id, count }) => [id, count]));
    for (const { id, count } of before?.entries ?? [])
      differences.set(id, (differences.get(id) ?? 0) - count);
    for (const [id, { count }] of bins) differences.set(id, (differences.get(id) ?? 0) - count);
    const ourLast = truncated ? [...bins.keys()].at(-1) : undefined;
    const theirLast = after.truncated ? after.entries.at(-1)?.id : undefined;
    return [...differences].every(
      ([id, difference]) => difference === 0 || id > (ourLast ?? id) || id > (theirLast ?? id),
    );
  }

  /**
   * Uses a connection of its own, so that its bytes are not measured as part of the run. If the
   * counts cannot be had, it returns the reason.
   */
  private async fetchStats(): Promise<ServerStats | string> {
    const connection = new Connection(
      this.server.connection.url,
      this.options,
      this.options.platform.link,
    );
    try {
      const reply = await connection.getJson("/v1/stats", MAX_STATS_BYTES);
      return parseWith(statsSchema, reply, "the reply");
    } catch (error) {
      return `no counts from the server: ${messageOf(error)}`;
    } finally {
      connection.close();
    }
  }
}
