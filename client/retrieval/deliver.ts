/**
 * A real retrieval from start to end, with the system's own randomness, and the receipt of what it cost
 * and leaked. Decoded bytes wait in an `Output`. They are delivered only once they are verified and the
 * connections are closed, so that no server can time the delivery.
 */

import type { Store } from "../../shared/formats/store.ts";
import { sum } from "../../shared/numbers.ts";
import { secureRandom } from "../../shared/random.ts";
import type { SolverOptions } from "../../theory/optimiser/highs.ts";
import { tableCrowdOf } from "../../theory/optimiser/table.ts";
import { measureOf } from "../../theory/strategy/budget.ts";
import { type Measure, type ShownFigures, shown } from "../../theory/strategy/measures.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { Cluster } from "./cluster.ts";
import type { RoundHooks } from "./plan.ts";
import { Planner, type Policy } from "./planner.ts";
import { type RetrievalOptions, retrieve } from "./retrieve.ts";
import { correctedIn, type Round } from "./round.ts";
import type { Servers } from "./servers.ts";

export interface DeliveryOptions
  extends Pick<RetrievalOptions, "noRestart" | "maxDownload" | "onDownload" | "onDecode">,
    SolverOptions {
  /** Called once the strategy is chosen, before anything is written or sent. */
  readonly onPlanned?: () => void;
}

export interface RetrievalSummary {
  readonly storeId: string;
  /** Of the first round. Any later ones leak nothing. */
  readonly scheme: string;
  /**
   * Which of the receipt's figures the budget was a limit on. For a target rate, it is `leakageBits`.
   */
  readonly measure: Measure;
  /** The limit over any number of retrievals of one file, with this strategy. */
  readonly repeatLeakageBits: number;
  /** How many servers may pool their queries. The leakage is what any group of that size learns. */
  readonly collude: number;
  readonly expectedRate: number;
  /** The indices of the servers that the first round asked. */
  readonly servers: readonly number[];
  readonly rounds: number;
  readonly restarted: boolean;
  /** The servers whose missing or wrong answers were made up for by spare answers. */
  readonly corrected: readonly number[];
  readonly wholeShards: boolean;
  readonly answerBytes: number;
  readonly wireBytes: number;
  readonly uploadBytes: number;
  /** From the first contact with the servers, or the call on an open client, until all was delivered. */
  readonly seconds: number;
}

/** The measures are absent only for a strategy of your own that states none. */
export type Figures = Partial<ShownFigures> & { readonly leakageBits: number };

/** Takes the files as they are decoded, and hands them over once all are verified. */
export interface Output<Result> extends Required<Pick<RoundHooks, "write">> {
  /** Called when the servers can time nothing more, whether or not the files came. */
  onClosed?(): void;
  deliver(): Promise<Result>;
  discard(): void;
}

function warnOfServers(cluster: Cluster, { form, figures }: Strategy): void {
  const { M, N, K } = cluster.manifest;
  const live = cluster.servers.length;
  if ((live === K || form.kind === "whole") && M > 1) {
    const what =
      figures.leakageBits > 0
        ? `a whole crowd of ${cluster.store.isTable ? "buckets" : "files"}`
        : "whole shards";
    const only = `${live === K ? "K = " : ""}${live}`;
    cluster.warn(`with only ${only} servers live, privacy means downloading ${what}`);
  } else if (live < N) {
    cluster.warn(`planning for ${live} of ${N} servers (missing: ${cluster.missing().join(", ")})`);
  }
}

/** What is wanted, in the terms of one edition. */
export interface Job<Result> {
  /** The files to ask for, with any padding. */
  readonly wanted: readonly number[];
  /** Called only after planning, so that a refused retrieval leaves nothing on the disk. */
  open(): Output<Result>;
  /**
   * The same job in another edition. It must ask for as many files, and throw for no reason that depends
   * on which are wanted. What cannot be had there is reported by the output's `deliver`.
   */
  movedTo(cluster: Cluster): Job<Result>;
}

/** How often one retrieval may ask the servers for their editions again. */
const LOOKS = 3;

const ONE_EDITION =
  "the folder has another edition, and --repeatable holds only within one, since its crowds change: " +
  "connect again to use the new edition";

/** A kept client plans once for each edition. */
const planners = new WeakMap<Store, { policy: Policy; planner: Planner }>();

/** It throws if the policy is impossible for the store. */
export function plannerFor(cluster: Cluster, policy: Policy, options?: SolverOptions): Planner {
  const known = planners.get(cluster.store);
  if (known?.policy === policy) return known.planner;
  const planner = new Planner(policy, cluster.store, options);
  if (planner.needsOneEdition) cluster.client.stay(ONE_EDITION);
  planners.set(cluster.store, { policy, planner });
  return planner;
}

/** A kept client warns when its plan changes, and not at every retrieval. */
const lastPlans = new WeakMap<Servers, Strategy>();

