/** The client's account of one server's work, to be held against the server's own. */

import type { Request } from "../../client/retrieval/answers.ts";
import type { Server } from "../../client/retrieval/discovery.ts";
import { Connection, type ConnectionOptions } from "../../client/transport/connection.ts";
import { messageOf } from "../../shared/errors.ts";
import { MiB } from "../../shared/limits.ts";
import { QueryHistogram } from "../../shared/protocol/histogram.ts";
import { parseWith } from "../../shared/protocol/parse.ts";
import { type ServerStats, statsSchema } from "../../shared/protocol/stats.ts";
import { plural } from "../../shared/text.ts";
import type { Check, ServerLoad } from "../audit/result.ts";

const MAX_STATS_BYTES = 8 * MiB;
const COMMONEST = 24;

type Histogram = NonNullable<ServerStats["histogram"]>;

export class Account {
  private queries = 0;
  private answerBytes = 0;
  private hasFailed = false;
  private before: ServerStats | string = "";
  private readonly histogram = new QueryHistogram<{ count: number }>();

  constructor(
    readonly server: Server,
    private readonly options: ConnectionOptions,
  ) {}

  /** Notes the server's counts before the run: it may have served others. */
  async open(): Promise<void> {
    this.before = await this.fetchStats();
  }

  record({ answerBytes, failure }: Request, id: string): void {
    this.queries++;
    this.answerBytes += answerBytes;
    if (failure) this.hasFailed = true;
    const bin = this.histogram.bin(id, () => ({ count: 0 }));
    if (bin) bin.count++;
  }

  async close(): Promise<{ load: ServerLoad; check: Check }> {
    const { before, queries, answerBytes } = this;
    const { index, connection } = this.server;
    const { bins, truncated } = this.histogram.read();
    const commonest = [...bins.values()].map(({ count }) => count).sort((a, b) => b - a);
    const load = {
      index,
      queries,
      answerBytes,
      distinctQueries: bins.size,
      truncated,
      commonest: commonest.slice(0, COMMONEST),
    };
    const check = (status: Check["status"], detail: string): Check => ({
      name: "counts",
      server: index,
      status,
      detail,
    });

    const after = this.hasFailed ? "the server failed during the run" : await this.fetchStats();
    if (typeof after === "string") return { load, check: check("skipped", after) };
    if (typeof before === "string") return { load, check: check("skipped", before) };
    const reported = {
      queries: after.queries - before.queries,
      answerBytes: after.answerBytes - before.answerBytes,
    };
    const ours = `${plural(queries, "query", "queries")} and ${plural(answerBytes, "byte")}`;
    const theirs = `${plural(reported.queries, "query", "queries")} and ${plural(reported.answerBytes, "byte")}`;
    let verdict = check(
      "passed",
      `both counted ${ours}${after.histogram ? ", and the same histogram" : ""}`,
    );
    if (ours !== theirs) {
      verdict =
        connection.repeats > 0
          ? check("skipped", "some requests were repeated, and may have been counted twice")
          : check(
              "failed",
              `the client counted ${ours}, the server ${theirs}; has it other clients?`,
            );
    } else if (after.histogram && !this.agreesWith(before.histogram, after.histogram)) {
      verdict = check("failed", "the server's query histogram differs from the client's");
    }
    return { load: { ...load, reported }, check: verdict };
  }

  /** Compares the queries that both sides kept. Each keeps those with the smallest ids. */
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

  /** Over a connection of its own, which stays out of the measured bytes. A string says why not. */
  private async fetchStats(): Promise<ServerStats | string> {
    const connection = new Connection(this.server.connection.url, this.options);
    try {
      return parseWith(
        statsSchema,
        await connection.getJson("/v1/stats", MAX_STATS_BYTES),
        "the reply",
      );
    } catch (error) {
      return `no counts from the server: ${messageOf(error)}`;
    } finally {
      connection.close();
    }
  }
}
