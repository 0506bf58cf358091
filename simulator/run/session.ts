/**
 * The client of a simulation. It makes retrievals with the real client's code but seeded randomness,
 * and holds the tally in which they are counted. `simulate` runs one session to its end, and `live`
 * keeps one going while its policy, its servers and its line (the emulated network connection)
 * change.
 */

import { Cluster, type ClusterOptions } from "../../client/retrieval/cluster.ts";
import type { Planner } from "../../client/retrieval/planner.ts";
import type { Platform } from "../../client/retrieval/platform.ts";
import {
  type Retrieval,
  type RetrievalOptions,
  retrieve,
} from "../../client/retrieval/retrieve.ts";
import type { Carrier, OpenLink } from "../../client/transport/link.ts";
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
  /** Its own link is used only to ask the servers for their counts. */
  readonly platform: Platform;
  /** Opens the link to a server that stays open between retrievals. */
  readonly open: OpenLink;
  /**
   * How many retrievals run at once. Each gets the usual memory for answers divided by the square
   * root of this: 4 get half each, and so twice as much in all.
   */
  readonly concurrency: number;
}

export interface AttemptOptions extends Pick<RetrievalOptions, "write" | "maxDownload"> {
  /** The file to retrieve. By default it is drawn uniformly. */
  readonly wanted?: number;
  /**
   * One of the strategy's possible sets of queries, to send instead of a random one. It also fixes
   * the wanted file. If servers have been lost since, only the file is kept.
   */
  readonly outcome?: Outcome;
  readonly isTraced?: boolean;
}

const connect = (urls: readonly string[], options: SessionOptions): Promise<Cluster> =>
  Cluster.connect(
    urls,
    { ...options, cache: false },
    {
      ...options.platform,
      link: options.open,
      answerMemory: options.platform.answerMemory / Math.sqrt(options.concurrency),
    },
  );

export class Session {
  readonly tally: Tally;
  /** The planner and the line may be replaced. A change holds from the next retrieval on. */
  planner: Planner;
  line: Line | undefined;
  private made = 0;

  /**
   * Connects to the servers. The tally counts in phases, within which the strategy stays the same,
   * and `designAt` says how to count a phase that begins at the given retrieval.
   */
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

  /** The strategy for the servers now in use. Throws if they are fewer than K. */
  async strategy(): Promise<Strategy> {
    return this.planner.plan(this.cluster.quorum());
  }

  /**
   * Makes one retrieval, and returns its record for `tally.record`. Several may be under way at once.
   * Each has its own random stream, from the seed and its number, so concurrency changes no count if
   * they are recorded in order. The record's `replay` gives that stream again, so that an audit can
   * draw the queries that should have been sent.
   */
  async attempt({
    wanted: chosen,
    outcome,
    isTraced,
    write,
    maxDownload,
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
    const hooks = { noRestart: options.noRestart, listener: tracer, write, maxDownload };
    const work = (carrier?: Carrier): Promise<Retrieval> =>
      retrieve(cluster, planner, wanted, random, carrier ? { ...hooks, carrier } : hooks);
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

  /**
   * Starts keeping account of each server that is new. One at a new address is a new process, whose
   * counts start from zero.
   */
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
