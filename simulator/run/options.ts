/**
 * The options of a simulation, and the checks that refuse bad ones before any server starts. A
 * sweep is several runs on the same servers, one for each of a list of budgets.
 */

import type { ClusterOptions } from "../../client/retrieval/cluster.ts";
import type { Policy } from "../../client/retrieval/planner.ts";
import { type ContentOptions, requireFolderFor } from "../../services/store/contents.ts";
import type { TableOptions } from "../../services/table/source.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError, requireInteger } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { lineOf } from "../../shared/line.ts";
import type { Dimensions } from "../../shared/shape.ts";
import { notForTables, requireFitForTable } from "../../theory/optimiser/table.ts";
import { MEASURES } from "../../theory/strategy/measures.ts";
import type { LocalFaults } from "../cluster/local-cluster.ts";

export interface SimulationOptions
  extends ContentOptions,
    Omit<TableOptions, "onWarning">,
    Omit<ClusterOptions, "cache">,
    LocalFaults {
  /** For a table: the number of its buckets. By default, the best for the smallest budget. */
  readonly buckets?: number;
  /** The addresses of running servers, instead of a local cluster. */
  readonly servers?: readonly string[];
  readonly retrievals?: number;
  /** Instead of `retrievals`: every distinct set of queries, for every file. */
  readonly exhaustive?: boolean;
  /** The name of a file, or a table's key, to retrieve every time. By default each is random. */
  readonly want?: string;
  /** The same seed gives the same files, queries and counts. Random unless given. */
  readonly seed?: number;
  /** How many retrievals run at once. */
  readonly concurrency?: number;
  /** A retrieval fails after a fault, and does not start again on the remaining servers. */
  readonly noRestart?: boolean;
  /** Measure seconds on this emulated line: a name such as `4g`, or as in `50Mbit/10Mbit/20ms`. */
  readonly link?: string;
  /** Local servers to kill, each after so many retrievals. */
  readonly kills?: readonly { readonly server: number; readonly after: number }[];
  /** A folder for the report, the log and the tables. */
  readonly out?: string;
}

function refuse(reason: string, advice?: string): never {
  throw new InputError(reason, { advice });
}

/** Whether a table is given or generated. Running servers may hold one without that. */
export const hasTable = ({ table, rows }: SimulationOptions): boolean =>
  table !== undefined || rows !== undefined;

/** Refuses what has no meaning for a table. */
export function requireFitForLookups(
  options: SimulationOptions,
  policies: readonly Policy[],
): void {
  for (const policy of policies) {
    if ("strategy" in policy) throw notForTables("--strategy");
    requireFitForTable(policy.scheme, policy.budget, policy);
  }
  if (options.exhaustive)
    refuse(
      "a table takes no --exhaustive: a lookup starts from a key, whose hash chooses the bucket, so it cannot go through every bucket",
      "the proof, which every run makes, covers all queries",
    );
}

/** Refuses options of tables without one, and options of files with one. */
function requireOneKind(options: SimulationOptions): void {
  const [others, fault] = hasTable(options)
    ? ([
        "folder M fileSize packed exclude excludeFrom",
        "is for files, and not for a table",
      ] as const)
    : ([
        "key columns delimiter encoding ignoreCase buckets",
        "is for a table, so it needs `table` or `rows`",
      ] as const);
  const given = others.split(" ").find((name) => (Reflect.get(options, name) ?? false) !== false);
  if (given) refuse(`\`${given}\` ${fault}`);
}

/** Refuses options that are out of range or contradict each other. It needs no store. */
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
  requireOneKind(options);
  requireFolderFor(options);
  if (options.link !== undefined) lineOf(options.link);
  if (servers && (folder !== undefined || fileSize !== undefined)) {
    refuse("--server uses the files that the servers hold", "leave out the folder and --file-size");
  }
  if (servers && kills.length + corrupt.length + delays.length > 0) {
    refuse("--kill, --corrupt and --delay act on servers that simulate starts, not on --server");
  }
  if (
    exhaustive &&
    (want !== undefined || retrievals !== undefined || kills.length + corrupt.length > 0)
  ) {
    refuse(
      "--exhaustive runs every query for every file",
      "leave out --want, --retrievals, --kill and --corrupt",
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

/** Refuses options that do not suit the store's numbers of files and servers. */
export function requireFitting(
  options: SimulationOptions,
  policies: readonly Policy[],
  { M, N }: Dimensions,
): void {
  const { servers, kills = [], corrupt = [], delays = [] } = options;
  if (!servers && N > LIMITS.localServers) {
    refuse(
      `simulate starts at most ${LIMITS.localServers} servers, got N = ${N}`,
      "start them yourself and use --server",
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
  // `--leakage 0,5` is a sweep over 0 and 5 bits, but may have been meant as 0.5. So a sweep must
  // stay within log2 M, with 0.001 to spare for a user who rounds that up to three places.
  const excess = budgets.find((bits) => bits > Math.log2(M) + 1e-3);
  if (new Set(budgets).size > 1 && excess !== undefined) {
    refuse(
      `the sweep value ${excess} is above log2 M = ${Math.log2(M).toFixed(3)} bits, the most that can leak`,
      "a comma separates the values of a sweep, so write a decimal with a point, as in 0.5",
    );
  }
}
