/**
 * A whole retrieval of a list of files. Usually it is one round: draw the queries, send them, decode.
 * If a server fails, the retrieval restarts on the others. If all answer but a file fails its SHA-256
 * check, it looks for the server that sent wrong data.
 *
 * The first round has spent the leakage budget, so every later round uses a zero-leakage plan. For
 * example, if one of 4 servers dies with K = 2, a second round asks the other 3, and tells them
 * nothing new about the wanted file.
 */

import { Cache, lazy } from "../../shared/cache.ts";
import { isLocal, messageOf } from "../../shared/errors.ts";
import type { Range } from "../../shared/formats/query.ts";
import { distinct, type Random } from "../../shared/random.ts";
import { plural } from "../../shared/text.ts";
import { planFor, type QueryPlan } from "../../theory/strategy/sampler.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Cluster } from "./cluster.ts";
import { asDecoy } from "./decoding.ts";
import type { Server } from "./discovery.ts";
import { fetchesFor, type RoundPlan, requireEveryChoiceWithin } from "./fetches.ts";
import type { RoundHooks } from "./plan.ts";
import type { Planner } from "./planner.ts";
import { failedIn, type Round, runRound } from "./round.ts";

export interface RetrievalOptions extends RoundHooks {
  /** Fail rather than send a second round, which the servers would see. */
  readonly noRestart?: boolean;
  /** Refuse any round that could download more bytes than this. */
  readonly maxDownload?: number;
  /**
   * Called when a round has failed because a server no longer holds the edition. If it says that the client
   * has moved to another, the retrieval ends with `hasMoved`. Otherwise that server is dropped, as if down.
   */
  readonly lookAgain?: () => Promise<boolean>;
}

export interface Retrieval {
  /**
   * The strategy of the first round. Later rounds leak nothing more. It is absent if planning failed.
   */
  readonly strategy?: Strategy;
  readonly rounds: readonly Round[];
  /** Why the file was not delivered, if it was not. */
  readonly failure?: string;
  /** The files did not come, and must be asked for in another edition. */
  readonly hasMoved?: boolean;
}

/** Ends a retrieval from within any round. */
class Moved extends Error {}

const NO_RESTART = "and --no-restart forbids another round";

const listServers = (servers: readonly Server[]): string =>
  servers.map(({ name }) => name).join(", ");

/**
 * Retrieves the files at the positions `wanted`, and passes their bytes to `options.write`. A failure
 * is returned and not thrown, since a simulation needs the rounds of a failed retrieval too. Only a
 * fault of this machine, such as a full disk, is thrown, and the reason of a signal that aborts.
 */
