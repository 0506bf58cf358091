/**
 * The types of what a simulation finds: the document behind `--json`, `run.json` and the report.
 * Their keys are released, so none may be renamed. docs/verdict.md explains the methods.
 *
 * A run is divided into phases, each with one set of live servers. A check is one test, which
 * passes, fails or is skipped. A finding sums up many checks as the answer to one question. Leakage
 * is measured by letting each server guess the wanted file, and a hit is a right guess.
 */

import type { Audit } from "../../theory/proof/claims.ts";
import type { CHECK_TITLES, Judgement } from "../../theory/proof/judgement.ts";
import type { SplitFigures } from "../../theory/strategy/costs.ts";
import type { ShownFigures } from "../../theory/strategy/measures.ts";
import type { TimeResult } from "../line/timing.ts";
import type { Interval } from "./hoeffding.ts";
import type { Trace } from "./trace.ts";

export interface Check extends Judgement {
  readonly name: keyof typeof CHECK_TITLES;
  /** Counted from 1. Absent if the check is about the whole run. */
  readonly phase?: number;
  readonly server?: number;
  /** Servers that pool their queries. */
  readonly group?: readonly number[];
  /** Made by a proof, and not from the sample. */
  readonly exact?: true;
}

/** The answer to one of the verdict's three questions. */
export interface Finding {
  readonly name: "files" | "cost" | "privacy";
  readonly question: string;
  readonly answer: "yes" | "no" | "not established";
  readonly reason: string;
  /**
   * An upper limit on the leakage that does not trust the strategy's claims: the proved leakage, or
   * without a proof, the largest that the run has not ruled out.
   */
  readonly couldHaveMissedBits?: number;
}

/**
 * A guesser's record, and the leakage that it amounts to: 50 hits in 100 among 8 files is 2 bits.
 */
export interface Guesses {
  readonly hits: number;
  readonly trials: number;
  /** log2(M · hits / trials), or 0 if that is less. */
  readonly leakageBits: number;
  readonly interval: Interval;
}

/** A server's queries by wanted file: one bar for each query, or for each kind if they are many. */
export interface HistogramChart {
  readonly grouped: boolean;
  /** Files, or ranges of them. */
  readonly series: readonly string[];
  readonly bars: readonly {
    readonly label: string;
    readonly measured: readonly number[];
    /** Absent where the run gives theory nothing to predict. */
    readonly expected?: readonly number[];
  }[];
}

export interface ServerPrivacy {
  readonly index: number;
  /** The guesser that knows the strategy. */
  readonly informed?: Guesses;
  /**
   * The leakage estimated from the mean posterior probability of the file that the informed guesser
   * picks. It is less noisy than the hits, but assumes that the strategy's P(q|m) is true.
   */
  readonly posterior?: { readonly leakageBits: number; readonly interval: Interval };
  /** An upper limit on the leakage that holds even if the strategy's P(q|m) is false. */
  readonly ceilingBits?: number;
  /** The guesser that learns from the first half of the phase, and is tested on the second. */
  readonly learner?: Guesses;
  /**
   * The goodness-of-fit test of the queries' counts against P(q|m). `tested` is the share of the
   * retrievals whose (query, file) pair was common enough to be compared on its own.
   */
  readonly fit?: { readonly cells: number; readonly pValue: number; readonly tested: number };
  /** The fraction of queries that only one file could have sent. */
  readonly namedOutright: number;
  /** The fraction of files guessed by comparing queries with the next server. */
  readonly guessedByTwo: number;
  readonly histogram: HistogramChart;
}

export interface GroupPrivacy {
  readonly servers: readonly number[];
  readonly guesses?: Guesses;
}

/** The mean bytes of one lookup: to and from all the servers, and what one server reads of its shard. */
export interface LookupCosts {
  readonly uploadBytes: number;
  readonly downloadBytes: number;
  readonly readBytes: number;
}

/** A table, and what came of looking keys up in it. Its buckets are the files of the other figures. */
export interface TableResult {
  readonly rows: number;
  readonly columns: readonly string[];
  /** The name of the key's column. */
  readonly key: string;
  readonly bucketBytes: number;
  /** How many bits of a key's hash the budget lets a server learn. */
  readonly revealedBits: number;
  /** Whether there was an input to hold the rows against. */
  readonly hasInput: boolean;
  /** Lookups that found rows in a verified bucket, and that found none there. */
  readonly hits: number;
  readonly misses: number;
  /** Lookups whose rows were not the input's. */
  readonly wrong: number;
}

