/**
 * A client that makes retrievals and counts them. `simulate` drives one to its end, and `live` keeps
 * one going while its policy, its line and its servers change.
 */

import { NODE } from "../../client/node/platform.ts";
import { Cluster, type ClusterOptions } from "../../client/retrieval/cluster.ts";
import type { RoundHooks } from "../../client/retrieval/plan.ts";
import type { Planner } from "../../client/retrieval/planner.ts";
import { type Retrieval, retrieve } from "../../client/retrieval/retrieve.ts";
import type { OpenLink } from "../../client/transport/link.ts";
import type { Line } from "../../shared/line.ts";
import { type Random, seededRandom } from "../../shared/random.ts";
import { replaying } from "../../theory/strategy/enumerate.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Outcome } from "../../theory/strategy/walk.ts";
import type { Design } from "../audit/query-table.ts";
import { Tracer } from "../audit/trace.ts";
import { UserLine } from "../line/emulated.ts";
import { ServerAccount } from "./account.ts";
import { type Attempt, Tally } from "./tally.ts";

/** Faults reach `onWarning` as they are met. */
export interface SessionOptions extends ClusterOptions {
  readonly seed: number;
  readonly noRestart?: boolean;
  /** It stays open between retrievals. To emulate a line, it must be wrapped for that. */
  readonly open: OpenLink;
  /** Retrievals that run at once get less memory each, but more in all. */
  readonly concurrency: number;
  /** Name the servers in messages by their numbers alone. */
  readonly hidesAddresses?: boolean;
}

export interface AttemptOptions extends Pick<RoundHooks, "write"> {
  /** By default, a uniform file. */
  readonly wanted?: number;
  /** Make this very set of queries. */
  readonly outcome?: Outcome;
  readonly isTraced?: boolean;
}

const connect = (urls: readonly string[], options: SessionOptions): Promise<Cluster> =>
  Cluster.connect(
    urls,
    { ...options, cache: false },
    {
      ...NODE,
      hidesAddresses: options.hidesAddresses,
      link: options.open,
      answerMemory: NODE.answerMemory / Math.sqrt(options.concurrency),
    },
  );

export class Session {
  readonly tally: Tally;
  /** These two hold from the next retrieval on. */
  planner: Planner;
  line: Line | undefined;
  private made = 0;

  /** `designAt` describes a phase that begins at a retrieval. */
  static async open(
    urls: readonly string[],
    planner: Planner,
    options: SessionOptions,
    designAt: (retrieval: number) => Design,
  ): Promise<Session> {
    const session = new Session(await connect(urls, options), planner, options, designAt);
    await session.openAccounts();
    return session;
  }

  private constructor(
    public cluster: Cluster,
    planner: Planner,
    private readonly options: SessionOptions,
    private readonly designAt: (retrieval: number) => Design,
  ) {
    this.planner = planner;
    this.tally = new Tally(cluster, designAt, options.seed);
  }

  /** For the servers now in use. Throws if they are too few. */
  async strategy(): Promise<Strategy> {
    return this.planner.plan(this.cluster.quorum());
  }

  /**
   * Several may be under way at once. Each has a random stream of its own, so if they are given to
   * `tally.record` in their order, concurrency changes no count.
   */
  async attempt({
    wanted: chosen,
    outcome,
    isTraced,
    write,
  }: AttemptOptions = {}): Promise<Attempt> {
    const { cluster, planner, line, options } = this;
    const number = ++this.made;
    const isPlanned = outcome?.queries.length === cluster.servers.length;
    function begin(): [wanted: number, random: Random] {
      const seeded = seededRandom(options.seed, number);
      const random = outcome && isPlanned ? replaying(outcome, seeded) : seeded;
      return [outcome?.wanted ?? chosen ?? random.int(cluster.manifest.M), random];
    }
    const [wanted, random] = begin();
    const replay = (): Random => begin()[1];
    const tracer = isTraced ? new Tracer(cluster, wanted) : undefined;
    const hooks = { noRestart: options.noRestart, listener: tracer, write };
    const work = (): Promise<Retrieval> => retrieve(cluster, planner, wanted, random, hooks);
    const start = performance.now();
    const [retrieval, stages] = line ? await new UserLine(line).carry(work) : [await work()];
    const latencyMs = performance.now() - start;
    const { strategy, rounds, failure } = retrieval;
    return { strategy, rounds, failure, number, wanted, replay, tracer, stages, latencyMs };
  }

  /** Finds the servers afresh, so that one that was lost can return. No retrieval may be under way. */
  async reconnect(urls: readonly string[]): Promise<void> {
    const cluster = await connect(urls, this.options);
    this.cluster.close();
    this.cluster = cluster;
    await this.openAccounts();
  }

  /** A server at a new address is a new process, whose counts start from nothing. */
  private async openAccounts(): Promise<void> {
    const { accounts } = this.tally;
    const fresh = this.cluster.servers
      .filter(
        ({ index, connection }) => accounts.get(index)?.server.connection.url !== connection.url,
      )
      .map((server) => new ServerAccount(server, this.options, this.designAt(1).histogramCap));
    for (const account of fresh) accounts.set(account.server.index, account);
    await Promise.all(fresh.map((account) => account.open()));
  }
}
