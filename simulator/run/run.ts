/** One simulation against running servers: retrieve many times, count everything, and judge. */

import { setImmediate } from "node:timers/promises";
import { Cluster, PRIVATE, type Transport } from "../../client/retrieval/cluster.ts";
import { findFile } from "../../client/retrieval/names.ts";
import type { Planner } from "../../client/retrieval/planner.ts";
import { type Retrieval, retrieve } from "../../client/retrieval/retrieve.ts";
import { pipelinedLink, pooledLink } from "../../client/transport/pooled-link.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import { lineOf } from "../../shared/line.ts";
import { smallest, sum } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { VERSION } from "../../shared/version.ts";
import { bytesPerUnit, downloadAtZero } from "../../theory/strategy/costs.ts";
import { countQuerySets, querySets, replaying } from "../../theory/strategy/enumerate.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import { trafficOf } from "../../theory/strategy/time.ts";
import type { Outcome } from "../../theory/strategy/walk.ts";
import { answerQuestions } from "../audit/findings.ts";
import { judgePhase, statisticalChecks, UNJUDGED } from "../audit/judge.ts";
import { expectationOf } from "../audit/judge-cost.ts";
import type { Design } from "../audit/query-table.ts";
import type { HistogramRow, LogEntry, SimulationResult } from "../audit/result.ts";
import { Tracer } from "../audit/trace.ts";
import { emulated, UserLine } from "../line/emulated.ts";
import { inFlightFor } from "../line/timing.ts";
import { Account } from "./account.ts";
import type { SimulationOptions } from "./options.ts";
import { type Attempt, Tally } from "./tally.ts";

export const FALSE_ALARM_RATE = 1e-3;
/** The retrievals among which the one to show is chosen. */
const TRACE_CANDIDATES = 64;
const MAX_EVENTS = 20;

export interface RunOptions extends SimulationOptions {
  readonly seed: number;
  readonly retrievals: number;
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

/** Links stay open between retrievals. Those that run at once get less memory each, but more in all. */
function transportFor(options: RunOptions): Transport {
  const isLight = options.isLocal && options.shardBytes <= 256 * KiB;
  return {
    link: options.link !== undefined ? emulated(pooledLink) : isLight ? pipelinedLink : pooledLink,
    answerMemory: PRIVATE.answerMemory / Math.sqrt(concurrencyOf(options)),
  };
}

/** Runs retrievals side by side but counts them in order, so that concurrency changes no count. */
async function runRetrievals(
  cluster: Cluster,
  tally: Tally,
  options: RunOptions,
  total: number,
  attempt: (number: number) => Promise<Attempt>,
): Promise<void> {
  const { kills = [], corrupt = [], onRetrieval } = options;
  const faulty = new Set(corrupt);
  const running: Promise<Attempt>[] = [];
  async function drainTo(limit: number): Promise<void> {
    while (running.length > limit) {
      const entry = tally.record(await running.shift()!);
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
    // When full, wait until half is free: work done in bursts finds the caches warm.
    if (running.length >= capacity) await drainTo(capacity >> 1);
    // Retrievals that fail before they send anything would never let a signal in.
    if (tally.counts.failures > 0) await setImmediate();
    const job = attempt(done + 1);
    // A failure is thrown when its turn comes.
    job.catch(() => {});
    running.push(job);
  }
  await drainTo(0);
}

async function runOn(
  cluster: Cluster,
  planner: Planner,
  options: RunOptions,
  events: string[],
): Promise<Run> {
  const { seed, exhaustive, kills = [], corrupt = [], falseAlarmRate = FALSE_ALARM_RATE } = options;
  const { M, N, K, field, storeId, files } = cluster.manifest;
  const manifestBytes = cluster.wireBytes;
  cluster.requireTemporaryFolder();
  const servers = cluster.quorum();
  const strategy = await planner.plan(servers);
  const total = exhaustive ? countQuerySets(strategy) : options.retrievals;
  const want = options.want === undefined ? undefined : findFile(files, options.want);
  const sets = exhaustive ? querySets(strategy) : undefined;

  const line = options.link === undefined ? undefined : lineOf(options.link);
  const traffic = line && trafficOf(strategy, cluster.layout, want);
  const concurrency =
    options.concurrency ??
    (line ? inFlightFor(line, traffic!, options.shardBytes) : concurrencyOf(options));

  /** A phase is expected to last until the next kill. */
  function designAt(retrieval: number): Design {
    const ends = [total, ...kills.map(({ after }) => after)].filter((end) => end >= retrieval);
    return { M, planned: smallest(ends) - retrieval + 1, want, exhaustive };
  }

  /** Each retrieval has a random stream of its own. */
  async function attempt(number: number, set?: Outcome): Promise<Attempt> {
    const seeded = seededRandom(seed, number);
    const isPlanned = set?.queries.length === cluster.servers.length;
    const random = set && isPlanned ? replaying(set, seeded) : seeded;
    const wanted = set?.wanted ?? want ?? random.int(M);
    const tracer = number <= TRACE_CANDIDATES ? new Tracer(cluster, wanted) : undefined;
    const start = performance.now();
    const hooks = { noRestart: options.noRestart, listener: tracer };
    const work = (): Promise<Retrieval> => retrieve(cluster, planner, wanted, random, hooks);
    const [retrieval, stages] = line ? await new UserLine(line).carry(work) : [await work()];
    return { ...retrieval, number, wanted, tracer, stages, latencyMs: performance.now() - start };
  }

  const accounts = new Map(servers.map((server) => [server, new Account(server, options)]));
  const tally = new Tally(cluster, accounts, designAt, seed);
  await Promise.all([...accounts.values()].map((account) => account.open()));
  const start = performance.now();
  await runRetrievals(cluster, tally, { ...options, concurrency }, total, (at) =>
    attempt(at, sets?.next().value),
  );
  const measured = {
    ...tally.measured(),
    manifestBytes,
    seconds: (performance.now() - start) / 1000,
  };
  const books = await Promise.all([...accounts.values()].map((account) => account.close()));

  // Bonferroni: the checks share the false alarms equally, whatever their dependence.
  const alpha = falseAlarmRate / Math.max(1, sum(tally.phases.map(statisticalChecks)));
  const judged = tally.phases.map((phase) => judgePhase(phase, alpha));
  const checks = [
    ...tally.checks(corrupt),
    ...books.map(({ check }) => check),
    ...(judged.length > 0 ? judged.flatMap((phase) => phase.checks) : UNJUDGED),
  ];
  const { retrievals } = tally.counts;
  const phases = judged.map((phase) => phase.result);
  const unjudged =
    phases.length > 0 &&
    tally.phases[0]!.strategy !== strategy &&
    strategy.choices.some(({ value }) => value.crowd.kind === "own");
  const expected = expectationOf({ strategy, design: designAt(1) });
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
  const settings = { ...options, onWarning, cache: false };
  const cluster = await Cluster.connect(urls, settings, transportFor(options));
  return runOn(cluster, planner, options, events).finally(() => cluster.close());
}
