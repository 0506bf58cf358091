/**
 * The functions that the package exports: one for each job that the `wpir` command does. Each
 * checks its options against the schemas in options.ts, and then calls the same code as the
 * command. They print nothing, and throw an InputError for a bad request. docs/library.md is their
 * manual.
 *
 * The server, the simulator and the proof are imported only when they are called, so that a program
 * which just retrieves files does not wait for them to load.
 */

import { getFile, getFiles, type ListReceipt } from "../client/node/get.ts";
import type { Destination } from "../client/node/output/target.ts";
import { NODE } from "../client/node/platform.ts";
import { type BudgetOptions, budgetOf, kindsIn, schemePolicyOf } from "../client/options.ts";
import { Cluster, type ClusterOptions } from "../client/retrieval/cluster.ts";
import type { Receipt } from "../client/retrieval/file.ts";
import { NameList } from "../client/retrieval/names.ts";
import type { Policy } from "../client/retrieval/planner.ts";
import type { AppOptions } from "../services/server/app.ts";
import type { RunningServer } from "../services/server/listen.ts";
import { type ContentOptions, contentsOf } from "../services/store/contents.ts";
import { encodeStore, type Store } from "../services/store/encode.ts";
import type { PlanOptions } from "../services/table/plan.ts";
import type { TableOptions } from "../services/table/source.ts";
import { DEFAULTS } from "../shared/defaults.ts";
import { InputError } from "../shared/errors.ts";
import type { Manifest } from "../shared/formats/manifest.ts";
import type { TableManifest } from "../shared/formats/table-manifest.ts";
import { checkOptions, checkValue, TYPES } from "../shared/options.ts";
import type { SimulationResult } from "../simulator/audit/result.ts";
import type { SimulationOptions } from "../simulator/run/options.ts";
import type { Certificate } from "../theory/optimiser/certificate.ts";
import { choose } from "../theory/optimiser/choose.ts";
import type { Audit } from "../theory/proof/claims.ts";
import { BUDGET_KINDS, type Budget } from "../theory/strategy/budget.ts";
import type { ShownFigures } from "../theory/strategy/measures.ts";
import { DEMAND_KEYS, demandsIn, requireKept } from "../theory/strategy/setting.ts";
import { type CurveRequest, type Curves, traceCurves } from "./curves.ts";
import { AUDIT, OPTIONS, SAMPLER } from "./options.ts";
import type { TableFigures } from "./planning.ts";
import {
  type BoundFigures,
  boundFigures,
  byteFigures,
  type FolderFigures,
  folderFigures,
  type PlannedStore,
  plannedStoreOf,
  type SettingOptions,
} from "./planning.ts";
import {
  isUnchanged,
  type Sampler,
  type Strategy,
  toInnerStrategy,
  toPublicStrategy,
  withClaimsOf,
} from "./strategy.ts";
import { type TimeFigures, timeFigures } from "./timing.ts";

interface PolicyOptions extends BudgetOptions {
  /** Instead of a scheme and a budget: one from `optimise`, or one of your own. */
  readonly strategy?: Strategy;
}

export interface OptimiseOptions
  extends SettingOptions,
    BudgetOptions,
    Omit<TableOptions, "onWarning">,
    Pick<PlanOptions, "buckets"> {
  /** Add the upper bound on the rate at this leakage, which no scheme can beat. */
  readonly bound?: boolean;
}

export interface CurveOptions extends SettingOptions, CurveRequest {}

export interface EncodeOptions extends ContentOptions {
  /** The folder for shard-1 … shard-N. */
  readonly out: string;
  /** Write just the shard with this index. */
  readonly only?: number;
  /** Replace a different store. */
  readonly force?: boolean;
}

export interface EncodeTableOptions
  extends Omit<PlanOptions, "onProgress">,
    Pick<EncodeOptions, "out" | "only" | "force"> {}

const FOLDER_OPTIONS = ["folder", "M", "fileSize", "packed", "exclude", "excludeFrom"] as const;

/** It is called before the options are checked, so they may be anything. */
const namesTable = (given: unknown): boolean =>
  (Object(given).table ?? Object(given).rows ?? undefined) !== undefined;

function refuseFolderOptions(options: ContentOptions): void {
  const stray = FOLDER_OPTIONS.find((key) => options[key] !== undefined && options[key] !== false);
  if (stray) throw new InputError(`\`${stray}\` is for a store of files, and a table is given`);
}

