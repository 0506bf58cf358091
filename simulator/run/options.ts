/** What a simulation can be asked, and what is refused before any server starts. */

import type { ClusterOptions } from "../../client/retrieval/cluster.ts";
import type { Policy } from "../../client/retrieval/planner.ts";
import { type ContentOptions, requireFolderFor } from "../../services/store/contents.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError, requireInteger } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { lineOf } from "../../shared/line.ts";
import type { Dimensions } from "../../shared/shape.ts";
import { MEASURES } from "../../theory/strategy/measures.ts";
import type { LocalFaults } from "../cluster/local-cluster.ts";

export interface SimulationOptions
  extends ContentOptions,
    Omit<ClusterOptions, "cache">,
    LocalFaults {
  /** The addresses of running servers, instead of a local cluster. */
  readonly servers?: readonly string[];
  readonly retrievals?: number;
  /** Instead of `retrievals`: every distinct set of queries, for every file. */
  readonly exhaustive?: boolean;
  /** Always this file. */
  readonly want?: string;
  /** Fixes every count. Random unless given. */
  readonly seed?: number;
  readonly concurrency?: number;
  readonly noRestart?: boolean;
  /** Measure seconds on this emulated line: a name such as `4g`, or as in `50Mbit/10Mbit/20ms`. */
  readonly link?: string;
  /** Local servers to kill, each after so many retrievals. */
  readonly kills?: readonly { readonly server: number; readonly after: number }[];
  /** A folder for the report, the log and the tables. */
  readonly out?: string;
}

function refuse(reason: string): never {
  throw new InputError(reason);
}

/** The checks that need no shape. */
export function requireConsistent(options: SimulationOptions, runs: number): void {
  const {
    servers,
    folder,
    fileSize,
    exhaustive,
    want,
    retrievals,
    concurrency = 1,
    seed = 0,
  } = options;
  const { kills = [], corrupt = [], delays = [] } = options;
  requireInteger("--retrievals", retrievals ?? 1, 1, LIMITS.retrievals);
  requireInteger("--concurrency", concurrency, 1, LIMITS.answersInProgress);
  requireInteger("--seed", seed, 0, Number.MAX_SAFE_INTEGER);
  requireFolderFor(options);
  if (options.link !== undefined) lineOf(options.link);
  if (servers && (folder !== undefined || fileSize !== undefined)) {
    refuse("--server uses the files that the servers hold; leave out the folder and --file-size");
  }
  if (servers && kills.length + corrupt.length + delays.length > 0) {
    refuse("--kill, --corrupt and --delay act on servers that simulate starts, not on --server");
  }
  if (
    exhaustive &&
    (want !== undefined || retrievals !== undefined || kills.length + corrupt.length > 0)
  ) {
    refuse(
      "--exhaustive runs every query for every file; leave out --want, --retrievals, --kill and --corrupt",
    );
  }
  if (runs > 1 && kills.length > 0) refuse("a sweep shares one cluster, so it cannot take --kill");
  for (const { after } of kills) {
    requireInteger(
      "the retrievals before a --kill",
      after,
      0,
      (retrievals ?? DEFAULTS.retrievals) - 1,
    );
  }
}

export function requireFitting(
  options: SimulationOptions,
  policies: readonly Policy[],
  { M, N }: Dimensions,
): void {
  const { servers, kills = [], corrupt = [], delays = [] } = options;
  if (!servers && N > LIMITS.localServers) {
    refuse(
      `simulate starts at most ${LIMITS.localServers} servers, got N = ${N}; start them yourself and use --server`,
    );
  }
  for (const server of [...corrupt, ...[...kills, ...delays].map((fault) => fault.server ?? 1)]) {
    requireInteger("a faulty server", server, 1, N);
  }
  const budgets = policies.flatMap((policy) => {
    if (!("budget" in policy)) return [];
    const { kind, amount } = policy.budget;
    return kind !== "rate" && MEASURES[kind].unit === "bits" ? [amount] : [];
  });
  // With room for the most that can leak, typed to three places.
  const excess = budgets.find((bits) => bits > Math.log2(M) + 1e-3);
  if (new Set(budgets).size > 1 && excess !== undefined) {
    refuse(
      `the sweep value ${excess} is above log2 M = ${Math.log2(M).toFixed(3)} bits, the most that can leak; ` +
        "a comma separates the values of a sweep, so write a decimal with a point, as in 0.5",
    );
  }
}
