/**
 * One run of a simulation, against servers that are already listening. It makes many retrievals
 * with the real client, counts what was sent and received, and then judges the counts against
 * theory. The retrievals that share one set of live servers are a phase, and each phase is judged
 * on its own. experiment.ts calls this once for each policy.
 */

import { setImmediate, setTimeout } from "node:timers/promises";
import { NODE } from "../../client/node/platform.ts";
import { pipelinedLink, pooledLink } from "../../client/node/pooled-link.ts";
import type { Cluster } from "../../client/retrieval/cluster.ts";
import type { Planner, Policy } from "../../client/retrieval/planner.ts";
import type { OpenLink } from "../../client/transport/link.ts";
import { requireTable } from "../../shared/formats/manifest.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import { lineOf } from "../../shared/line.ts";
import { smallest, sum } from "../../shared/numbers.ts";
import { VERSION } from "../../shared/version.ts";
import { tableCrowdOf } from "../../theory/optimiser/table.ts";
import { tableCosts } from "../../theory/optimiser/table-costs.ts";
import { bytesPerUnit, downloadAtZero } from "../../theory/strategy/costs.ts";
import { querySets } from "../../theory/strategy/enumerate.ts";
import { demandsIn, type Setting } from "../../theory/strategy/setting.ts";
import { secondsFor, trafficOf } from "../../theory/strategy/time.ts";
import { answerQuestions } from "../audit/findings.ts";
import { judgePhase, statisticalChecks, UNJUDGED } from "../audit/judge.ts";
import { expectationOf } from "../audit/judge-cost.ts";
import type { Design } from "../audit/query-table.ts";
import type { HistogramRow, LogEntry, SimulationResult } from "../audit/result.ts";
import { SentRequests } from "../audit/sent.ts";
import { inFlightFor } from "../line/timing.ts";
import type { KeyChooser } from "./keys.ts";
import { Lookups } from "./lookups.ts";
import type { SimulationOptions } from "./options.ts";
import { judgePolicy, requestIn } from "./promises.ts";
import { Session } from "./session.ts";
import type { Attempt, Tally } from "./tally.ts";

/** The most that the chance may be that any check fails although nothing is wrong. */
export const FALSE_ALARM_RATE = 1e-3;
/** The report walks through one retrieval in detail. It is chosen among the first so many. */
const TRACE_CANDIDATES = 64;
/** The most warnings about faults that a result lists. */
const MAX_EVENTS = 20;

export interface RunOptions extends SimulationOptions {
  /**
   * What the user asked for. The checks read it here and not from the planner, so that they can
   * catch a planner that departs from it.
   */
  readonly policy: Policy;
  readonly seed: number;
  /** In an exhaustive run, the number of sets of queries. */
  readonly retrievals: number;
  readonly M: number;
  /** The index of the file that `want` names. */
  readonly wanted?: number;
  /** For a table: the key that each retrieval looks up. */
  readonly keys?: KeyChooser;
  /** This run's share of the false alarms, where several runs make one verdict. */
  readonly falseAlarmRate?: number;
  /** The servers were started for this run, so there is no proxy between them and the client. */
  readonly isLocal?: boolean;
  readonly shardBytes: number;
  readonly kill: (server: number) => Promise<void>;
  readonly onRetrieval?: (entry: LogEntry, total: number) => void;
}

export interface Run {
  readonly result: SimulationResult;
  /** What each phase was planned for. */
  readonly settings: readonly Setting[];
  histogram(): Iterable<HistogramRow>;
}

/**
 * How many retrievals run at once. With a large shard the servers' summing is the bottleneck, so
 * more than 2 gain nothing.
 */
const concurrencyOf = ({ shardBytes, concurrency }: RunOptions): number =>
  concurrency ?? (shardBytes > 32 * MiB ? 2 : 32);

/**
 * How requests reach the servers. With small shards the time goes on HTTP itself, so requests are
 * pipelined, but only to local servers: a proxy might not support that.
 */
function linkFor({ isLocal, shardBytes, link }: RunOptions): OpenLink {
  if (link !== undefined) return pooledLink;
  return isLocal && shardBytes <= 256 * KiB ? pipelinedLink : pooledLink;
}

