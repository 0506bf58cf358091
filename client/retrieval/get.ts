/** A real retrieval of one named file, with the operating system's randomness. */

import { sum } from "../../shared/numbers.ts";
import { secureRandom } from "../../shared/random.ts";
import type { SolverOptions } from "../../theory/optimiser/highs.ts";
import { measureOf } from "../../theory/strategy/budget.ts";
import { type Measure, type ShownFigures, shown } from "../../theory/strategy/measures.ts";
import { Spool } from "../output/spool.ts";
import type { Destination } from "../output/target.ts";
import type { Cluster } from "./cluster.ts";
import { findFile } from "./names.ts";
import { Planner, type Policy } from "./planner.ts";
import { type RetrievalOptions, retrieve } from "./retrieve.ts";
import { correctedIn } from "./round.ts";

export interface GetOptions
  extends Pick<RetrievalOptions, "noRestart" | "onDownload" | "onDecode">,
    SolverOptions {
  /** Called once the strategy is chosen, before anything is written or sent. */
  readonly onPlanned?: () => void;
}

/** The measures are absent only for a strategy of your own that states none. */
export interface Receipt extends Partial<ShownFigures> {
  readonly name: string;
  readonly size: number;
  readonly sha256: string;
  readonly storeId: string;
  /** Of the first round. Any later ones leak nothing. */
  readonly scheme: string;
  readonly leakageBits: number;
  /** The key that holds what was spent of the budget. For a rate, it is `leakageBits`. */
  readonly measure: Measure;
  /** The leakage is to any so many servers together. */
  readonly collude: number;
  readonly expectedRate: number;
  /** The indices of the servers that the first round asked. */
  readonly servers: readonly number[];
  readonly rounds: number;
  readonly restarted: boolean;
  /** The servers whose missing or wrong answers the spare made up for. */
  readonly corrected: readonly number[];
  readonly wholeShards: boolean;
  readonly answerBytes: number;
  readonly wireBytes: number;
  readonly uploadBytes: number;
  /** From the first contact with the servers until the file was delivered. */
  readonly seconds: number;
}

/** The caller closes the cluster if this throws. */
export async function getFile(
  cluster: Cluster,
  name: string,
  destination: Destination,
  policy: Policy,
  options: GetOptions = {},
): Promise<Receipt> {
  const { manifest, layout } = cluster;
  const wanted = findFile(manifest.files, name);
  const file = manifest.files[wanted]!;
  const planner = new Planner(policy, { ...manifest, layout }, options);
  const servers = cluster.quorum().map(({ index }) => index);
  cluster.requireTemporaryFolder();
  const strategy = await planner.plan(cluster.servers);
  const { scheme, figures, rate, form } = strategy;
  options.onPlanned?.();
  if ((servers.length === manifest.K || form.kind === "whole") && manifest.M > 1) {
    const what = figures.leakageBits > 0 ? "a whole crowd of files" : "whole shards";
    cluster.warn(
      `with only ${servers.length === manifest.K ? "K = " : ""}${servers.length} servers live, privacy means downloading ${what}`,
    );
  } else if (servers.length < manifest.N) {
    const missing = cluster.missing().join(", ");
    cluster.warn(`planning for ${servers.length} of ${manifest.N} servers (missing: ${missing})`);
  }

  const spool = new Spool(destination);
  try {
    const { rounds, failure } = await retrieve(cluster, planner, wanted, secureRandom(), {
      ...options,
      write: spool.write,
    });
    const { wireBytes, uploadBytes } = cluster;
    cluster.close();
    if (failure) throw new Error(failure);
    await spool.deliver(file.size);
    return {
      name: file.name,
      size: file.size,
      sha256: file.sha256,
      storeId: manifest.storeId,
      scheme,
      ...shown(figures),
      measure: "budget" in policy ? measureOf(policy.budget.kind) : policy.strategy.measure,
      collude: strategy.setting.collude,
      expectedRate: rate,
      servers,
      rounds: rounds.length,
      restarted: rounds.length > 1,
      corrected: rounds.flatMap(correctedIn),
      wholeShards: rounds.some(({ plan }) => plan.form.kind === "whole"),
      answerBytes: sum(rounds.map((round) => round.answerBytes)),
      wireBytes,
      uploadBytes,
      seconds: cluster.seconds,
    };
  } finally {
    spool.discard();
  }
}
