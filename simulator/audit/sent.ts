/**
 * Checks that what the client sent is what the proofs are about. It draws a retrieval's queries
 * again from the same random stream, and writes each request again from its matrix alone.
 */

import type { Cluster } from "../../client/retrieval/cluster.ts";
import type { ServerRequest } from "../../client/retrieval/plan.ts";
import type { Planner } from "../../client/retrieval/planner.ts";
import type { Retrieval } from "../../client/retrieval/retrieve.ts";
import type { Round } from "../../client/retrieval/round.ts";
import { Cache } from "../../shared/cache.ts";
import { attempt } from "../../shared/errors.ts";
import {
  entriesOver,
  type Query,
  queryOf,
  type Range,
  widthOf,
} from "../../shared/formats/query.ts";
import { COMPACT_ROUTE, messageFor } from "../../shared/formats/wire.ts";
import { largest, smallest, sum } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import { plural } from "../../shared/text.ts";
import { outcome, skipped } from "../../theory/proof/judgement.ts";
import { whyShowsMoreThanCrowd } from "../../theory/proof/parts.ts";
import { usesBuiltInSampler } from "../../theory/proof/request.ts";
import { drawQueries, type QueryPlan, sample } from "../../theory/strategy/sampler.ts";
import { onServers } from "../../theory/strategy/setting.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Check } from "./result.ts";

/** Every retrieval is checked until so many entries have been, and after that one in `LATER`. */
const FIRST_ENTRIES = 140_000;
const LATER = 256;
/** What a request costs to check besides its entries, in entries. */
const PER_REQUEST = 100;

export interface Replayable extends Retrieval {
  /** From 1. */
  readonly number: number;
  readonly wanted: number;
  /** A new copy of the random stream, as the retrieval was given it. */
  replay(): Random;
}

/** The query with nothing left of how it was made: its range, and the entries in it. */
function asRead(query: Query): Query {
  const { kind, stripes, outside } = query.form;
  return queryOf({ kind, stripes, outside }, query, entriesOver(query, query));
}

function isSame(a: Query, b: Query | undefined): boolean {
  if (!b || a.first !== b.first || a.count !== b.count || a.rows.length !== b.rows.length)
    return false;
  const { kind, stripes, outside } = a.form;
  if (kind !== b.form.kind || stripes !== b.form.stripes || outside !== b.form.outside)
    return false;
  const width = widthOf(a.form);
  return a.rows.every((ours, row) => {
    const theirs = b.rows[row]!;
    for (let file = 0; file < a.count; file++)
      for (let at = 0; at < width; at++)
        if (ours[a.picks[file]! * width + at] !== theirs[b.picks[file]! * width + at]) return false;
    return true;
  });
}

const strayIn = ({ requests }: Round, drawn: readonly Query[] = []): ServerRequest | undefined =>
  requests.find(({ query }, at) => !isSame(query!, drawn[at]));

/** The files that a restart must be about: the first round's crowd if every server saw it, or else all. */
function rangeAfter({ requests }: Round, { splits, setting }: Strategy): Range {
  const asked = requests.map(({ query }) => query!).filter(({ count }) => count > 0);
  const first = smallest(asked.map((query) => query.first));
  const count = largest(asked.map((query) => query.first + query.count)) - first;
  const isSeenByAll = asked.length === requests.length;
  return splits.length > 0 && isSeenByAll ? { first, count } : { first: 0, count: setting.M };
}

export class SentRequests {
  /** Each strategy of a first round, with the number of servers that it was used on. */
  readonly strategies = new Map<Strategy, number>();
  private readonly counts = { entries: 0, requests: 0, restarts: 0, unreplayed: 0 };
  private readonly faults: { wire?: string; restarts?: string } = {};
  private readonly proofs = new Cache<string>();

  /** `collude` is the user's demand. */
  constructor(
    private readonly cluster: Cluster,
    private readonly planner: Planner,
    private readonly collude: number,
  ) {}

  record(retrieval: Replayable): void {
    const { number, wanted, strategy, rounds } = retrieval;
    const { counts, faults } = this;
    const first = rounds[0];
    if (!strategy || !first) return;
    this.strategies.set(strategy, first.servers.length);
    const isRestarted = rounds.length > 1;
    if (!isRestarted && counts.entries > FIRST_ENTRIES && number % LATER !== 0) return;
    const at = `in retrieval ${number}`;
    for (const request of rounds.flatMap(({ requests }) => requests)) {
      const part = this.strayPartOf(request);
      if (part)
        faults.wire ??= `${at}, the ${part} of server ${request.server.index}'s request does not follow from its query as the server reads it`;
    }

