/** The jobs as functions. They print nothing, and throw InputError for a bad request. */

import { getFile, getFiles, type ListReceipt, type Receipt } from "../client/node/get.ts";
import type { Destination } from "../client/node/output/target.ts";
import { Cluster, type ClusterOptions } from "../client/retrieval/cluster.ts";
import { NameList } from "../client/retrieval/names.ts";
import type { Policy } from "../client/retrieval/planner.ts";
import type { AppOptions } from "../services/server/app.ts";
import type { RunningServer } from "../services/server/listen.ts";
import { type ContentOptions, contentsOf } from "../services/store/contents.ts";
import { encodeStore, type Store } from "../services/store/encode.ts";
import { DEFAULTS } from "../shared/defaults.ts";
import { InputError } from "../shared/errors.ts";
import { checkOptions, checkValue, TYPES } from "../shared/options.ts";
import type { SimulationResult } from "../simulator/audit/result.ts";
import type { SimulationOptions } from "../simulator/run/options.ts";
import type { Certificate } from "../theory/optimiser/certificate.ts";
import { choose } from "../theory/optimiser/choose.ts";
import type { Audit } from "../theory/proof/claims.ts";
import { BUDGET_KINDS, type Budget, type BudgetKind } from "../theory/strategy/budget.ts";
import type { ShownFigures } from "../theory/strategy/measures.ts";
import { DEMAND_KEYS, type Demands, demandsIn, requireKept } from "../theory/strategy/setting.ts";
import { type CurveRequest, type Curves, traceCurves } from "./curves.ts";
import { OPTIONS, STRATEGY } from "./options.ts";
import {
  type BoundFigures,
  boundFigures,
  type FolderFigures,
  folderFigures,
  plannedStoreOf,
  type SettingOptions,
} from "./planning.ts";
import { isUnchanged, type Strategy, toInnerStrategy, toPublicStrategy } from "./strategy.ts";
import { type TimeFigures, timeFigures } from "./timing.ts";

/** At most one budget: `leakageBits`, `epsilon`, `mutualInformationBits` or `rate`. With none, nothing leaks. */
interface BudgetOptions extends Partial<Demands & Readonly<Record<BudgetKind, number>>> {
  /** One of those in docs/schemes.md, or auto (the default). */
  readonly scheme?: string;
}

interface PolicyOptions extends BudgetOptions {
  /** Instead of a scheme and a budget: one from `optimise`, or one of your own. */
  readonly strategy?: Strategy;
}

export interface OptimiseOptions extends SettingOptions, BudgetOptions {
  /** Add the bound on every scheme. */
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

export interface ServeOptions extends Pick<AppOptions, "recordQueries" | "token" | "tls"> {
  /** Loopback unless given. */
  readonly host?: string;
  /** A free port unless given. */
  readonly port?: number;
  /** Told of each option that is ignored. */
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
  /** Ask for so many files, by adding uniformly chosen ones that are not written. */
  readonly padTo?: number;
}

export interface SimulateOptions extends PolicyOptions, SimulationOptions {}

const kindsIn = (options: BudgetOptions): BudgetKind[] =>
  BUDGET_KINDS.filter((kind) => options[kind] !== undefined);

function budgetOf(options: BudgetOptions): Budget {
  const [kind = "leakageBits", other] = kindsIn(options);
  if (other) throw new InputError(`give ${kind} or ${other}, not both`);
  return { kind, amount: options[kind] ?? 0 };
}

function policyOf(options: PolicyOptions): Policy {
  const { strategy, scheme } = options;
  if (!strategy)
    return { scheme: scheme ?? DEFAULTS.scheme, budget: budgetOf(options), ...demandsIn(options) };
  const inner = toInnerStrategy(strategy);
  requireKept(options, inner.setting);
  if (scheme === undefined && kindsIn(options).length === 0) return { strategy: inner };
  throw new InputError("a strategy has its own scheme, leakage and rate; leave those out");
}

/** The best strategy of a scheme for a budget, with a certificate if a programme was solved. */
export async function optimise(
  given: OptimiseOptions,
): Promise<
  Strategy &
    ShownFigures & { certificate?: Certificate; time?: TimeFigures } & Partial<
      FolderFigures & BoundFigures
    >
> {
  const options = checkOptions(OPTIONS.optimise, given);
  const budget = budgetOf(options);
  const { scheme = DEFAULTS.scheme, onWarning: onNote } = options;
  const subject = plannedStoreOf(options);
  const { strategy, certificate } = await choose(scheme, subject.setting, budget, { onNote });
  return {
    ...toPublicStrategy({ ...strategy, request: { budget, demands: demandsIn(options) } }),
    certificate,
    ...(options.link !== undefined && { time: await timeFigures(options.link, strategy, subject) }),
    ...(await folderFigures(strategy, budget)),
    ...(options.bound && (await boundFigures(strategy, budget))),
  };
}

/** Each scheme's best rate at every leakage. */
export async function curve(given: CurveOptions = {}): Promise<Curves> {
  const options = checkOptions(OPTIONS.curve, given);
  return traceCurves(options, plannedStoreOf(options), { onNote: options.onWarning });
}

/** Encodes a folder, or generated files. */
export async function encode(given: EncodeOptions): Promise<Store> {
  const options = checkOptions(OPTIONS.encode, given);
  const { files, N, K, field, packed } = contentsOf(options);
  const { out, only, force, onWarning } = options;
  return encodeStore(files, { N, K, field, packed, out, only, force, onWarning });
}

/** Checks a shard, and serves it from this process until `close`. */
export async function serve(shard: string, given: ServeOptions = {}): Promise<RunningServer> {
  checkValue("serve", "shard", TYPES.string, shard);
  const options = checkOptions(OPTIONS.serve, given);
  return (await import("../services/server/listen.ts")).serve(shard, options);
}

export async function retrieve(name: string, given: RetrieveOptions): Promise<Receipt> {
  checkValue("retrieve", "name", TYPES.string, name);
  const options = checkOptions(OPTIONS.retrieve, given);
  const policy = policyOf(options);
  const cluster = await Cluster.connect(options.servers, options);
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
  const cluster = await Cluster.connect(options.servers, options);
  return getFiles(cluster, list, into, policy, { padTo, noRestart, onWarning }).finally(() =>
    cluster.close(),
  );
}

/** A failed verdict is not an error: it is `passed: false`. */
export async function simulate(given: SimulateOptions = {}): Promise<SimulationResult> {
  const options = checkOptions(OPTIONS.simulate, given);
  const ofPolicy: string[] = ["scheme", "strategy", ...BUDGET_KINDS, ...DEMAND_KEYS];
  const rest = Object.entries(options).filter(([key]) => !ofPolicy.includes(key));
  const { runExperiment } = await import("../simulator/experiment.ts");
  return (await runExperiment(Object.fromEntries(rest), [policyOf(options)]))[0]!;
}

/**
 * Proves the leakage and the rate of a strategy, and holds them against its claims and against what
 * `optimise` was asked for. It needs no servers.
 * One that neither proof applies to is refused with an InputError that says why.
 */
export async function audit(strategy: Strategy): Promise<Audit> {
  checkValue("audit", "strategy", STRATEGY, strategy);
  const { proveRequest } = await import("../theory/proof/prove.ts");
  const proof = proveRequest(toInnerStrategy(strategy), {
    walkFirst: !isUnchanged(strategy, "logLikelihoods"),
  });
  if ("reason" in proof)
    throw new InputError(`${proof.isBroken ? "failed" : "not established"}: ${proof.reason}`);
  return proof;
}
