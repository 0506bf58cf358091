/** A query as it goes on the wire: compact where the server reads that, and else as JSON. */

import { writeCompact } from "../../shared/protocol/compact.ts";
import type { Layout } from "../../shared/protocol/layout.ts";
import { writeLinear } from "../../shared/protocol/linear.ts";
import type { Query } from "../../shared/protocol/query.ts";
import {
  answerBytesOf,
  COMPACT_ROUTE,
  type Form,
  LINEAR_ROUTE,
  narrow,
  type Question,
} from "../../shared/protocol/question.ts";
import type { Server } from "./discovery.ts";

export interface Message {
  readonly server: Server;
  readonly query: Query;
  readonly question: Question;
  readonly route: string;
  /** The body of a POST. */
  readonly payload?: string | Buffer;
  /** The length that the answer must have. */
  readonly answerBytes: number;
}

function encode(
  { field }: Layout,
  { routes }: Server,
  query: Query,
  question: Question,
): Pick<Message, "route" | "payload"> {
  if (query.length === 0) return { route: "/v1/shard" };
  if (question.isLinear) return { route: LINEAR_ROUTE, payload: writeLinear(question, field) };
  const payload = routes.includes(COMPACT_ROUTE) ? writeCompact(question) : undefined;
  if (payload) return { route: COMPACT_ROUTE, payload };
  return { route: "/v1/query", payload: JSON.stringify({ stripes: question.stripes, query }) };
}

export function messageFor(layout: Layout, server: Server, query: Query, form: Form): Message {
  const question = narrow(query, form, layout.sizes.length);
  const { route, payload } = encode(layout, server, query, question);
  return { server, query, question, route, payload, answerBytes: answerBytesOf(layout, question) };
}