export async function retrieve(
  cluster: Cluster,
  planner: Planner,
  wanted: number | readonly number[],
  random: Random,
  options: RetrievalOptions = {},
): Promise<Retrieval> {
  const rounds: Round[] = [];
  let strategy: Strategy | undefined;
  const listed = typeof wanted === "number" ? [wanted] : wanted;
  // The order in which the files were named must not show.
  const { length } = listed;
  const files = length > 1 ? distinct(random, length, length).map((at) => listed[at]!) : listed;
  /** For each place in the list, the crowd in which a restart hides its file, if not among all. */
  const crowds = new Map<number, Range>();

  /**
   * Runs a zero-leakage round without each server in turn. It runs all of these rounds, since
   * the round at which to stop would depend on the file. Those after the first success are decoys,
   * whose output is thrown away.
   *
   * A round can succeed with a bad server in it, so success convicts nobody. The server that is
   * left out is therefore asked too, as a witness.
   *
   * Returns false if no round succeeded but a server was lost, which makes a new start worthwhile.
   */
  async function findLiar(servers: readonly Server[]): Promise<boolean> {
    const what = cluster.store.isTable ? "bucket" : "file";
    const mismatch = `${files.length > 1 ? "a" : "the"} ${what} failed its SHA-256 check`;
    const giveUp = (reason: string): Error =>
      new Error(`${mismatch}, ${reason}; suspects: ${listServers(servers)}`);
    if (options.noRestart) throw giveUp(NO_RESTART);
    if (servers.length === cluster.store.K) throw giveUp("and no server can be spared");

    const kind = cluster.store.isTable
      ? "rounds that leak no more, and"
      : "zero-leakage rounds that";
    cluster.warn(`${mismatch}; restarting with ${kind} each leave one server out`);
    // A server is a suspect if the round without it gave the verified file.
    const suspects: Server[] = [];
    const convicted: Server[] = [];
    for (const witness of servers) {
      const others = cluster.servers.filter((server) => server !== witness);
      if (others.length < cluster.store.K) continue;
      const hooks = suspects.length > 0 ? asDecoy(options) : options;
      const round = await runAndRecord(
        restart(others, cluster.servers.includes(witness) ? witness : undefined),
        hooks,
      );
      if (round.isVerified) suspects.push(witness);
      if (round.witnessIsWrong) convicted.push(witness);
    }
    for (const server of convicted) {
      const reason = "sent wrong data: it disagrees with answers that gave the verified file";
      cluster.drop(server, reason, { hasLied: true });
    }
    if (suspects.length === 0) {
      if (cluster.servers.length < servers.length) return false;
      throw giveUp("and leaving out any one server did not help");
    }
    if (convicted.length === 0) {
      cluster.warn(`no server was caught sending wrong data; suspects: ${listServers(suspects)}`);
    }
    return true;
  }

  /**
   * Plans a zero-leakage round. It asks for all the files again, since asking only for those that
   * failed would show which they were.
   */
  function restart(servers: readonly Server[], witness?: Server): RoundPlan {
    const known = new Cache<QueryPlan>();
    const plans = files.map((_, place) => {
      const crowd = crowds.get(place);
      return known.get(`${crowd?.first} ${crowd?.count}`, () =>
        planner.perfect(servers, crowd, witness),
      );
    });
    return { servers, witness, files, plans, strategy: lazy(() => planner.restarting(servers)) };
  }

  /**
   * Draws a round's queries, runs it, and stops using the servers that failed or were caught sending
   * wrong data.
   */
  async function runAndRecord(plan: RoundPlan, hooks: RoundHooks = options): Promise<Round> {
    const fetches = fetchesFor(cluster, planner, plan, random, options.maxDownload);
    const round = await runRound(cluster, plan.servers, fetches, hooks);
    rounds.push(round);
    const isOutdated = !round.isVerified && round.requests.some(({ isNotHeld }) => isNotHeld);
    if (isOutdated && !options.noRestart && (await options.lookAgain?.())) throw new Moved();
    const madeUp = round.isVerified ? ", which a spare answer made up for" : "";
    for (const { server, failure } of round.requests)
      if (failure) cluster.drop(server, failure + madeUp);
    for (const server of round.liars)
      cluster.drop(server, "sent wrong data, which the spare answers corrected", { hasLied: true });
    return round;
  }

  try {
    let servers = cluster.quorum();
    const planned = await planner.plan(servers);
    strategy = planned;
    requireEveryChoiceWithin(cluster, planned, files, options.maxDownload);
    const plans = files.map((file) => planFor(planned, file, random));
    let round = await runAndRecord({ servers, files, plans, strategy: (): Strategy => planned });

    // A restart must show no more than the first round did: its crowd, if every server saw that.
    // In a table the crowd is the bits of the hash that any server may see, so it is always kept.
    for (const { places, crowd, requests } of planned.splits.length > 0 ? round.fetches : [])
      if (cluster.store.isTable || requests.every(({ isAsked }) => isAsked))
        for (const place of places) crowds.set(place, crowd);

    while (!round.isVerified) {
      if (round.isComplete && (await findLiar(round.servers))) break;
      const failed = failedIn(round);
      if (options.noRestart) throw new Error(`${listServers(failed)} failed, ${NO_RESTART}`);
      servers = cluster.quorum();
      const crowd = crowds.get(0);
      const how =
        servers.length === cluster.store.K
          ? `, by downloading ${crowd && crowd.count < cluster.store.M ? "the whole crowd" : "whole shards"}`
          : "";
      // In a table, a restart shows the same bits of the hash again.
      const leakage = cluster.store.isTable ? "no further leakage" : "zero leakage";
      cluster.warn(`restarting at ${leakage} on ${plural(servers.length, "server")}${how}`);
      round = await runAndRecord(restart(servers));
    }
    return { strategy, rounds };
  } catch (error) {
    if (error instanceof Moved) return { strategy, rounds, hasMoved: true };
    if (isLocal(error) || cluster.signal?.aborted) throw error;
    return { strategy, rounds, failure: messageOf(error) };
  }
}
