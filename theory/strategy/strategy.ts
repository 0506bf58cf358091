/**
 * The Strategy type, which the optimiser produces and the client, the proof and the simulator use.
 * It joins what the sampler needs to make queries with the strategy's claims about their rate and
 * leakage. The claims come from theory, and an audit checks them against the sampler.
 */

import type { Crowd, Query } from "../../shared/formats/query.ts";
import type { Given } from "../../shared/given.ts";
import type { Budget } from "./budget.ts";
import type { Figures, Measure } from "./measures.ts";
import type { Sampler, Weighted } from "./sampler.ts";
import type { Demands, Setting } from "./setting.ts";
import type { Split } from "./split.ts";

/**
 * ln P(query | m) for one query at one server, for every file m. Files with the same column share
 * an entry: file `first + at` has `logs[picks[at]]`, and a file outside that range has −∞. With
 * first = 2, picks = [0, 1, 0] and logs = [a, b], files 2 and 4 have a, and file 3 has b.
 */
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
  /**
   * The most that any number of retrievals of one file can leak. Files with the same distribution
   * of queries can never be told apart, so it is log2 of the number of distinct distributions.
   */
  readonly repeatLeakageBits: number;
  /** The maximal leakage to a server on its own. */
  readonly leakageToOne: number;
  /** The measure of its budget. A new plan for fewer servers must leak no more in this measure. */
  readonly measure: Measure;
  /**
   * What the user asked for. The optimiser's caller attaches it, so that a later audit can check
   * it.
   */
  readonly request?: UserRequest;
  /** What a user's sampler does not state. A proof then finds it, and holds it against nothing. */
  readonly unclaimed?: readonly ("rate" | "leakageBits" | "logLikelihoods")[];
  /**
   * The splits that it picks among. Empty for a scheme whose queries are always about all the
   * files.
   */
  readonly splits: readonly Weighted<Split>[];
  likelihoods(query: Query): Likelihoods;
  /**
   * The mean download for any file of the crowd: in bytes on a packed store, else in file lengths.
   */
  downloadOf(crowd: Crowd): number;
  /** The mean bytes of the N queries together, when one file of the crowd is wanted. */
  uploadOf(crowd: Crowd): number;
  /**
   * The mean fraction of the crowd's stored bytes that one server reads for a query: the stripes that
   * the query names, each counted once. A server that is not asked counts as reading none.
   */
  fractionRead(crowd: Crowd): number;
  /** The rate when this particular file is wanted. */
  rateFor(wanted: number): number;
  /**
   * ln of a lower bound on the number of distinct sets of N queries for one wanted file. A run that
   * would go through them all uses it to refuse at once if there are too many.
   */
  logQuerySets(): number;
}

export const logFor = ({ first, picks, logs }: Likelihoods, file: number): number =>
  logs[picks[file - first] ?? -1] ?? -Infinity;

export const logsByFile = (likelihoods: Likelihoods, M: number): Float64Array =>
  new Float64Array(M).map((_, file) => logFor(likelihoods, file));

/**
 * What a strategy requires of its store. The field matters only for linear queries, whose entries
 * lie in it, and for a packed store, whose costs in bytes depend on it.
 */
export const fixedBy = ({ setting: { M, N, K, layout, code }, form }: Strategy): Given => ({
  M,
  N,
  K,
  field: layout || form.kind === "linear" ? code.field : undefined,
});

/**
 * What the strategy was made for. One that has no record of that, such as one read from a file, has
 * no budget, and is held to the demands in its own setting.
 */
export const requestOf = (strategy: Strategy): UserRequest =>
  strategy.request ?? { demands: strategy.setting };