export interface ServeOptions
  extends Pick<AppOptions, "allowOrigin" | "recordQueries" | "token" | "tls"> {
  /** The address to listen on. By default, only this machine can connect. */
  readonly host?: string;
  /** By default, the system chooses a free port. */
  readonly port?: number;
  /**
   * The shard is held in memory if it has at most so many bytes, and is otherwise read from the disk.
   * The default is 1 GiB, or a quarter of what the machine or its container allows if that is less.
   */
  readonly memory?: number;
  /** For how many milliseconds after `reload` the edition before is still served. The default is 0. */
  readonly keepOldMs?: number;
  /** Receives a warning for each option that is unknown, and so ignored. */
  readonly onWarning?: (message: string) => void;
}

export interface RetrieveOptions extends PolicyOptions, ClusterOptions {
  readonly servers: readonly string[];
  /** A path or a stream. It gets nothing until the file is verified. */
  readonly out: Destination;
  /** Fail rather than start again after a fault. */
  readonly noRestart?: boolean;
}

export interface RetrieveAllOptions extends Omit<RetrieveOptions, "out"> {
  /** The folder. Each file appears in it whole, or not at all. */
  readonly into: string;
  /**
   * Hide how many files are wanted, by fetching this many in all. The extra files are chosen
   * uniformly at random, and are not written.
   */
  readonly padTo?: number;
}

export interface SimulateOptions extends PolicyOptions, SimulationOptions {}

/**
 * What the caller asked for: either a scheme with a budget and demands, or one ready-made strategy.
 */
function policyOf(options: PolicyOptions): Policy {
  const { strategy, scheme } = options;
  if (!strategy) return schemePolicyOf(options);
  const inner = toInnerStrategy(strategy);
  // A ready-made strategy is not planned again, so it must already meet any demand that is given.
  requireKept(options, inner.setting);
  if (scheme === undefined && kindsIn(options).length === 0) return { strategy: inner };
  throw new InputError("a strategy has its own scheme, leakage and rate; leave those out");
}

async function plannedTable(options: OptimiseOptions, budget: Budget): Promise<PlannedStore> {
  refuseFolderOptions(options);
  return (await import("./table-planning.ts")).plannedTableOf(options, budget);
}

/**
 * Finds the strategy with the best rate within a budget of leakage, or with the least leakage at a
 * given rate. If that took solving an optimisation problem, the result has a `certificate` that it
 * is optimal. For a table, it also has a `ladder` of what a lookup costs at every budget.
 */
export async function optimise(
  given: OptimiseOptions,
): Promise<
  Strategy &
    ShownFigures & { certificate?: Certificate; time?: TimeFigures } & Partial<
      FolderFigures & BoundFigures & TableFigures
    >
> {
  const isTable = namesTable(given);
  const options = checkOptions(isTable ? OPTIONS.optimiseTable : OPTIONS.optimise, given);
  const budget = budgetOf(options);
  const { scheme = DEFAULTS.scheme, onWarning: onNote } = options;
  const store = isTable ? await plannedTable(options, budget) : plannedStoreOf(options);
  const { strategy, certificate } = await choose(scheme, store.setting, budget, { onNote });
  return {
    ...toPublicStrategy({ ...strategy, request: { budget, demands: demandsIn(options) } }),
    certificate,
    ...(options.link !== undefined && { time: await timeFigures(options.link, strategy, store) }),
    ...byteFigures(strategy, store, options),
    ...(await folderFigures(strategy, budget)),
    ...store.table,
    ...(options.bound && (await boundFigures(strategy, budget))),
  };
}

/** Each scheme's best rate at every leakage. */
export async function curve(given: CurveOptions = {}): Promise<Curves> {
  if (namesTable(given))
    throw new InputError("curve traces schemes for files, and a table has no choice of scheme", {
      advice: "optimise gives its costs at every budget",
    });
  const options = checkOptions(OPTIONS.curve, given);
  return traceCurves(options, plannedStoreOf(options), { onNote: options.onWarning });
}