/** The retrievals that began with one set of live servers. */
export interface PhaseResult {
  readonly servers: readonly number[];
  readonly scheme: string;
  /** Those whose first round every server answered. */
  readonly retrievals: number;
  readonly expected: Partial<ShownFigures> & {
    readonly rate: number;
    readonly leakageBits: number;
    /** The limit over any number of retrievals of one file. */
    readonly repeatLeakageBits: number;
    /** The rate at zero leakage. */
    readonly capacity: number;
  };
  readonly measured: {
    readonly rate: number;
    /**
     * Absent in an exhaustive run, which is not a random sample, and on a packed store, which has
     * `againstCrowds` instead.
     */
    readonly rateInterval?: Interval;
    /**
     * On a packed store: the mean ratio of a download to its crowd's mean download. It should be 1.
     */
    readonly againstCrowds?: { readonly ratio: number; readonly interval: Interval };
    /** The mean of the informed guessers' success, as leakage; the interval spans all of theirs. */
    readonly leakageBits?: number;
    readonly leakageInterval?: Interval;
  };
  /** The measured rate at points along the run. */
  readonly convergence: readonly { retrievals: number; rate: number; interval?: Interval }[];
  /** The leakage is what any group of this many servers learns together. */
  readonly collude: number;
  /** How many more answers were asked for than decoding needs, to make up for faulty servers. */
  readonly spare: number;
  readonly privacy: readonly ServerPrivacy[];
  /** Under `star`: the groups of `collude` servers, or a choice of them. */
  readonly groups?: readonly GroupPrivacy[];
  /** How well the first server guesses once it has seen `retrievals` queries for the same file. */
  readonly repeats: readonly (Guesses & { readonly retrievals: number })[];
  readonly crowds?: readonly SplitFigures[];
  /** For a table: the bodies of first rounds, and the stripes that their queries name. */
  readonly costs?: { readonly expected: LookupCosts; readonly measured: LookupCosts };
  /** The proof of the strategy's figures. If there is none, `noProofReason` says why. */
  readonly audit?: Audit;
  readonly noProofReason?: string;
}

/** The work that one server did during the run. */
export interface ServerLoad {
  readonly index: number;
  /** The client's counts, over all rounds. */
  readonly queries: number;
  readonly answerBytes: number;
  /** The server's own counts over the same time. */
  readonly reported?: { readonly queries: number; readonly answerBytes: number };
  readonly distinctQueries: number;
  /** Whether there were more distinct queries than a histogram keeps. */
  readonly truncated: boolean;
  /** The largest counts of its histogram. */
  readonly commonest: readonly number[];
}

export interface SimulationResult {
  /** The version of mds-wpir that made the run. */
  readonly version: string;
  readonly scheme: string;
  readonly M: number;
  readonly N: number;
  readonly K: number;
  readonly field: number;
  readonly packed: boolean;
  /** Present if the store is a table. M is then the number of its buckets. */
  readonly table?: TableResult;
  readonly storeId: string;
  readonly seed: number;
  readonly retrievals: number;
  readonly failures: number;
  /** Retrievals that took more than one round. */
  readonly restarted: number;
  /** Retrievals in which spare answers made up for a server that failed or lied. */
  readonly corrected: number;
  /** No check failed. `findings` says what that does and does not establish. */
  readonly passed: boolean;
  readonly findings: readonly Finding[];
  /** An upper limit on the chance that any check fails although nothing is wrong. */
  readonly falseAlarmRate: number;
  /** The confidence level of the intervals, such as 0.9999. */
  readonly confidence: number;
  /** What theory says for the servers that were live at the start of the run. */
  readonly expected: PhaseResult["expected"];
  readonly measured: {
    readonly rate: number;
    readonly answerBytes: number;
    readonly answerSymbols: number;
    readonly wireBytes: number;
    readonly uploadBytes: number;
    /** The part of `wireBytes` that fetched the manifests. */
    readonly manifestBytes: number;
    /** The files retrieved: at their true lengths, with their padding, and as stored symbols. */
    readonly fileBytes: number;
    readonly paddedBytes: number;
    readonly paddedSymbols: number;
    readonly seconds: number;
    readonly latencyMs: { p50: number; p90: number; p99: number; max: number };
  };
  /** The mean bytes that one retrieval sent and received, not counting the manifest. */
  readonly traffic: {
    readonly measuredBytes: number;
    /**
     * The answers that theory gives at zero leakage, with this run's headers and upload. In a table,
     * the upload is that of zero leakage too.
     */
    readonly zeroLeakageBytes: number;
  };
  /** How long retrievals took on an emulated network line. Present under `--link`. */
  readonly time?: TimeResult;
  readonly servers: readonly ServerLoad[];
  readonly phases: readonly PhaseResult[];
  readonly checks: readonly Check[];
  /** Faults, in the order in which the client met them. */
  readonly events: readonly string[];
  /** One retrieval in detail, for the report to walk through. */
  readonly trace?: Trace;
}

/** One line of the log. */
export interface LogEntry {
  /** From 1. */
  readonly retrieval: number;
  readonly file: string;
  /** For a table: the key, and how many rows were found if its bucket came back. */
  readonly key?: string;
  readonly rows?: number;
  readonly ok: boolean;
  readonly failure?: string;
  readonly rounds: number;
  readonly answerBytes: number;
  readonly latencyMs: number;
  /** Of the first round: the servers, and each one's query, or its id if it is long. */
  readonly servers: readonly number[];
  readonly queries: readonly unknown[];
}

/** One row of a server's full histogram, which is too long for the result. */
export interface HistogramRow {
  readonly phase: number;
  readonly server: number;
  readonly id: string;
  /** As JSON, if it is short. */
  readonly query?: string;
  readonly file: string;
  readonly measured: number;
  readonly expected?: number;
}
