/** What `--json` and run.json say of an experiment. */

import type { Policy } from "../../client/retrieval/planner.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { worstFindings } from "../audit/questions.ts";
import type { SimulationResult } from "../audit/result.ts";
import { FALSE_ALARM_RATE } from "./run.ts";
import type { Settings } from "./settings.ts";

/** A single run's document is its result; a sweep's lists them. */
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

/** The settings with their defaults, and without secrets. */
export function parametersOf(
  settings: Settings,
  policies: readonly Policy[],
  { M, N, K, field, seed }: SimulationResult,
): object {
  const { token, ca, out, ...rest } = settings;
  const isGenerated = settings.folder === undefined && !settings.servers;
  const fileSize = isGenerated ? (settings.fileSize ?? DEFAULTS.fileSize) : undefined;
  const retrievals = settings.exhaustive ? undefined : (settings.retrievals ?? DEFAULTS.retrievals);
  const budgets = policies.flatMap((policy) =>
    "budget" in policy ? [{ ...policy, budget: undefined, ...policy.budget }] : [],
  );
  return { ...rest, M, N, K, field, seed, fileSize, retrievals, budgets };
}