/** Encodes a table, or generated rows, into N shards, one for each server. */
export function encode(
  given: EncodeTableOptions & ({ readonly table: string } | { readonly rows: number }),
): Promise<Store<TableManifest>>;
/** Encodes a folder, or generated test files, into N shards, one for each server. */
export function encode(given: EncodeOptions): Promise<Store>;
export async function encode(given: EncodeOptions & EncodeTableOptions): Promise<Store<Manifest>> {
  if (namesTable(given)) {
    const options = checkOptions(OPTIONS.encodeTable, given);
    refuseFolderOptions(options);
    const { encodeTable } = await import("../services/table/encode.ts");
    const { manifest, shards } = await encodeTable(options);
    return { manifest, shards };
  }
  const options = checkOptions(OPTIONS.encode, given);
  const { files, N, K, field, packed } = contentsOf(options);
  const { out, only, force, onWarning } = options;
  return encodeStore(files, { N, K, field, packed, out, only, force, onWarning });
}

/** Checks a shard, and serves it from this process until `close`. */
export async function serve(shard: string, given: ServeOptions = {}): Promise<RunningServer> {
  checkValue("serve", "shard", TYPES.string, shard);
  const options = checkOptions(OPTIONS.serve, given);
  return (await import("../services/server/listen.ts")).startServer(shard, options);
}

/** Fetches the file called `name` from running servers, leaking no more than the budget allows. */
export async function retrieve(name: string, given: RetrieveOptions): Promise<Receipt> {
  checkValue("retrieve", "name", TYPES.string, name);
  const options = checkOptions(OPTIONS.retrieve, given);
  const policy = policyOf(options);
  const cluster = await Cluster.connect(options.servers, options, NODE);
  return getFile(cluster, name, options.out, policy, { noRestart: options.noRestart }).finally(() =>
    cluster.close(),
  );
}

/** Fetches several files in one round. A name that ends in `/` stands for every file below it. */
export async function retrieveAll(
  names: readonly string[],
  given: RetrieveAllOptions,
): Promise<ListReceipt> {
  checkValue("retrieveAll", "names", TYPES.strings, names);
  const options = checkOptions(OPTIONS.retrieveAll, given);
  const { into, padTo, noRestart, onWarning } = options;
  const policy = policyOf(options);
  const list = new NameList(names);
  const cluster = await Cluster.connect(options.servers, options, NODE);
  return getFiles(cluster, list, into, policy, { padTo, noRestart, onWarning }).finally(() =>
    cluster.close(),
  );
}

/**
 * Makes many retrievals, and checks the files, the rate and the leakage against theory. If a check
 * fails, this does not throw: the result has `passed: false`.
 */
export async function simulate(given: SimulateOptions = {}): Promise<SimulationResult> {
  const options = checkOptions(OPTIONS.simulate, given);
  const policyKeys: string[] = ["scheme", "strategy", ...BUDGET_KINDS, ...DEMAND_KEYS];
  const rest = Object.entries(options).filter(([key]) => !policyKeys.includes(key));
  const { runExperiment } = await import("../simulator/experiment.ts");
  return (await runExperiment(Object.fromEntries(rest), [policyOf(options)]))[0]!;
}

interface AuditOptions {
  /** Told how far the proof is, as a part of `total`. It can take a minute, and does not yield meanwhile. */
  readonly onProgress?: (done: number, total: number) => void;
  readonly onWarning?: (message: string) => void;
}

/**
 * Finds a sampler's exact leakage and rate, with no servers and no sampling. It compares them with
 * whatever the strategy claims, and with what `optimise` was asked for. docs/proof.md explains the two
 * methods of proof. If neither applies, this throws an InputError that says why.
 */
export async function audit(strategy: Sampler, given: AuditOptions | number = {}): Promise<Audit> {
  checkValue("audit", "strategy", SAMPLER, strategy);
  // `strategies.map(audit)` passes an index here.
  const { onProgress } = checkOptions(AUDIT, typeof given === "number" ? {} : given);
  const { proveRequest } = await import("../theory/proof/prove.ts");
  // If the caller supplied `logLikelihoods`, first try the method that goes through every outcome
  // of the sampler, since only that one checks the stated likelihood of every query.
  const proof = proveRequest(withClaimsOf(strategy), {
    walkFirst: !isUnchanged(strategy, "logLikelihoods"),
    onProgress,
  });
  if ("reason" in proof)
    throw new InputError(`${proof.isBroken ? "failed" : "not established"}: ${proof.reason}`);
  return proof;
}
