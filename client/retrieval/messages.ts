/** A query as it goes on the wire. */
import type { Layout } from "../../shared/protocol/layout.ts";
import { answeredRows, type Query } from "../../shared/protocol/query.ts";
import type { Server } from "./cluster.ts";

export interface Message {
  readonly server: Server;
  readonly query: Query;
  readonly route: string;
  /** The body of a POST. */
  readonly payload?: string;
  /** The length that the answer must have. */
  readonly answerBytes: number;
}

export function messageFor(layout: Layout, server: Server, query: Query, stripes: number): Message {
  if (query.length === 0)
    return { server, query, route: "/v1/shard", answerBytes: layout.shardBytes };
  const payload = JSON.stringify({ stripes, query });
  const answerBytes = answeredRows(query, stripes) * layout.rowBytes(stripes);
  return { server, query, route: "/v1/query", payload, answerBytes };
}
