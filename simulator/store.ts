/**
 * Works out which store a simulation runs on: one that running servers hold, or one that is yet to be
 * encoded from a folder, from a table, or from generated files or rows. Nothing is started here, so that
 * a bad request is refused before there is a process to stop.
 */

import { statSync } from "node:fs";
import { NODE } from "../client/node/platform.ts";
import { Cluster } from "../client/retrieval/cluster.ts";
import type { Policy } from "../client/retrieval/planner.ts";
import type { Live } from "../client/retrieval/refusals.ts";
import { contentsOf } from "../services/store/contents.ts";
import { encodeTable } from "../services/table/encode.ts";
import { planTable } from "../services/table/plan.ts";
import { openTable, type RowSource } from "../services/table/source.ts";
import { attempt, InputError } from "../shared/errors.ts";
import type { Layout } from "../shared/formats/layout.ts";
import { isTable } from "../shared/formats/manifest.ts";
import type { TableColumns } from "../shared/formats/table-manifest.ts";
import { ROUTES } from "../shared/formats/wire.ts";
import { reconcile } from "../shared/given.ts";
import { smallest, times } from "../shared/numbers.ts";
import type { OnProgress } from "../shared/progress.ts";
import type { Dimensions } from "../shared/shape.ts";
import { quote } from "../shared/text.ts";
import { fixedBy } from "../theory/strategy/strategy.ts";
import { type Encoder, encoderOf } from "./cluster/local-cluster.ts";
import { hasTable, requireFitForLookups, type SimulationOptions } from "./run/options.ts";

export type SimulatedStore = Dimensions & {
  readonly layout: Layout;
  readonly live: Live;
  /** Writes the shards. Absent if the servers are already running. */
  readonly encode?: Encoder;
} & (
    | { readonly isTable?: false; readonly files: readonly { readonly name: string }[] }
    | (TableColumns & {
        readonly isTable: true;
        /** The rows that the store should hold. Running servers may come without. */
        readonly input?: RowSource;
      })
  );

const allOf = (N: number): Live => times(N, (at) => ({ index: at + 1, routes: ROUTES }));

async function runningStore(
  options: SimulationOptions,
  policies: readonly Policy[],
): Promise<SimulatedStore> {
  // The run itself connects again, and gives the warnings.
  const quiet = { ...options, onWarning: undefined, cache: false };
  const cluster = await Cluster.connect(options.servers!, quiet, NODE);
  cluster.close();
  const { manifest, layout } = cluster;
  reconcile({ ...options, M: options.buckets ?? options.M }, manifest, "the servers' store");
  if (options.packed && !layout.isPacked)
    throw new InputError("the servers' store is padded, but --packed was asked for");
  const live = cluster.quorum();
  if (!isTable(manifest)) {
    if (!hasTable(options)) return { ...manifest, layout, live };
    throw new InputError("the servers hold files, and not a table", {
      advice: `leave out ${options.table === undefined ? "--rows" : quote(options.table)}`,
    });
  }
  requireFitForLookups(options, policies);
  const { ignoreCase = manifest.ignoreCase } = options;
  const input = hasTable(options) ? await openTable({ ...options, ignoreCase }) : undefined;
  return { ...manifest, isTable: true, layout, live, input };
}

async function localTable(
  options: SimulationOptions,
  policies: readonly Policy[],
  onProgress?: OnProgress,
): Promise<SimulatedStore> {
  requireFitForLookups(options, policies);
  const { table } = options;
  const kind = table === undefined ? undefined : attempt(() => statSync(table));
  if (kind && !kind.isFile() && !kind.isDirectory())
    throw new InputError(
      `simulate reads a table again to check its store, and ${quote(table!)} can be read only once`,
      {
        advice: "save it to a file first",
      },
    );
  // The runs of a sweep share one store. It is sized for the smallest budget, whose queries are the longest.
  const leakageBits = smallest(
    policies.map((policy) => ("budget" in policy ? policy.budget.amount : 0)),
  );
  const plan = await planTable({ ...options, leakageBits, onProgress });
  // The plan has given the warnings.
  const quiet = { ...options, buckets: plan.M, onWarning: undefined };
  const encode: Encoder = (where) => encodeTable({ ...quiet, ...where });
  return { ...plan, live: allOf(plan.N), encode, input: await openTable(quiet) };
}

function localFiles(options: SimulationOptions, policies: readonly Policy[]): SimulatedStore {
  const strategy = policies.find((policy) => "strategy" in policy)?.strategy;
  // A given strategy fixes the shape of the store, except that a folder decides the number of
  // files.
  const own = strategy && fixedBy(strategy);
  const fixed = options.folder === undefined ? own : { ...own, M: undefined };
  const contents = contentsOf({ ...options, ...reconcile(options, fixed ?? {}, "the strategy") });
  return { ...contents, live: allOf(contents.N), encode: encoderOf(contents) };
}

/** `onProgress` follows the reading of a table. */
export async function storeToSimulate(
  options: SimulationOptions,
  policies: readonly Policy[],
  onProgress?: OnProgress,
): Promise<SimulatedStore> {
  if (options.servers) return runningStore(options, policies);
  return hasTable(options)
    ? localTable(options, policies, onProgress)
    : localFiles(options, policies);
}
