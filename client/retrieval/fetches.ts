/**
 * Makes the requests of a round: for each file of the list, one query to each server.
 *
 * An entry of the list is known by its place there, and never by its file. Two entries may want the same
 * file, and they then get a fetch each, so that the number of requests does not show it.
 */

import { query } from "../../protocol/steps.ts";
import { answerBytesOf, type Query, widthOf } from "../../shared/formats/query.ts";
import { messageFor } from "../../shared/formats/wire.ts";
import { largest, sum } from "../../shared/numbers.ts";
import { type Random, seededRandom } from "../../shared/random.ts";
import { SCHEMES } from "../../theory/schemes/index.ts";
import { bytesPerUnit } from "../../theory/strategy/costs.ts";
import type { QueryPlan, SplitChoice } from "../../theory/strategy/sampler.ts";
import { crowdIn } from "../../theory/strategy/split.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Cluster } from "./cluster.ts";
import type { Server } from "./discovery.ts";
import type { Fetch, ServerRequest } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { requireWithinDownload } from "./refusals.ts";

/** All that is decided about a round before its queries are drawn. */
export interface RoundPlan {
  readonly servers: readonly Server[];
  /** One more server, whose answers are only checked against the others'. */
  readonly witness?: Server;
  /** The wanted file at each place of the list. */
  readonly files: readonly number[];
  /** For each place, the crowd that hides the file and the distribution to draw its queries from. */
  readonly plans: readonly QueryPlan[];
  /** The strategy that those plans come from. */
  strategy(): Strategy;
}

function requestFor(
  { store }: Cluster,
  server: Server,
  sent: Query,
  keeps: boolean,
): ServerRequest {
  const { route, payload } = messageFor(sent, store.M, store.layout.field, server.routes);
  const length = answerBytesOf(store.layout, sent);
  return {
    server,
    route,
    payload,
    length,
    isAsked: sent.count > 0,
    query: keeps ? sent : undefined,
  };
}

function fetchOf(
  cluster: Cluster,
  { servers, witness, files }: RoundPlan,
  plan: QueryPlan,
  places: readonly number[],
  random: Random,
): Fetch {
  const wanted = places.map((place) => files[place]!);
  const { queries, secret } = query(cluster.store, plan, wanted[0]!, random);
  const made = witness ? Math.min(queries.length, servers.length) : queries.length;
  if (made !== servers.length)
    throw new Error(`the strategy made ${made} queries for ${servers.length} servers`);
  // With linear queries the witness has a query of its own. Otherwise it gets a copy of its twin's.
  const twin = witness && queries.findIndex(({ count }) => count > 0);
  const asked = witness ? [...servers, witness] : servers;
  const sent = asked.map((_, at) => queries[at] ?? queries[twin!]!);
  const requests = asked.map((server, at) =>
    requestFor(cluster, server, sent[at]!, files.length === 1),
  );
  const { form, crowd } = secret;
  return { places, wanted, secret, form, crowd, requests, twin };
}

/**
 * If several entries hide in one crowd, it may move fewer bytes to download that crowd whole, once.
 * This returns the plan for that if so. It looks only at the crowd and at the number of entries in it,
 * which their queries would have shown to the servers anyway.
 */
function planForWholeCrowd(
  { store: { layout, M, K, isTable } }: Cluster,
  planner: Planner,
  round: RoundPlan,
  { crowd }: QueryPlan,
  entries: number,
): QueryPlan | undefined {
  // A file that stands alone is hidden from the servers that are not asked for it, and they must not see
  // a repeat. A table's budget lets every server know the bucket, so a long list need not fetch one twice.
  const isLongList = isTable && round.files.length > M;
  if (entries < 2 || (crowd.isAlone && !isLongList)) return undefined;
  const strategy = round.strategy();
  const each =
    strategy.downloadOf(crowd) * bytesPerUnit(strategy, layout) + strategy.uploadOf(crowd);
  const whole = K * (layout.offsetOf(crowd.first + crowd.count) - layout.offsetOf(crowd.first));
  return entries * each > whole ? planner.whole(round.servers, crowd) : undefined;
}