    // A sampler of the user's own may have other sources of chance, so it need not draw the same again.
    if (!usesBuiltInSampler(strategy) && !isRestarted) return;
    const random = retrieval.replay();
    const stray = strayIn(
      first,
      attempt(() => sample(strategy, wanted, random)),
    );
    if (stray && usesBuiltInSampler(strategy))
      faults.wire ??= `${at}, server ${stray.server.index} was not sent the query that the strategy draws`;
    const range = rangeAfter(first, strategy);
    for (const round of rounds.slice(1)) {
      counts.restarts++;
      if (stray) counts.unreplayed++;
      const fault = this.faultInRestart(round, strategy, range, wanted, stray ? undefined : random);
      if (fault) faults.restarts ??= `${at}, ${fault}`;
    }
  }

  checks(): Check[] {
    const { counts, faults } = this;
    const checks: Check[] = [];
    if (counts.requests > 0) {
      const sound = `the route and body of ${plural(counts.requests, "request")} follow from their queries alone`;
      checks.push({ name: "wire", ...outcome(!faults.wire, faults.wire ?? sound) });
    }
    if (counts.restarts > 0) {
      const sound = `the queries of ${plural(counts.restarts, "round")} after a fault are draws that show no more than the first round's crowd`;
      const judgement =
        counts.unreplayed > 0 && !faults.restarts
          ? skipped("the sampler does not draw the same queries from the same random stream")
          : outcome(!faults.restarts, faults.restarts ?? sound);
      checks.push({ name: "restarts", ...judgement });
    }
    return checks;
  }

  private strayPartOf({ server, query, route, payload = "" }: ServerRequest): string | undefined {
    const { manifest, layout } = this.cluster;
    const read = asRead(query!);
    this.counts.requests++;
    this.counts.entries += PER_REQUEST + sum(read.rows.map(({ length }) => length));
    const again = messageFor(read, manifest.M, layout.field, server.routes);
    if (again.route !== route) return "route";
    return Buffer.from(again.payload ?? "").equals(Buffer.from(payload)) ? undefined : "body";
  }

  /** The round must be a draw from a distribution that is chosen without the file, and proved to hide it. */
  private faultInRestart(
    round: Round,
    strategy: Strategy,
    range: Range,
    wanted: number,
    random: Random | undefined,
  ): string | undefined {
    const { servers, requests } = round;
    const witness = requests[servers.length]?.server;
    const { form, distribution } = this.planner.perfect(servers, range, witness);
    // A server of release 0.1 can send only its whole shard.
    const needsShards =
      form.kind === "whole" && !servers.every(({ routes }) => routes.includes(COMPACT_ROUTE));
    const { first, count } = needsShards ? { first: 0, count: strategy.setting.M } : range;
    const narrow = requests.find(
      ({ query }) => query!.count > 0 && (query!.first !== first || query!.count !== count),
    );
    if (narrow)
      return `a restart asked server ${narrow.server.index} about ${plural(narrow.query!.count, "file")} from file ${narrow.query!.first}, and not about the ${plural(count, "file")} from file ${first}`;

    const dealtTo = witness && form.kind === "linear" ? [...servers, witness] : servers;
    const points = dealtTo.map(({ index }) => index - 1);
    const telling = this.proofs.get(`${points} ${servers.length} ${count}`, () => {
      const setting = { ...onServers(strategy.setting, points), collude: this.collude };
      return whyShowsMoreThanCrowd({ ...strategy, setting, form }, distribution, count) ?? "";
    });
    if (telling) return `the queries of a restart do not hide the file: ${telling}`;
    if (!random) return undefined;

    const drawn: QueryPlan = { form, distribution, crowd: { first, count, isAlone: false } };
    const queries = drawQueries(drawn, wanted, random);
    // A witness with no query of its own gets a copy of the first that asks anything.
    const stray = strayIn(round, [...queries, queries.find((query) => query.count > 0)!]);
    return stray && `a restart did not send server ${stray.server.index} the query that it draws`;
  }
}
