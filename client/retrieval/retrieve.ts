/** A whole retrieval: one round, and what follows when a server fails or sends wrong data. */

import { messageOf } from "../../shared/errors.ts";
import { isLocal } from "../../shared/file-errors.ts";
import type { Range } from "../../shared/protocol/query.ts";
import type { Random } from "../../shared/random.ts";
import { plural } from "../../shared/text.ts";
import { type Draw, deal, draw } from "../../theory/strategy/dealer.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Cluster } from "./cluster.ts";
import { decodeFor } from "./decode.ts";
import { type Server, showServer } from "./discovery.ts";
import type { Hooks, RoundPlan } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { type Round, runRound } from "./round.ts";
import { asDecoy, runWitnessed } from "./witness.ts";

export interface RetrievalOptions extends Hooks {
  /** Fail rather than send a second round, which the servers would see. */
  readonly noRestart?: boolean;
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

/** Throws only for a fault of this machine: a simulation needs the rounds of a failed retrieval too. */
export async function retrieve(
  cluster: Cluster,
  planner: Planner,
  wanted: number,
  random: Random,
  options: RetrievalOptions = {},
): Promise<Retrieval> {
  const rounds: Round[] = [];
  let strategy: Strategy | undefined;
  /** The files among which a restart hides, if not all. */
  let crowd: Range | undefined;

  /**
   * Runs a zero-leakage round without each server in turn. All of them, since the round at which
   * to stop would depend on the file.
   *
   * A round can succeed with a bad server in it, so success convicts nobody. The server that is
   * left out is therefore asked too, as a witness.
   *
   * Returns false if no round succeeded but a server was lost, which makes a new start worthwhile.
   */
  async function recover(servers: readonly Server[]): Promise<boolean> {
    const mismatch = "the file failed its SHA-256 check";
    const giveUp = (reason: string): Error =>
      new Error(`${mismatch}, ${reason}; suspects: ${listServers(servers)}`);
    if (options.noRestart) throw giveUp(NO_RESTART);
    if (servers.length === cluster.manifest.K) throw giveUp("and no server can be spared");

    cluster.warn(`${mismatch}; restarting with zero-leakage rounds that each leave one server out`);
    const cleared: Server[] = [];
    const convicted: Server[] = [];
    for (const witness of servers) {
      const others = cluster.servers.filter((server) => server !== witness);
      if (others.length < cluster.manifest.K) continue;
      const hooks = cleared.length > 0 ? asDecoy(cluster, options) : options;
      const isLive = cluster.servers.includes(witness);
      const drawn = planner.perfect(others, crowd, isLive ? witness : undefined);
      const queries = deal(drawn, wanted, random);
      const plan = planOf(others, drawn, queries.slice(0, others.length));
      const round = isLive
        ? note(await runWitnessed(cluster, plan, witness, queries[others.length], hooks))
        : await play(plan, hooks);
      if (round.isVerified) cleared.push(witness);
      if ("witnessIsWrong" in round && round.witnessIsWrong) convicted.push(witness);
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

  function planOf(
    servers: readonly Server[],
    drawn: Draw,
    queries: RoundPlan["queries"] = deal(drawn, wanted, random),
  ): RoundPlan {
    if (queries.length !== servers.length) {
      throw new Error(`the strategy made ${queries.length} queries for ${servers.length} servers`);
    }
    return { servers, queries, form: drawn.form, wanted };
  }

  async function play(plan: RoundPlan, hooks: Hooks = options): Promise<Round> {
    const decode = decodeFor(cluster, plan, hooks);
    return note(await runRound(cluster, plan, decode, hooks.onDownload));
  }

  function note<Noted extends Round>(round: Noted): Noted {
    rounds.push(round);
    const madeUp = round.isVerified ? ", which a spare answer made up for" : "";
    for (const { server, failure } of round.requests)
      if (failure) cluster.drop(server, failure + madeUp);
    for (const server of round.liars)
      cluster.drop(server, "sent wrong data, which the spare answers corrected");
    return round;
  }

  try {
    let servers = cluster.quorum();
    strategy = await planner.plan(servers);
    let round = await play(planOf(servers, draw(strategy, wanted, random)));

    // A restart must show no more than the first round did: its crowd, if every server saw that.
    if (strategy.splits.length > 0 && !round.crowd.isAlone) crowd = round.crowd;

    while (!round.isVerified) {
      if (round.isComplete && (await recover(round.plan.servers))) break;
      const failed = round.requests.filter(({ failure }) => failure).map(({ server }) => server);
      if (options.noRestart) throw new Error(`${listServers(failed)} failed, ${NO_RESTART}`);
      servers = cluster.quorum();
      const how =
        servers.length === cluster.manifest.K
          ? `, by downloading ${crowd && crowd.count < cluster.manifest.M ? "the whole crowd" : "whole shards"}`
          : "";
      cluster.warn(`restarting at zero leakage on ${plural(servers.length, "server")}${how}`);
      round = await play(planOf(servers, planner.perfect(servers, crowd)));
    }
    return { strategy, rounds };
  } catch (error) {
    if (isLocal(error)) throw error;
    return { strategy, rounds, failure: messageOf(error) };
  }
}
