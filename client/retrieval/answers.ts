/** Sends a set of queries and takes in the answers, each link at its own pace. */

import { sum } from "../../shared/numbers.ts";
import type { OnProgress } from "../../shared/progress.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Received } from "../transport/received.ts";
import type { Cluster } from "./cluster.ts";
import type { Server } from "./discovery.ts";
import type { Message } from "./messages.ts";

/** What one server was asked, and what came of it. */
export interface Request {
  readonly server: Server;
  readonly query: Query;
  readonly message: Message;
  readonly answerBytes: number;
  /** Why the answer is of no use, in words that follow the server's name. */
  failure?: string;
}

export interface Answer extends Request {
  readonly content: Received;
}

/**
 * Given one server's query, the lengths of the other answers depend on the wanted file. So no link
 * may wait for another, or for the decoder: each is read to its end and closed on its own.
 */
export async function exchange(
  cluster: Cluster,
  messages: readonly Message[],
  onProgress?: OnProgress,
): Promise<Answer[]> {
  const bodies = messages.map(({ server, route, payload, answerBytes }) =>
    server.connection.request(
      route,
      { exactly: answerBytes, isLong: answerBytes > cluster.longAnswerBytes },
      { payload, isLast: !cluster.isShared },
    ),
  );
  const report = (): void =>
    onProgress?.(sum(bodies.map(({ kept }) => kept)), sum(messages.map((m) => m.answerBytes)));
  const reporter = onProgress && setInterval(report, 100);
  for (const body of bodies) await body.done;
  clearInterval(reporter);
  if (onProgress) report();
  return bodies.map(({ content, length, failure }, at) => {
    const message = messages[at]!;
    const { server, query } = message;
    return { server, query, message, content, answerBytes: length, failure: failure?.message };
  });
}
