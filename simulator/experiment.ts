/**
 * The entry point of `wpir simulate` and of the library's `simulate`. It checks the options, plans
 * a strategy for each policy, starts local servers unless the user has given running ones, makes
 * one run for each policy, and writes the results. Several policies make a sweep.
 */

import { randomInt } from "node:crypto";
import { findFile } from "../client/retrieval/names.ts";
import { Planner, type Policy } from "../client/retrieval/planner.ts";
import { DEFAULTS } from "../shared/defaults.ts";
import { bucketOf, prefixOf } from "../shared/formats/bucket.ts";
import type { OnProgress } from "../shared/progress.ts";
import type { SolverOptions } from "../theory/optimiser/highs.ts";
import { countQuerySets } from "../theory/strategy/enumerate.ts";
import { worstFindings } from "./audit/findings.ts";
import type { SimulationResult } from "./audit/result.ts";
import { type LocalCluster, startLocalCluster } from "./cluster/local-cluster.ts";
import { ResultsFolder } from "./report/results-folder.ts";
import { KeyChooser } from "./run/keys.ts";
import {
  hasTable,
  requireConsistent,
  requireFitting,
  type SimulationOptions,
} from "./run/options.ts";
import { FALSE_ALARM_RATE, type Run, runSimulation } from "./run/run.ts";
import { storeToSimulate } from "./store.ts";

/** What the command line passes besides the options: callbacks for progress, and text to record. */
export interface ExperimentHooks extends SolverOptions {
  /**
   * Called once the options are checked and the strategies found, before any file or process is
   * made.
   */
  readonly onPlanned?: () => void;
  /** A table is read once to plan its store, and once to take keys from it. */
  readonly onReading?: OnProgress;
  readonly onSampling?: OnProgress;
  readonly onEncoding?: OnProgress;
  readonly onRetrieving?: OnProgress;
  /** The command line, for the results to say how to repeat them. A random seed is added to it. */
  readonly command?: string;
  /** The contents of the strategy file, if one was given, to be recorded in run.json. */
  readonly strategyFile?: object;
}

/** What `--json` and run.json say. A single run's document is its result; a sweep's lists them. */
export function documentOf(results: readonly SimulationResult[]): object {
  const first = results[0]!;
  if (results.length === 1) return first;
  const passed = results.every((result) => result.passed);
  return {
    version: first.version,
    seed: first.seed,
    passed,
    findings: worstFindings(results),
    falseAlarmRate: FALSE_ALARM_RATE,
    runs: results,
  };
}

/** The parameters for run.json: the options with their defaults filled in, and without secrets. */
function parametersOf(
  options: SimulationOptions,
  policies: readonly Policy[],
  { M, N, K, field, seed }: SimulationResult,
): object {
  const { token, ca, out, ...rest } = options;
  const isGenerated = options.folder === undefined && !options.servers && !hasTable(options);
  const fileSize = isGenerated ? (options.fileSize ?? DEFAULTS.fileSize) : undefined;
  const retrievals = options.exhaustive ? undefined : (options.retrievals ?? DEFAULTS.retrievals);
  const budgets = policies.flatMap((policy) =>
    "budget" in policy
      ? [{ ...policy, budget: undefined, [policy.budget.kind]: policy.budget.amount }]
      : [],
  );
  return { ...rest, M, N, K, field, seed, fileSize, retrievals, budgets };
}

export async function runExperiment(
  options: SimulationOptions,
  policies: readonly Policy[],
  hooks: ExperimentHooks = {},
): Promise<SimulationResult[]> {
  requireConsistent(options, policies.length);
  const store = await storeToSimulate(options, policies, hooks.onReading);
  requireFitting(options, policies, store);
  const { want } = options;
  const wanted =
    want === undefined
      ? undefined
      : store.isTable
        ? bucketOf(prefixOf(want), store.M)
        : findFile(store.files, want);
  const planners = policies.map((policy) => new Planner(policy, store, hooks));
  const totals: number[] = [];
  for (const planner of planners) {
    const strategy = await planner.plan(store.live);
    totals.push(
      options.exhaustive ? countQuerySets(strategy) : (options.retrievals ?? DEFAULTS.retrievals),
    );
  }
  hooks.onPlanned?.();

  const { seed = randomInt(2 ** 31), out } = options;
  const folder = out === undefined ? undefined : new ResultsFolder(out);
  let local: LocalCluster | undefined;
  try {
    const keys = store.isTable
      ? await KeyChooser.open(
          store,
          store.input,
          { seed, want, retrievals: totals[0]! },
          hooks.onSampling,
        )
      : undefined;
    local = store.encode && (await startLocalCluster(store.encode, options, hooks.onEncoding));
    const runs: Run[] = [];
    for (const [at, planner] of planners.entries()) {
      const run = await runSimulation(local?.urls ?? options.servers!, planner, {
        ...options,
        policy: policies[at]!,
        seed,
        retrievals: totals[at]!,
        M: store.M,
        wanted,
        keys,
        isLocal: local !== undefined,
        shardBytes: store.layout.shardBytes,
        token: local?.token ?? options.token,
        // A sweep has one verdict, so its runs share the allowed chance of a false alarm.
        falseAlarmRate: FALSE_ALARM_RATE / planners.length,
        kill: (server: number): Promise<void> => local!.servers[server - 1]!.kill(),
        onRetrieval(entry, total): void {
          folder?.log(at + 1, entry);
          hooks.onRetrieving?.(at + entry.retrieval / total, planners.length);
        },
      });
      runs.push(run);
    }
    await local?.stop();

    const results = runs.map(({ result }) => result);
    const command =
      hooks.command &&
      (options.seed === undefined ? `${hooks.command} --seed ${seed}` : hooks.command);
    const parameters = {
      ...parametersOf(options, policies, results[0]!),
      strategy: hooks.strategyFile,
    };
    await folder?.write(runs, { ...documentOf(results), parameters, command }, command);
    return results;
  } finally {
    await local?.stop();
    folder?.discard();
  }
}