/**
 * The most that the answers to one fetch can take. A row of sums is not answered if it drew only dummies,
 * but here every row counts, so that the figure depends on the crowd and not on the queries.
 */
function mostBytesOf(
  { layout }: Cluster,
  { servers, witness }: Pick<RoundPlan, "servers" | "witness">,
  { form, crowd, distribution }: QueryPlan,
): number {
  if (distribution.kind === "custom") return Infinity;
  const rowBytes =
    form.kind === "whole"
      ? layout.offsetOf(crowd.first + crowd.count) - layout.offsetOf(crowd.first)
      : layout.rowBytes(crowd.first, form.stripes);
  if (distribution.kind === "linear")
    return (servers.length + (witness ? 1 : 0)) * distribution.rows.length * rowBytes;
  // A query is as high as the wanted file's column. Outside a programme, every draw gives the same heights.
  // This draw is never sent. It has a stream of its own, so that an audit can replay the retrieval's.
  const heights = distribution
    .draw(seededRandom(0))
    .wanted.map((column) => (column?.length ?? 0) / widthOf(form));
  return (sum(heights) + (witness ? largest(heights) : 0)) * rowBytes;
}

/**
 * Refuses a first round if any choice of its strategy could download over `maxDownload`. To refuse just the
 * choice that was drawn would leak: a caller who tried again would end up with the cheap, revealing ones.
 */
export function requireEveryChoiceWithin(
  cluster: Cluster,
  { scheme, form, choices, setting }: Strategy,
  files: readonly number[],
  maxDownload?: number,
): void {
  if (maxDownload === undefined || setting.isTable) return;
  const isProgramme = SCHEMES.some((one) => one.name === scheme && one.solvedBy === "programme");
  function mostFor(file: number, { split, crowd: hidden, alone }: SplitChoice): number {
    const crowd = crowdIn(split, file);
    if (!isProgramme || form.kind === "whole")
      return mostBytesOf(cluster, cluster, {
        form,
        crowd,
        distribution: crowd.isAlone ? alone : hidden,
      });
    const rows = setting.N * Math.max(setting.k, form.stripes);
    return rows * cluster.layout.rowBytes(crowd.first, form.stripes);
  }
  const most = sum(files.map((file) => largest(choices.map(({ value }) => mostFor(file, value)))));
  requireWithinDownload(cluster, most, maxDownload, form.kind === "whole");
}

/**
 * Every query is drawn and written out here, before any is sent. A round over `maxDownload` is refused
 * before that, since the queries for a crowd of millions take seconds and much memory to make.
 */
export function fetchesFor(
  cluster: Cluster,
  planner: Planner,
  round: RoundPlan,
  random: Random,
  maxDownload?: number,
): Fetch[] {
  const byCrowd = new Map<string, { places: number[]; whole?: QueryPlan }>();
  const groups = round.plans.map(({ crowd }, place) => {
    const key = `${crowd.first} ${crowd.count} ${crowd.isAlone}`;
    const group = byCrowd.get(key) ?? { places: [] };
    group.places.push(place);
    byCrowd.set(key, group);
    return group;
  });
  const planned: { plan: QueryPlan; places: readonly number[] }[] = [];
  for (const [place, plan] of round.plans.entries()) {
    const group = groups[place]!;
    const isFirst = place === group.places[0];
    if (isFirst)
      group.whole = planForWholeCrowd(cluster, planner, round, plan, group.places.length);
    if (!group.whole) planned.push({ plan, places: [place] });
    else if (isFirst) planned.push({ plan: group.whole, places: group.places });
  }
  if (maxDownload !== undefined) {
    const most = sum(planned.map(({ plan }) => mostBytesOf(cluster, round, plan)));
    const isWhole = planned.some(({ plan }) => plan.form.kind === "whole");
    requireWithinDownload(cluster, most, maxDownload, isWhole);
  }
  return planned.map(({ plan, places }) => fetchOf(cluster, round, plan, places, random));
}
