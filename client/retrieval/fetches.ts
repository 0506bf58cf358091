/** From the crowds that a list of files drew, to the requests of a round. */

import { decodeFor } from "../../protocol/recover/decode.ts";
import { answerBytesOf, crowdOf, leadersOf, type Query } from "../../shared/formats/query.ts";
import { messageFor } from "../../shared/formats/wire.ts";
import type { Random } from "../../shared/random.ts";
import { bytesPerUnit } from "../../theory/strategy/costs.ts";
import { drawQueries, type QueryPlan } from "../../theory/strategy/sampler.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Cluster } from "./cluster.ts";
import type { Server } from "./discovery.ts";
import type { Fetch, ServerRequest } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { witnessed } from "./witness.ts";

export interface Order {
  readonly servers: readonly Server[];
  /** One more server, whose answers are only checked. */
  readonly witness?: Server;
  /** Each wanted file, with what it drew. */
  readonly draws: readonly (readonly [file: number, drawn: QueryPlan])[];
  /** The strategy that the draws are from. */
  strategy(): Strategy;
}

function requestFor(
  { layout, manifest }: Cluster,
  server: Server,
  query: Query,
  keeps: boolean,
): ServerRequest {
  const { route, payload } = messageFor(query, manifest.M, layout.field, server.routes);
  const [leaders, length] = [leadersOf(query), answerBytesOf(layout, query)];
  return {
    server,
    route,
    payload,
    leaders,
    length,
    isAsked: query.count > 0,
    query: keeps ? query : undefined,
  };
}

function fetchOf(
  cluster: Cluster,
  order: Order,
  drawn: QueryPlan,
  wanted: readonly number[],
  random: Random,
): Fetch {
  const { servers, witness } = order;
  const dealt = drawQueries(drawn, wanted[0]!, random);
  // A linear witness has a query of its own. Any other gets a copy of another server's.
  const queries = witness ? dealt.slice(0, servers.length) : dealt;
  if (queries.length !== servers.length)
    throw new Error(`the strategy made ${queries.length} queries for ${servers.length} servers`);
  const twin = queries.findIndex(({ count }) => count > 0);
  const decode = decodeFor(cluster, drawn.form, queries, wanted);
  const requests: ServerRequest[] = [];
  for (const [at, server] of (witness ? [...servers, witness] : servers).entries())
    requests.push(
      requestFor(cluster, server, dealt[at] ?? queries[twin]!, order.draws.length === 1),
    );
  const { form } = drawn;
  return {
    wanted,
    form,
    crowd: crowdOf(queries),
    requests,
    decode: witness ? witnessed(decode, twin) : decode,
  };
}

/**
 * A crowd that several files drew is downloaded whole, once, if that moves fewer bytes. This looks
 * only at the crowd and at how many drew it, which their queries would have shown anyway.
 */
function wholeFor(
  cluster: Cluster,
  planner: Planner,
  order: Order,
  drawn: QueryPlan,
  files: number,
): QueryPlan | undefined {
  const { layout, manifest } = cluster;
  const { crowd } = drawn;
  if (files < 2 || crowd.isAlone) return undefined;
  const strategy = order.strategy();
  const each =
    strategy.downloadOf(crowd) * bytesPerUnit(strategy, layout) + strategy.uploadOf(crowd);
  const held =
    manifest.K * (layout.offsetOf(crowd.first + crowd.count) - layout.offsetOf(crowd.first));
  return files * each > held ? planner.whole(order.servers, crowd) : undefined;
}

/** Every query is drawn and serialised here, before any is sent. */
export function fetchesFor(
  cluster: Cluster,
  planner: Planner,
  order: Order,
  random: Random,
): Fetch[] {
  const keyOf = ({ crowd }: QueryPlan): string => `${crowd.first} ${crowd.count} ${crowd.isAlone}`;
  const byCrowd = new Map<string, { files: number[]; whole?: QueryPlan }>();
  const groups = order.draws.map(([file, drawn]) => {
    const key = keyOf(drawn);
    const group = byCrowd.get(key) ?? { files: [] };
    group.files.push(file);
    byCrowd.set(key, group);
    return group;
  });
  const fetches: Fetch[] = [];
  for (const [at, [file, drawn]] of order.draws.entries()) {
    const group = groups[at]!;
    const isFirst = file === group.files[0];
    if (isFirst) group.whole = wholeFor(cluster, planner, order, drawn, group.files.length);
    if (!group.whole) fetches.push(fetchOf(cluster, order, drawn, [file], random));
    else if (isFirst) fetches.push(fetchOf(cluster, order, group.whole, group.files, random));
  }
  return fetches;
}