/** Describes the phase that begins at `retrieval`. It is expected to last until the next kill. */
function designOf(
  { M, retrievals, kills = [], wanted, exhaustive, keys }: RunOptions,
  retrieval: number,
): Design {
  const ends = [retrievals, ...kills.map(({ after }) => after)].filter((end) => end >= retrieval);
  const planned = smallest(ends) - retrieval + 1;
  return { M, isTable: keys !== undefined, planned, want: wanted, exhaustive };
}

/**
 * Runs several retrievals at once, but counts them in the order in which they began, so that
 * concurrency changes no count. On an emulated line they start `gapMs` apart. If they started
 * together they would queue for the processors, and that wait would be measured as well.
 */
async function runRetrievals(
  cluster: Cluster,
  tally: Tally,
  inspect: (made: Attempt) => void,
  options: RunOptions,
  gapMs: number | undefined,
  attempt: (number: number) => Promise<Attempt>,
): Promise<void> {
  const { retrievals: total, kills = [], corrupt = [], onRetrieval } = options;
  const faulty = new Set(corrupt);
  const running: Promise<Attempt>[] = [];
  /** Awaits and counts the oldest retrievals, until at most `limit` are still running. */
  async function drainTo(limit: number): Promise<void> {
    while (running.length > limit) {
      const made = await running.shift()!;
      inspect(made);
      const entry = tally.record(made);
      onRetrieval?.(entry, total);
    }
  }
  for (let done = 0; done < total; done++) {
    for (const kill of kills) {
      if (kill.after !== done) continue;
      await drainTo(0);
      await options.kill(kill.server);
      faulty.add(kill.server);
    }
    // While a faulty server is still in use, retrievals run one at a time. Then the seed, and not a
    // race, decides which retrieval meets the fault.
    const isFaulty = faulty.size > 0 && cluster.servers.some(({ index }) => faulty.has(index));
    const capacity = isFaulty ? 1 : concurrencyOf(options);
    if (gapMs && done > 0 && capacity > 1) await setTimeout(gapMs);
    // Without an emulated line, wait until half of the retrievals have ended. Starting them in
    // bursts is faster, because the processor's caches stay warm.
    if (running.length >= capacity) await drainTo(gapMs ? capacity - 1 : capacity >> 1);
    // A retrieval that fails before it sends anything never yields to the event loop. Yield here,
    // so that Ctrl-C still works.
    if (tally.counts.failures > 0) await setImmediate();
    const job = attempt(done + 1);
    // An error is thrown when `drainTo` awaits this job. Until then it must not count as unhandled.
    job.catch(() => {});
    running.push(job);
  }
  await drainTo(0);
}

