/** The answers to one set of queries, read side by side, a row at a time. */
import type { Block } from "../../shared/field/field.ts";
import type { Layout } from "../../shared/protocol/layout.ts";
import { isAnswered, type Query } from "../../shared/protocol/query.ts";
import type { Body } from "../transport/body.ts";
import type { Server } from "./cluster.ts";

/** What one server was asked, and what came of it. */
export interface Request {
  readonly server: Server;
  readonly query: Query;
  /** The query matrix as it was sent. */
  readonly json: string;
  readonly answerBytes: number;
  /** Why the answer is of no use, in words that follow the server's name. */
  readonly failure?: string;
}

interface Pending extends Pick<Request, "server" | "query" | "json"> {
  /** Whether each row is answered. */
  readonly answered: readonly boolean[];
  readonly body: Body;
}

function send(layout: Layout, server: Server, query: Query, stripes: number): Pending {
  const json = JSON.stringify(query);
  if (query.length === 0) {
    const body = server.connection.request("/v1/shard", { exactly: layout.shardBytes });
    return { server, query, json, answered: [true], body };
  }
  const answered = query.map((row) => isAnswered(row, stripes));
  const exactly = answered.filter(Boolean).length * layout.rowBytes(stripes);
  const request = `{"stripes":${stripes},"query":${json}}`;
  return {
    server,
    query,
    json,
    answered,
    body: server.connection.request("/v1/query", { exactly }, request),
  };
}

export class Answers {
  private readonly pending: readonly Pending[];

  /** Sends every server its query at once, in the order given, the all-dummy ones too. */
  constructor(
    private readonly layout: Layout,
    servers: readonly Server[],
    queries: readonly Query[],
    stripes: number,
  ) {
    this.pending = servers.map((server, at) => send(layout, server, queries[at]!, stripes));
  }

  /** Fills the blocks of the servers that answer this row. False once any server has failed. */
  async readRow(row: number, blocks: readonly Block[]): Promise<boolean> {
    await this.together(({ answered, body }, at) =>
      answered[row] ? body.read(blocks[at]!) : undefined,
    );
    return this.pending.every(({ answered, body }, at) => {
      if (answered[row] && !body.failure && !this.layout.field.contains(blocks[at]!)) {
        body.fail(new Error("sent wrong data: a symbol outside the field"));
      }
      return !body.failure;
    });
  }

  /** Reads every answer to its end, needed or not, and even after a failure. */
  async finish(): Promise<Request[]> {
    await this.together(({ body }) => body.finish());
    return this.pending.map(({ server, query, json, body }) => ({
      server,
      query,
      json,
      answerBytes: body.received,
      failure: body.failure?.message,
    }));
  }

  private together(
    start: (pending: Pending, at: number) => Promise<void> | undefined,
  ): Promise<unknown> | undefined {
    const waits: Promise<void>[] = [];
    for (const [at, pending] of this.pending.entries()) {
      const wait = start(pending, at);
      if (wait) waits.push(wait);
    }
    return waits.length > 0 ? Promise.all(waits) : undefined;
  }
}
