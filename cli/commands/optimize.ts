/**
 * `wpir optimize` finds the strategy with the best rate within a leakage budget, or with the least
 * leakage at a given rate, and prints its figures. With `--strategy` it describes a saved strategy
 * instead. A table's strategy needs no search, and its costs at every budget are shown beside it. The
 * command only calculates, and contacts no server. cli/plan-summary.ts and cli/table-summary.ts make
 * the text.
 */
import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import { requireMadeFor } from "../../client/retrieval/refusals.ts";
import {
  boundFigures,
  byteFigures,
  folderFigures,
  type PlannedStore,
  plannedStoreOf,
} from "../../library/planning.ts";
import { timeFigures } from "../../library/timing.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError } from "../../shared/errors.ts";
import { reconcile } from "../../shared/given.ts";
import { parseFraction } from "../../shared/text.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { normaliseLeakage } from "../../theory/optimiser/curve.ts";
import { strategyDocument } from "../../theory/optimiser/file.ts";
import type { Optimum } from "../../theory/optimiser/optimise.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import type { Recipe } from "../../theory/schemes/scheme.ts";
import { listCrowds, rateAtZero } from "../../theory/strategy/costs.ts";
import { listQueries } from "../../theory/strategy/list-queries.ts";
import { shown } from "../../theory/strategy/measures.ts";
import { demandsIn } from "../../theory/strategy/setting.ts";
import { fixedBy, type UserRequest } from "../../theory/strategy/strategy.ts";
import { summaryStream, writeOutput } from "../files.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import {
  addPolicyFlags,
  budgetsOf,
  type PolicyFlags,
  recipeOf,
  tablePoliciesOf,
} from "../flags/policy.ts";
import { addPlanningFlags, addShapeFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { addTableFlags, type TableFlags, tableOptionsOf } from "../flags/table.ts";
import { type OptimizeDocument, queryLines, showPlan } from "../plan-summary.ts";
import { solverProgress, withProgress } from "../progress.ts";
import { showTablePlan } from "../table-summary.ts";
import { report, warn } from "../terminal.ts";

interface Flags extends ShapeFlags, TableFlags, PolicyFlags, JsonFlag {
  readonly out?: string;
  readonly bound?: boolean;
  readonly prove?: boolean;
  readonly queries?: boolean;
}

/** Reads the table, unless the flags name none. */
async function tableIn(path: string | undefined, flags: Flags): Promise<PlannedStore | undefined> {
  const table = tableOptionsOf(path, flags);
  if (!table) return undefined;
  tablePoliciesOf(flags);
  if (flags.out !== undefined)
    throw new InputError(
      "a table has no strategy to save with --out: its queries follow from --leakage alone",
      { advice: "give that to lookup, or use --json to keep these figures" },
    );
  const { plannedTableOf } = await import("../../library/table-planning.ts");
  const options = { ...givenShape(flags), ...demandsIn(flags), ...table, link: flags.link };
  return withProgress("reading", (onProgress) =>
    plannedTableOf({ ...options, onProgress, onWarning: warn }, budgetsOf(flags)[0]!),
  );
}

/**
 * The best strategy for the flags, or the one in the strategy file, with the store that it is
 * planned for.
 */
async function findOptimum(
  folder: string | undefined,
  flags: Flags,
): Promise<Optimum & { subject: PlannedStore }> {
  const table = await tableIn(folder, flags);
  const recipe = recipeOf(flags);
  const strategy = recipe && realise(recipe);
  const given = reconcile(
    givenShape(flags),
    strategy ? fixedBy(strategy) : {},
    "the strategy file",
  );
  const subject =
    table ??
    plannedStoreOf({ ...flags, ...given, folder, onWarning: warn }, strategy?.setting.layout);
  const { setting } = subject;
  const [scheme = DEFAULTS.scheme] = flags.scheme ?? [];
  if (!strategy)
    return { subject, ...(await choose(scheme, setting, budgetsOf(flags)[0]!, solverProgress())) };
  if (folder !== undefined) requireMadeFor(strategy, setting);
  return { recipe, strategy, subject };
}

/**
 * The rate or leakage that a strategy file states, as a number or a fraction such as "1/3", if it
 * does.
 */
function statedFigure(key: "rate" | "leakageBits", { stated }: Recipe): number | undefined {
  const given = stated?.[key];
  if (given === undefined) return undefined;
  const figure = typeof given === "string" ? parseFraction(given) : given;
  if (typeof figure === "number" && !Number.isNaN(figure)) return figure;
  throw new InputError(
    `--prove cannot check the strategy file's "${key}": expected a number, such as 0.25 or "1/3", got ${JSON.stringify(given)}`,
  );
}

/**
 * For `--prove`: checks the strategy's claimed rate and leakage, and that it keeps the budget and
 * demands that were asked for. If a strategy file states a rate or a leakage, that is the claim
 * which is checked, so a wrong figure in the file fails the proof.
 */
async function proofOf(
  { strategy, recipe }: Optimum,
  request: UserRequest | undefined,
): Promise<Pick<OptimizeDocument, "proof" | "noProofReason" | "brokenRequest">> {
  const { proveRequest } = await import("../../theory/proof/prove.ts");
  const leakageBits = statedFigure("leakageBits", recipe) ?? strategy.figures.leakageBits;
  const rate = statedFigure("rate", recipe) ?? strategy.rate;
  const figures = { ...strategy.figures, leakageBits };
  const proof = proveRequest({ ...strategy, rate, figures, request });
  if (!("reason" in proof)) return { proof };
  return { proof: null, [proof.isBroken ? "brokenRequest" : "noProofReason"]: proof.reason };
}

async function run(folder: string | undefined, flags: Flags): Promise<void> {
  const summaries = summaryStream(flags);
  // The solver, HiGHS, is WebAssembly. By default V8 starts to optimise much of it in the
  // background during even a short solve, and the process cannot exit until that is done. This
  // raises the amount of work after which a function is optimised.
  setFlagsFromString("--wasm-tiering-budget=50000000");
  const { strategy, recipe, certificate, programme, subject } = await findOptimum(folder, flags);
  const queries = flags.queries ? listQueries(strategy) : undefined;
  if (flags.out !== undefined) {
    // The JSON is indented, but each list of whole numbers is put back on one line, to be readable.
    const text = JSON.stringify(strategyDocument(recipe, strategy), null, 2);
    await writeOutput(
      flags.out,
      `${text.replace(/\[[\s\d,]+\]/g, (list) => list.replace(/\s/g, ""))}\n`,
    );
  }
  const { scheme, setting, rate, figures } = strategy;
  const { M, N, K } = setting;
  const budget = flags.strategy === undefined ? budgetsOf(flags)[0] : undefined;
  const crowds = listCrowds(strategy);
  const plan: OptimizeDocument = {
    ...{ scheme, M, N, K, rate, ...shown(figures) },
    ...(crowds && setting.asked),
    ...(setting.isTable && { repeatable: true }),
    normalisedLeakage: normaliseLeakage(figures.leakageBits, M),
    repeatLeakageBits: strategy.repeatLeakageBits,
    capacity: rateAtZero(strategy),
    ...byteFigures(strategy, subject, flags),
    ...(flags.link !== undefined && { time: await timeFigures(flags.link, strategy, subject) }),
    certificate,
    programme,
    ...(await folderFigures(strategy, budget)),
    ...subject.table,
    ...(flags.bound && (await boundFigures(strategy, budget, solverProgress()))),
    crowds,
    queries,
    ...(flags.prove && (await proofOf({ strategy, recipe }, budget && { budget, demands: flags }))),
  };
  const text = (): string[] => [
    ...(subject.table ? showTablePlan(plan, flags.buckets !== undefined) : showPlan(plan)),
    ...queryLines(plan),
  ];
  report(flags.json, plan, text, summaries);
  if (plan.proof?.passed === false || plan.brokenRequest) process.exitCode = 1;
}

export function define(command: Command): void {
  addShapeFlags(
    command.argument("[dir|table]", "plan for this folder's files, packed, or for this table"),
  );
  addPlanningFlags(command);
  addTableFlags(command);
  addPolicyFlags(command);
  command.optionsGroup("Output:").option("--bound", "show how near the best possible rate this is");
  command.option("--prove", "prove its leakage and rate, and exit 1 if a claim is false");
  command.option("--queries", "list one server's P(q|m) for every query and file, if they are few");
  command.option("--out <file>", "save the strategy, for --strategy");
  addJsonAndExamples(
    command,
    "optimize ./photos --leakage 3",
    "optimize words.csv --key word --link 4g",
    "optimize -M 3 -N 5 -K 3 --leakage 0.6",
    "optimize -M 4 -N 3 -K 2 --scheme olr --rate 0.6 --out olr.json",
  ).action(run);
}
