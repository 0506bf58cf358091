/** A whole retrieval: one round, and what follows when a server fails or sends wrong data. */
import { messageOf } from "../../shared/errors.ts";
import type { Query } from "../../shared/protocol/query.ts";
import type { Random } from "../../shared/random.ts";
import { plural } from "../../shared/text.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { type Cluster, type Server, showServer } from "./cluster.ts";
import type { Planner } from "./planner.ts";
import { type Round, type RoundHooks, type RoundPlan, runRound } from "./round.ts";

export interface RetrievalOptions extends RoundHooks {
  /** Fail rather than send a second round, which the servers would see. */
  readonly noRestart?: boolean;
  /** The first round's queries, instead of a sample. */
  readonly queries?: readonly Query[];
}

export interface Retrieval {
  /** The first round's. Later rounds leak nothing. */
  readonly strategy?: Strategy;
  readonly rounds: readonly Round[];
  /** Why the file was not delivered, if it was not. */
  readonly failure?: string;
}

const NO_RESTART = "and --no-restart forbids another round";

const listServers = (servers: readonly Server[]): string => servers.map(showServer).join(", ");

class Retriever {
  readonly rounds: Round[] = [];
  strategy: Strategy | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly planner: Planner,
    private readonly wanted: number,
    private readonly random: Random,
    private readonly options: RetrievalOptions,
  ) {}

  async run(): Promise<void> {
    const { cluster, planner, options } = this;
    let servers = cluster.quorum();
    this.strategy = await planner.plan(servers.length);
    const preset = options.queries?.length === servers.length ? options.queries : undefined;
    let round = await this.round(servers, this.strategy, { queries: preset });

    while (!round.isVerified) {
      if (round.isComplete && (await this.recover(round.plan.servers))) return;
      // The budget is spent. Restart even if the lost answer was not needed: that depends on the file.
      const failed = round.requests.filter(({ failure }) => failure).map(({ server }) => server);
      if (options.noRestart) throw new Error(`${listServers(failed)} failed, ${NO_RESTART}`);
      servers = cluster.quorum();
      const how = servers.length === cluster.manifest.K ? ", by downloading whole shards" : "";
      cluster.warn(`restarting at zero leakage on ${plural(servers.length, "server")}${how}`);
      round = await this.round(servers, planner.perfect(servers.length));
    }
  }

  /**
   * Runs a zero-leakage round without each server in turn. All of them, since the round at which
   * to stop would depend on the file.
   *
   * A round can succeed with a bad server in it, so success convicts nobody. The server left out is
   * therefore a *witness*: it is sent a copy of another's query, and its answer is compared with
   * the others', which gave the verified file. That is proof unless N − K of those are wrong in
   * ways that cancel.
   *
   * Returns false if no round succeeded but a server was lost, which makes a new start worthwhile.
   */
  private async recover(servers: readonly Server[]): Promise<boolean> {
    const { cluster, planner } = this;
    const mismatch = "the file failed its SHA-256 check";
    const giveUp = (reason: string): Error =>
      new Error(`${mismatch}, ${reason}; suspects: ${listServers(servers)}`);
    if (this.options.noRestart) throw giveUp(NO_RESTART);
    if (servers.length === cluster.manifest.K) throw giveUp("and no server can be spared");

    cluster.warn(`${mismatch}; restarting with zero-leakage rounds that each leave one server out`);
    const cleared: Server[] = [];
    const convicted: Server[] = [];
    for (const witness of servers) {
      const others = cluster.servers.filter((server) => server !== witness);
      if (others.length < cluster.manifest.K) continue;
      const round = await this.round(others, planner.perfect(others.length), {
        witness: cluster.servers.includes(witness) ? witness : undefined,
        isDecoy: cleared.length > 0,
      });
      if (round.isVerified) cleared.push(witness);
      if (round.witnessIsWrong) convicted.push(witness);
    }
    for (const server of convicted) {
      cluster.drop(
        server,
        "sent wrong data: it disagrees with answers that gave the verified file",
      );
    }
    if (cleared.length === 0) {
      if (cluster.servers.length < servers.length) return false;
      throw giveUp("and leaving out any one server did not help");
    }
    if (convicted.length === 0) {
      cluster.warn(`no server was caught sending wrong data; suspects: ${listServers(cleared)}`);
    }
    return true;
  }

  private async round(
    servers: readonly Server[],
    strategy: Strategy,
    extra: Partial<Pick<RoundPlan, "queries" | "witness" | "isDecoy">> = {},
  ): Promise<Round> {
    const { cluster, wanted } = this;
    const { queries = strategy.sample(wanted, this.random), witness, isDecoy } = extra;
    if (queries.length !== servers.length) {
      throw new Error(`the strategy made ${queries.length} queries for ${servers.length} servers`);
    }
    const plan = { servers, queries, stripes: strategy.shape.r, wanted, witness, isDecoy };
    const round = await runRound(cluster, plan, this.options);
    this.rounds.push(round);
    for (const { server, failure } of round.requests) if (failure) cluster.drop(server, failure);
    return round;
  }
}

/** Never throws: a simulation needs the rounds of a failed retrieval too. */
export async function retrieve(
  cluster: Cluster,
  planner: Planner,
  wanted: number,
  random: Random,
  options: RetrievalOptions = {},
): Promise<Retrieval> {
  const retriever = new Retriever(cluster, planner, wanted, random, options);
  let failure: string | undefined;
  try {
    await retriever.run();
  } catch (error) {
    failure = messageOf(error);
  }
  return { strategy: retriever.strategy, rounds: retriever.rounds, failure };
}
