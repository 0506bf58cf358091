/**
 * Checks that the client really sent what the proof of privacy is about. The proof covers a
 * strategy, but the client knows the wanted file, and a bug in it could leak that file elsewhere.
 * So this file repeats the client's work for a simulated retrieval, and compares:
 *
 * The `wire` check draws the queries again from the same random stream, and encodes each request
 * again from the query's entries alone. The `restarts` check covers the rounds that follow a fault:
 * they must reveal no more than the crowd that the first round has already revealed.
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

/**
 * Checking costs about as much as retrieving. So every retrieval is checked until this many query
 * entries have been, which is some 250 small retrievals on five servers, and then one in `LATER`. A
 * retrieval that was restarted is always checked.
 */
const FIRST_ENTRIES = 140_000;
const LATER = 256;
/** The fixed work of checking a request, counted as this many entries. */
const PER_REQUEST = 100;

export interface Replayable extends Retrieval {
  /** From 1. */
  readonly number: number;
  readonly wanted: number;
  /** A new copy of the random stream, as the retrieval was given it. */
  replay(): Random;
}

/**
 * The query as a server reads it: only its range of files and their entries. The client's own copy
 * also has a list of columns and each file's pick among them. The order of that list may depend on
 * the wanted file, so it must have no effect on the request.
 */
function asRead(query: Query): Query {
  const { kind, stripes, outside } = query.form;
  return queryOf({ kind, stripes, outside }, query, entriesOver(query, query));
}

/** Whether two queries are the same matrix, however each lists its columns. */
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

/** The first request of a round whose query is not the one that was drawn for its server. */
const mismatchIn = ({ requests }: Round, drawn: readonly Query[] = []): ServerRequest | undefined =>
  requests.find(({ query }, at) => !isSame(query!, drawn[at]));

/**
 * The files that a restart must ask about, given the first round. If every server saw the crowd,
 * asking about it again tells them nothing new. Otherwise the restart must ask about all files.
 */
function rangeAfter({ requests }: Round, { splits, setting }: Strategy): Range {
  const asked = requests.map(({ query }) => query!).filter(({ count }) => count > 0);
  const first = smallest(asked.map((query) => query.first));
  const count = largest(asked.map((query) => query.first + query.count)) - first;
  const isSeenByAll = asked.length === requests.length;
  return setting.isTable || (splits.length > 0 && isSeenByAll)
    ? { first, count }
    : { first: 0, count: setting.M };
}

export class SentRequests {
  /** Each strategy that a first round used, with the number of servers that were live. */
  readonly strategies = new Map<Strategy, number>();
  private readonly counts = { entries: 0, requests: 0, restarts: 0, unreplayed: 0 };
  /** The first fault that each of the two checks has found. */
  private readonly faults: { wire?: string; restarts?: string } = {};
  /**
   * By servers and number of files: why a restart's queries leak, or "" if they are proved not to.
   */
  private readonly proofs = new Cache<string>();

  /** `collude` is the number of colluding servers that the user asked to be protected from. */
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
      const part = this.mismatchedPartOf(request);
      if (part)
        faults.wire ??= `${at}, the ${part} of server ${request.server.index}'s request does not follow from its query as the server reads it`;
    }

    // A sampler that the user wrote may use randomness of its own, so it need not draw the same
    // queries again. It is replayed only to bring the random stream to where a restart began.
    if (!usesBuiltInSampler(strategy) && !isRestarted) return;
    const random = retrieval.replay();
    const mismatch = mismatchIn(
      first,
      attempt(() => sample(strategy, wanted, random)),
    );
    if (mismatch && usesBuiltInSampler(strategy))
      faults.wire ??= `${at}, server ${mismatch.server.index} was not sent the query that the strategy draws`;
    const range = rangeAfter(first, strategy);
    for (const round of rounds.slice(1)) {
      counts.restarts++;
      if (mismatch) counts.unreplayed++;
      const fault = this.faultInRestart(
        round,
        strategy,
        range,
        wanted,
        mismatch ? undefined : random,
      );
      if (fault) faults.restarts ??= `${at}, ${fault}`;
    }
  }

  checks(): Check[] {
    const { counts, faults } = this;
    const checks: Check[] = [];
    if (counts.requests > 0) {
      const ifPassed = `the route and body of ${plural(counts.requests, "request")} follow from their queries alone`;
      checks.push({ name: "wire", ...outcome(!faults.wire, faults.wire ?? ifPassed) });
    }
    if (counts.restarts > 0) {
      const ifPassed = `the queries of ${plural(counts.restarts, "round")} after a fault were drawn correctly, and reveal no more than the first round's crowd`;
      const judgement =
        counts.unreplayed > 0 && !faults.restarts
          ? skipped("the sampler does not draw the same queries from the same random stream")
          : outcome(!faults.restarts, faults.restarts ?? ifPassed);
      checks.push({ name: "restarts", ...judgement });
    }
    return checks;
  }

  /**
   * Encodes the request again, and says whether its "route" or its "body" differs, if either does.
   */
  private mismatchedPartOf({
    server,
    query,
    route,
    payload = "",
  }: ServerRequest): string | undefined {
    const { manifest, layout } = this.cluster;
    const read = asRead(query!);
    this.counts.requests++;
    this.counts.entries += PER_REQUEST + sum(read.rows.map(({ length }) => length));
    const again = messageFor(read, manifest.M, layout.field, server.routes);
    if (again.route !== route) return "route";
    return Buffer.from(again.payload ?? "").equals(Buffer.from(payload)) ? undefined : "body";
  }

  /**
   * What is wrong with a round after a fault, if anything. It must ask about `range`, its query
   * distribution must be proved to hide the file within that range, and its queries must be a draw
   * from that distribution. The last is checked only if `random` could be replayed this far.
   */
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
    // A server of release 0.1 cannot send a range of files, but only its whole shard.
    const needsShards =
      form.kind === "whole" && !servers.every(({ routes }) => routes.includes(COMPACT_ROUTE));
    const { first, count } = needsShards ? { first: 0, count: strategy.setting.M } : range;
    const misranged = requests.find(
      ({ query }) => query!.count > 0 && (query!.first !== first || query!.count !== count),
    );
    if (misranged)
      return `a restart asked server ${misranged.server.index} about ${plural(misranged.query!.count, "file")} from file ${misranged.query!.first}, and not about the ${plural(count, "file")} from file ${first}`;

    const recipients = witness && form.kind === "linear" ? [...servers, witness] : servers;
    const points = recipients.map(({ index }) => index - 1);
    const leak = this.proofs.get(`${points} ${servers.length} ${count}`, () => {
      const setting = { ...onServers(strategy.setting, points), collude: this.collude };
      return whyShowsMoreThanCrowd({ ...strategy, setting, form }, distribution, count) ?? "";
    });
    if (leak) return `the queries of a restart do not hide the file: ${leak}`;
    if (!random) return undefined;

    const drawn: QueryPlan = { form, distribution, crowd: { first, count, isAlone: false } };
    const queries = drawQueries(drawn, wanted, random);
    // A witness is an extra server, asked in order to find out which server lied. Unless the
    // queries are linear, it gets a copy of the first query that is not empty.
    const mismatch = mismatchIn(round, [...queries, queries.find((query) => query.count > 0)!]);
    return (
      mismatch && `a restart did not send server ${mismatch.server.index} the query that it draws`
    );
  }
}