async function runOn(session: Session, options: RunOptions, events: string[]): Promise<Run> {
  const { cluster, tally, planner } = session;
  const { policy, seed, exhaustive, corrupt = [], falseAlarmRate = FALSE_ALARM_RATE } = options;
  const { M, N, K, field, storeId } = cluster.manifest;
  const { retrievals: total, wanted: want } = options;
  const manifestBytes = cluster.wireBytes;
  const strategy = await session.strategy();
  const lookups = options.keys && new Lookups(requireTable(cluster.manifest), options.keys);
  cluster.requireTemporaryFolder(1, lookups ? tableCrowdOf(strategy) : M);
  const sets = exhaustive ? querySets(strategy) : undefined;
  const line = options.link === undefined ? undefined : lineOf(options.link);
  session.line = line;
  const traffic = line && trafficOf(strategy, cluster.layout, want);
  const concurrency =
    options.concurrency ??
    (line ? inFlightFor(line, traffic!, options.shardBytes) : concurrencyOf(options));
  const gapMs = line && (1000 * secondsFor(line, traffic!)) / concurrency;
  const attempt = (number: number): Promise<Attempt> =>
    lookups?.attempt(session, number, number <= TRACE_CANDIDATES) ??
    session.attempt({
      wanted: want,
      outcome: sets?.next().value,
      isTraced: number <= TRACE_CANDIDATES,
    });

  const sent = new SentRequests(cluster, planner, requestIn(policy).demands.collude ?? 1);
  function inspect(made: Attempt): void {
    sent.record(made);
    lookups?.record(made.lookup!);
  }
  const start = performance.now();
  await runRetrievals(cluster, tally, inspect, { ...options, concurrency }, gapMs, attempt);
  const measured = {
    ...tally.measured(),
    manifestBytes,
    seconds: (performance.now() - start) / 1000,
  };
  const accounts = await Promise.all(
    [...tally.accounts.values()].map((account) => account.close()),
  );

  // Each statistical check gets an equal share of the allowed chance of a false alarm. By the union
  // bound (Bonferroni's correction) that is safe however the checks depend on each other.
  const alpha = falseAlarmRate / Math.max(1, sum(tally.phases.map(statisticalChecks)));
  const judged = tally.phases.map((phase) => judgePhase(phase, alpha));
  const proofs = new Map(
    judged.map(({ result }, at) => [
      tally.phases[at]!.strategy,
      result.audit ?? result.noProofReason!,
    ]),
  );
  const checks = [
    ...tally.checks(corrupt),
    ...(lookups ? [lookups.check()] : []),
    ...accounts.map(({ check }) => check),
    ...(judged.length > 0 ? judged.flatMap((phase) => phase.checks) : UNJUDGED),
    ...(await judgePolicy(policy, planner, N, sent.strategies, proofs)),
    ...sent.checks(),
  ];
  const { retrievals } = tally.counts;
  const phases = judged.map((phase) => phase.result);
  // A sampler that the user wrote has sent queries, but a fault replaced it before any phase began.
  const unjudged =
    phases.length > 0 &&
    tally.phases[0]!.strategy !== strategy &&
    strategy.choices.some(({ value }) => value.crowd.kind === "custom");
  const expected = expectationOf({ strategy, design: designOf(options, 1) });
  const measuredBytes = (measured.wireBytes - manifestBytes + measured.uploadBytes) / retrievals;
  const { layout } = cluster;
  const zeroLeakageAnswerBytes = downloadAtZero(strategy) * bytesPerUnit(strategy, layout);
  const table = lookups?.result(Math.log2(M / tableCrowdOf(strategy)));
  // In a table, leakage shortens the queries much more than the answers, so the upload is compared too.
  const savedUploadBytes = table
    ? tableCosts(
        { M, N, K, field, bucketBytes: table.bucketBytes },
        demandsIn(strategy.setting),
        [0],
      )[0]!.uploadBytes - trafficOf(strategy, layout).up
    : 0;
  const result: SimulationResult = {
    version: VERSION,
    scheme: strategy.scheme,
    M,
    N,
    K,
    field,
    packed: layout.isPacked,
    ...(table && { table }),
    storeId,
    seed,
    ...tally.counts,
    passed: checks.every(({ status }) => status !== "failed"),
    findings: answerQuestions({
      M,
      retrievals,
      files: tally.files.size,
      table,
      phases,
      checks,
      unjudged,
    }),
    falseAlarmRate,
    confidence: 1 - alpha,
    expected,
    measured,
    traffic: {
      measuredBytes,
      zeroLeakageBytes:
        measuredBytes -
        measured.answerBytes / retrievals +
        zeroLeakageAnswerBytes +
        savedUploadBytes,
    },
    time: line && tally.timing.result(line, traffic!, Math.min(total, concurrency), manifestBytes),
    servers: accounts.map(({ load }) => load),
    phases,
    checks,
    events,
    trace: tally.trace,
  };
  const settings = tally.phases.map((phase) => phase.strategy.setting);
  return { result, settings, histogram: (): Iterable<HistogramRow> => tally.histogram() };
}

export async function runSimulation(
  urls: readonly string[],
  planner: Planner,
  options: RunOptions,
): Promise<Run> {
  const events: string[] = [];
  function onWarning(message: string): void {
    if (events.includes(message) || events.length >= MAX_EVENTS) return;
    events.push(message);
    options.onWarning?.(message);
  }
  const settings = {
    ...options,
    onWarning,
    platform: NODE,
    open: linkFor(options),
    concurrency: concurrencyOf(options),
  };
  const session = await Session.open(urls, planner, settings, (at) => designOf(options, at));
  return runOn(session, options, events).finally(() => session.cluster.close());
}
