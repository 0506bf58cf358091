/** Sends a set of queries and takes in the answers, each link at its own pace. */

import { sum } from "../../shared/numbers.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { answerBytesOf, type Query } from "../../shared/protocol/query.ts";
import { messageFor } from "../../shared/protocol/wire.ts";
import type { Received } from "../transport/received.ts";
import type { Cluster } from "./cluster.ts";
import type { Server } from "./discovery.ts";

/** What one server was asked, and what came of it. */
export interface Answer {
  readonly server: Server;
  readonly query: Query;
  readonly answerBytes: number;
  /** Why the answer is of no use, in words that follow the server's name. */
  failure?: string;
  readonly content: Received;
}

/**
 * Given one server's query, the lengths of the other answers depend on the wanted file. So no link
 * may wait for another, or for the decoder: each is read to its end and closed on its own.
 */
export async function exchange(
  cluster: Cluster,
  servers: readonly Server[],
  queries: readonly Query[],
  onProgress?: OnProgress,
): Promise<Answer[]> {
  const { layout, manifest } = cluster;
  // All are serialised before any is sent, so that none waits for another to be written.
  const lengths = queries.map((query) => answerBytesOf(layout, query));
  const messages = servers.map(({ routes }, at) =>
    messageFor(queries[at]!, manifest.M, layout.field, routes),
  );
  const bodies = messages.map(({ route, payload }, at) =>
    servers[at]!.connection.request(
      route,
      { exactly: lengths[at]!, isLong: lengths[at]! > cluster.longAnswerBytes },
      { payload, isLast: true },
    ),
  );
  const report = (): void => onProgress?.(sum(bodies.map(({ kept }) => kept)), sum(lengths));
  const reporter = onProgress && setInterval(report, 100);
  for (const body of bodies) await body.done;
  clearInterval(reporter);
  if (onProgress) report();
  return bodies.map(({ content, length, failure }, at) => {
    const [server, query] = [servers[at]!, queries[at]!];
    return { server, query, content, answerBytes: length, failure: failure?.message };
  });
}