/** Plans, and refuses or warns, before anything is written or sent. */
async function prepare(
  cluster: Cluster,
  planner: Planner,
  files: number,
  onPlanned?: () => void,
): Promise<Strategy> {
  const { store } = cluster;
  const strategy = await planner.plan(cluster.quorum());
  cluster.requireTemporaryFolder(files, store.isTable ? tableCrowdOf(strategy) : store.M);
  onPlanned?.();
  if (lastPlans.get(cluster.client) === strategy) return strategy;
  lastPlans.set(cluster.client, strategy);
  warnOfServers(cluster, strategy);
  const excess = await planner.warningOn(strategy);
  if (excess) cluster.warn(excess);
  return strategy;
}

/** A kept client's connections carry other retrievals too, so its bytes are counted by request. */
function trafficOf(
  cluster: Cluster,
  rounds: readonly Round[],
): Pick<RetrievalSummary, "wireBytes" | "uploadBytes"> {
  const total = (key: "wireBytes" | "uploadBytes"): number =>
    cluster.client.isKept
      ? sum(rounds.map(({ requests }) => sum(requests.map((request) => request[key]))))
      : cluster[key];
  return { wireBytes: total("wireBytes"), uploadBytes: total("uploadBytes") };
}

/**
 * The steps that files and keys share: plan, retrieve, close the connections, deliver. If the servers have
 * moved to another edition in the meantime, the retrieval restarts in that.
 */
export async function fetchAndDeliver<Result>(
  first: Cluster,
  firstJob: Job<Result>,
  policy: Policy,
  options: DeliveryOptions,
): Promise<[RetrievalSummary, Figures, Result]> {
  let [cluster, job, planner] = [first, firstJob, plannerFor(first, policy, options)];
  const servers = cluster.quorum().map(({ index }) => index);
  const strategy = await prepare(cluster, planner, job.wanted.length, options.onPlanned);
  const rounds: Round[] = [];
  let looks = 0;
  let next: Cluster | undefined;
  async function lookAgain(): Promise<boolean> {
    next = looks++ < LOOKS ? await cluster.lookAgain() : undefined;
    return next !== undefined;
  }

  let output = job.open();
  try {
    for (;;) {
      const hooks = { ...options, write: output.write, lookAgain };
      const retrieval = await retrieve(cluster, planner, job.wanted, secureRandom(), hooks);
      rounds.push(...retrieval.rounds);
      if (retrieval.hasMoved) {
        [cluster, job] = [next!, job.movedTo(next!)];
        cluster.warn("restarting in the new edition, at no further leakage");
        planner = new Planner(planner.inAnotherEdition(), cluster.store, options);
        await prepare(cluster, planner, job.wanted.length);
        const outdated = output;
        output = job.open();
        outdated.discard();
        continue;
      }
      const traffic = trafficOf(cluster, rounds);
      cluster.close();
      output.onClosed?.();
      if (retrieval.failure) throw new Error(retrieval.failure);
      const result = await output.deliver();
      const summary = {
        storeId: cluster.manifest.storeId,
        scheme: strategy.scheme,
        measure: "budget" in policy ? measureOf(policy.budget.kind) : policy.strategy.measure,
        repeatLeakageBits: strategy.repeatLeakageBits,
        collude: strategy.setting.collude,
        expectedRate: strategy.rate,
        servers,
        ...summaryOf(rounds),
        ...traffic,
        seconds: cluster.seconds,
      };
      return [summary, shown(strategy.figures), result];
    }
  } finally {
    output.discard();
  }
}

const summaryOf = (
  rounds: readonly Round[],
): Pick<
  RetrievalSummary,
  "rounds" | "restarted" | "corrected" | "wholeShards" | "answerBytes"
> => ({
  rounds: rounds.length,
  restarted: rounds.length > 1,
  corrected: rounds.flatMap(correctedIn),
  wholeShards: rounds.some(({ fetches }) => fetches.some(({ form }) => form.kind === "whole")),
  answerBytes: sum(rounds.map((round) => round.answerBytes)),
});

/**
 * An output that keeps each wanted file in memory, and at the end passes them to `read`, each perhaps with
 * more bytes after its end. Memory is taken only as bytes arrive, since a false manifest can claim any length.
 */
export function inMemory<Result>(
  read: (bytesOf: (file: number) => Uint8Array) => Result,
): Output<Result> {
  // Decoy bytes are kept as well, under `undefined`, so that they take as long to write.
  const held = new Map<number | undefined, Uint8Array>();
  const bytesOf = (file?: number): Uint8Array => held.get(file) ?? new Uint8Array(0);
  return {
    write(bytes: Uint8Array, offset: number, file?: number): void {
      const before = bytesOf(file);
      if (before.length < offset + bytes.length) {
        held.set(file, new Uint8Array(Math.max(offset + bytes.length, 2 * before.length)));
        bytesOf(file).set(before);
      }
      bytesOf(file).set(bytes, offset);
    },
    deliver: async (): Promise<Result> => read(bytesOf),
    discard: (): void => held.clear(),
  };
}
