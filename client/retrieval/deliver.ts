/**
 * A real retrieval from start to end, with the system's own randomness, and the receipt of what it cost
 * and leaked. Decoded bytes wait in an `Output`. They are delivered only once they are verified and the
 * connections are closed, so that no server can time the delivery.
 */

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
import { correctedIn } from "./round.ts";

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
  /** From the first contact with the servers until all was delivered. */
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

/**
 * The steps that files and keys share: plan, retrieve, close the connections, deliver. `open`
 * creates the output. It is called only after planning, so that a refused retrieval leaves nothing on
 * the disk.
 */
export async function fetchAndDeliver<Result>(
  cluster: Cluster,
  wanted: readonly number[],
  policy: Policy,
  options: DeliveryOptions,
  open: () => Output<Result>,
): Promise<[RetrievalSummary, Figures, Result]> {
  const { manifest, store } = cluster;
  const planner = new Planner(policy, store, options);
  const servers = cluster.quorum().map(({ index }) => index);
  const strategy = await planner.plan(cluster.servers);
  cluster.requireTemporaryFolder(wanted.length, store.isTable ? tableCrowdOf(strategy) : store.M);
  options.onPlanned?.();
  warnOfServers(cluster, strategy);
  const excess = await planner.warningOn(strategy);
  if (excess) cluster.warn(excess);

  const output = open();
  try {
    const hooks = { ...options, write: output.write };
    const { rounds, failure } = await retrieve(cluster, planner, wanted, secureRandom(), hooks);
    const { wireBytes, uploadBytes } = cluster;
    cluster.close();
    output.onClosed?.();
    if (failure) throw new Error(failure);
    const result = await output.deliver();
    const summary = {
      storeId: manifest.storeId,
      scheme: strategy.scheme,
      measure: "budget" in policy ? measureOf(policy.budget.kind) : policy.strategy.measure,
      repeatLeakageBits: strategy.repeatLeakageBits,
      collude: strategy.setting.collude,
      expectedRate: strategy.rate,
      servers,
      rounds: rounds.length,
      restarted: rounds.length > 1,
      corrected: rounds.flatMap(correctedIn),
      wholeShards: rounds.some(({ fetches }) => fetches.some(({ form }) => form.kind === "whole")),
      answerBytes: sum(rounds.map((round) => round.answerBytes)),
      wireBytes,
      uploadBytes,
      seconds: cluster.seconds,
    };
    return [summary, shown(strategy.figures), result];
  } finally {
    output.discard();
  }
}

/**
 * An output that keeps each wanted file in memory, in `paddedBytes`, and at the end passes them to `read`.
 * Memory is taken only as bytes arrive, since a false manifest can claim any length.
 */
export function inMemory<Result>(
  paddedBytes: number,
  read: (bytesOf: (file: number) => Uint8Array) => Result,
): Output<Result> {
  // Decoy bytes are kept as well, under `undefined`, so that they take as long to write.
  const held = new Map<number | undefined, Uint8Array>();
  return {
    write(bytes: Uint8Array, offset: number, file?: number): void {
      if (!held.has(file)) held.set(file, new Uint8Array(paddedBytes));
      held.get(file)!.set(bytes, offset);
    },
    deliver: async (): Promise<Result> => read((file) => held.get(file)!),
    discard: (): void => held.clear(),
  };
}
