/** One simulation against running servers: retrieve many times, count everything, and judge. */

import { setImmediate, setTimeout } from "node:timers/promises";
import { pipelinedLink, pooledLink } from "../../client/node/pooled-link.ts";
import type { Cluster } from "../../client/retrieval/cluster.ts";
import type { Planner, Policy } from "../../client/retrieval/planner.ts";
import type { OpenLink } from "../../client/transport/link.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import { lineOf } from "../../shared/line.ts";
import { smallest, sum } from "../../shared/numbers.ts";
import { VERSION } from "../../shared/version.ts";
import { bytesPerUnit, downloadAtZero } from "../../theory/strategy/costs.ts";
import { querySets } from "../../theory/strategy/enumerate.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import { secondsFor, trafficOf } from "../../theory/strategy/time.ts";
import { answerQuestions } from "../audit/findings.ts";
import { judgePhase, statisticalChecks, UNJUDGED } from "../audit/judge.ts";
import { expectationOf } from "../audit/judge-cost.ts";
import type { Design } from "../audit/query-table.ts";
import type { HistogramRow, LogEntry, SimulationResult } from "../audit/result.ts";
import { SentRequests } from "../audit/sent.ts";
import { emulated } from "../line/emulated.ts";
import { inFlightFor } from "../line/timing.ts";
import type { SimulationOptions } from "./options.ts";
import { judgePolicy, requestIn } from "./promises.ts";
import { Session } from "./session.ts";
import type { Attempt, Tally } from "./tally.ts";

export const FALSE_ALARM_RATE = 1e-3;
/** The retrievals among which the one to show is chosen. */
const TRACE_CANDIDATES = 64;
const MAX_EVENTS = 20;

export interface RunOptions extends SimulationOptions {
  /** What the planner was given. The verdict reads it from here, and does not ask the planner. */
  readonly policy: Policy;
  readonly seed: number;
  /** In an exhaustive run, the number of sets of queries. */
  readonly retrievals: number;
  readonly M: number;
  /** The column of `want`. */
  readonly wanted?: number;
  /** This run's share of the false alarms, where several runs make one verdict. */
  readonly falseAlarmRate?: number;
  /** The servers were started for this run, so no proxy stands before them. */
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

/** A server that sums a large shard gains nothing from more queries at once. */
const concurrencyOf = ({ shardBytes, concurrency }: RunOptions): number =>
  concurrency ?? (shardBytes > 32 * MiB ? 2 : 32);

function linkFor({ isLocal, shardBytes, link }: RunOptions): OpenLink {
  if (link !== undefined) return emulated(pooledLink);
  return isLocal && shardBytes <= 256 * KiB ? pipelinedLink : pooledLink;
}

/** A phase is expected to last until the next kill. */
function designOf(
  { M, retrievals, kills = [], wanted, exhaustive }: RunOptions,
  retrieval: number,
): Design {
  const ends = [retrievals, ...kills.map(({ after }) => after)].filter((end) => end >= retrieval);
  return { M, planned: smallest(ends) - retrieval + 1, want: wanted, exhaustive };
}

/**
 * Runs retrievals side by side but counts them in order, so that concurrency changes no count.
 * Those on a line start `gapMs` apart: in step, they would queue for the processors, and time that.
 */
async function runRetrievals(
  cluster: Cluster,
  tally: Tally,
  sent: SentRequests,
  options: RunOptions,
  gapMs: number | undefined,
  attempt: (number: number) => Promise<Attempt>,
): Promise<void> {
  const { retrievals: total, kills = [], corrupt = [], onRetrieval } = options;
  const faulty = new Set(corrupt);
  const running: Promise<Attempt>[] = [];
  async function drainTo(limit: number): Promise<void> {
    while (running.length > limit) {
      const made = await running.shift()!;
      sent.record(made);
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
    // One at a time until a fault is noticed, so that the seed decides which retrieval meets it.
    const isFaulty = faulty.size > 0 && cluster.servers.some(({ index }) => faulty.has(index));
    const capacity = isFaulty ? 1 : concurrencyOf(options);
    if (gapMs && done > 0 && capacity > 1) await setTimeout(gapMs);
    // With no line, wait until half is free: work done in bursts finds the caches warm.
    if (running.length >= capacity) await drainTo(gapMs ? capacity - 1 : capacity >> 1);
    // Retrievals that fail before they send anything would never let a signal in.
    if (tally.counts.failures > 0) await setImmediate();
    const job = attempt(done + 1);
    // A failure is thrown when its turn comes.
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
  cluster.requireTemporaryFolder();
  const strategy = await session.strategy();
  const sets = exhaustive ? querySets(strategy) : undefined;
  const line = options.link === undefined ? undefined : lineOf(options.link);
  session.line = line;
  const traffic = line && trafficOf(strategy, cluster.layout, want);
  const concurrency =
    options.concurrency ??
    (line ? inFlightFor(line, traffic!, options.shardBytes) : concurrencyOf(options));
  const gapMs = line && (1000 * secondsFor(line, traffic!)) / concurrency;
  const attempt = (number: number): Promise<Attempt> =>
    session.attempt({
      wanted: want,
      outcome: sets?.next().value,
      isTraced: number <= TRACE_CANDIDATES,
    });

  const sent = new SentRequests(cluster, planner, requestIn(policy).demands.collude ?? 1);
  const start = performance.now();
  await runRetrievals(cluster, tally, sent, { ...options, concurrency }, gapMs, attempt);
  const measured = {
    ...tally.measured(),
    manifestBytes,
    seconds: (performance.now() - start) / 1000,
  };
  const books = await Promise.all([...tally.accounts.values()].map((account) => account.close()));

  // Bonferroni: the checks share the false alarms equally, whatever their dependence.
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
    ...books.map(({ check }) => check),
    ...(judged.length > 0 ? judged.flatMap((phase) => phase.checks) : UNJUDGED),
    ...(await judgePolicy(policy, planner, N, sent.strategies, proofs)),
    ...sent.checks(),
  ];
  const { retrievals } = tally.counts;
  const phases = judged.map((phase) => phase.result);
  const unjudged =
    phases.length > 0 &&
    tally.phases[0]!.strategy !== strategy &&
    strategy.choices.some(({ value }) => value.crowd.kind === "custom");
  const expected = expectationOf({ strategy, design: designOf(options, 1) });
  const measuredBytes = (measured.wireBytes - manifestBytes + measured.uploadBytes) / retrievals;
  const { layout } = cluster;
  const perfectBytes = downloadAtZero(strategy) * bytesPerUnit(strategy, layout);
  const result: SimulationResult = {
    version: VERSION,
    scheme: strategy.scheme,
    M,
    N,
    K,
    field,
    packed: layout.isPacked,
    storeId,
    seed,
    ...tally.counts,
    passed: checks.every(({ status }) => status !== "failed"),
    findings: answerQuestions({ M, retrievals, files: tally.files.size, phases, checks, unjudged }),
    falseAlarmRate,
    confidence: 1 - alpha,
    expected,
    measured,
    traffic: {
      measuredBytes,
      zeroLeakageBytes: measuredBytes - measured.answerBytes / retrievals + perfectBytes,
    },
    time: line && tally.timing.result(line, traffic!, Math.min(total, concurrency)),
    servers: books.map(({ load }) => load),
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
    open: linkFor(options),
    concurrency: concurrencyOf(options),
  };
  const session = await Session.open(urls, planner, settings, (at) => designOf(options, at));
  return runOn(session, options, events).finally(() => session.cluster.close());
}
