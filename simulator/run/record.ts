/** What `--json` and run.json say of an experiment. */

import type { Policy } from "../../client/retrieval/planner.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { worstFindings } from "../audit/findings.ts";
import type { SimulationResult } from "../audit/result.ts";
import type { SimulationOptions } from "./options.ts";
import { FALSE_ALARM_RATE } from "./run.ts";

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

/** The options with their defaults, and without secrets. */
export function parametersOf(
  options: SimulationOptions,
  policies: readonly Policy[],
  { M, N, K, field, seed }: SimulationResult,
): object {
  const { token, ca, out, ...rest } = options;
  const isGenerated = options.folder === undefined && !options.servers;
  const fileSize = isGenerated ? (options.fileSize ?? DEFAULTS.fileSize) : undefined;
  const retrievals = options.exhaustive ? undefined : (options.retrievals ?? DEFAULTS.retrievals);
  const budgets = policies.flatMap((policy) =>
    "budget" in policy
      ? [{ ...policy, budget: undefined, [policy.budget.kind]: policy.budget.amount }]
      : [],
  );
  return { ...rest, M, N, K, field, seed, fileSize, retrievals, budgets };
}
