import type { Crowd, Query } from "../../shared/formats/query.ts";
import type { Given } from "../../shared/given.ts";
import type { Budget } from "./budget.ts";
import type { Figures, Measure } from "./measures.ts";
import type { Sampler, Weighted } from "./sampler.ts";
import type { Demands, Setting } from "./setting.ts";
import type { Split } from "./split.ts";

/** ln P(query | m) at one server. File `first + at` has `logs[picks[at]]`, and any other −∞. */
export interface Likelihoods {
  readonly first: number;
  readonly picks: Uint32Array;
  readonly logs: Float64Array;
}

/** What a user asked for. An audit holds a strategy against this, as well as against its claims. */
export interface UserRequest {
  readonly budget?: Budget;
  readonly demands: Partial<Demands>;
}

/**
 * All that a client needs in order to retrieve, and a simulation to audit. Files count from 0.
 * Users see it through library/strategy.ts.
 */
export interface Strategy extends Sampler {
  /** A name for reports. */
  readonly scheme: string;
  readonly setting: Setting;
  /** File symbols per downloaded symbol, when the wanted file is uniform. */
  readonly rate: number;
  /** What it claims to leak, to any `collude` servers together. */
  readonly figures: Figures;
  /** The limit over any number of retrievals of one file: log2 of how many distinct P(·|m) there are. */
  readonly repeatLeakageBits: number;
  /** The maximal leakage to a server on its own. */
  readonly leakageToOne: number;
  /** That of its budget. A plan for fewer servers keeps this figure. */
  readonly measure: Measure;
  /** Attached by the caller of the optimiser, where the strategy goes on without its options. */
  readonly request?: UserRequest;
  /** Its crowds. Empty for a scheme whose queries are always about all the files. */
  readonly splits: readonly Weighted<Split>[];
  likelihoods(query: Query): Likelihoods;
  /** The mean download for any member: in bytes on a packed store, and else in files. */
  downloadOf(crowd: Crowd): number;
  /** The bytes of all the queries for any member. */
  uploadOf(crowd: Crowd): number;
  rateFor(wanted: number): number;
  /** ln of a lower bound on the distinct sets of queries for one file. */
  logQuerySets(): number;
}

export const logFor = ({ first, picks, logs }: Likelihoods, file: number): number =>
  logs[picks[file - first] ?? -1] ?? -Infinity;

export const logsByFile = (likelihoods: Likelihoods, M: number): Float64Array =>
  new Float64Array(M).map((_, file) => logFor(likelihoods, file));

/** What a strategy requires of its store. Sums over equal files are the same in every field. */
export const fixedBy = ({ setting: { M, N, K, layout, code }, form }: Strategy): Given => ({
  M,
  N,
  K,
  field: layout || form.kind === "linear" ? code.field : undefined,
});
