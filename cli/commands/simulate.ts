/**
 * `wpir simulate` makes many retrievals from real servers, which it starts itself unless `--server`
 * names running ones. It compares the measured rate and leakage with what the strategy claims, and
 * exits 1 if a check fails. This file reads the flags, simulator/experiment.ts does the run, and
 * cli/summary.ts makes the text.
 */
import type { Command } from "commander";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError } from "../../shared/errors.ts";
import { documentOf, runExperiment } from "../../simulator/experiment.ts";
import type { SimulationOptions } from "../../simulator/run/options.ts";
import { strategyDocument } from "../../theory/optimiser/file.ts";
import { realise } from "../../theory/optimiser/recipe.ts";
import { addClientFlags, type ClientFlags, clusterOptionsOf } from "../flags/client.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import {
  addPolicyFlags,
  type PolicyFlags,
  policiesOf,
  recipeOf,
  tablePoliciesOf,
} from "../flags/policy.ts";
import { addLinkFlag, addStoreFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { addTableFlags, type TableFlags, tableOptionsOf } from "../flags/table.ts";
import { solverProgress, withProgress } from "../progress.ts";
import { isInterrupted, trapSignals } from "../signals.ts";
import { summarise } from "../summary.ts";
import { commandLine, report } from "../terminal.ts";
import { delay, kill, listOf, SPLIT_DELAY, wholeNumber } from "../values.ts";

interface Flags
  extends ShapeFlags,
    TableFlags,
    PolicyFlags,
    ClientFlags,
    JsonFlag,
    Pick<
      SimulationOptions,
      "retrievals" | "exhaustive" | "want" | "seed" | "concurrency" | "corrupt" | "out"
    > {
  readonly kill?: SimulationOptions["kills"];
  readonly delay?: SimulationOptions["delays"];
  readonly restart: boolean;
}

function optionsOf(folder: string | undefined, flags: Flags): SimulationOptions {
  const { fileSize, packed, retrievals, exhaustive, want, seed, concurrency, corrupt, out } = flags;
  return {
    ...givenShape(flags),
    ...clusterOptionsOf(flags),
    ...{ folder, fileSize, packed, retrievals, exhaustive, want, seed, concurrency, corrupt, out },
    exclude: flags.exclude,
    excludeFrom: flags.excludeFrom,
    servers: flags.server,
    link: flags.link,
    kills: flags.kill,
    delays: flags.delay,
    noRestart: !flags.restart,
  };
}

async function run(path: string | undefined, flags: Flags): Promise<void> {
  if (flags.out === "-")
    throw new InputError("--out names a folder here", { advice: "for stdout, use --json" });
  const table = tableOptionsOf(path, flags);
  const options = { ...optionsOf(table ? undefined : path, flags), ...table };
  const recipe = table ? undefined : recipeOf(flags);
  const strategy = recipe && realise(recipe);
  const policies = strategy ? [{ strategy }] : (table ? tablePoliciesOf : policiesOf)(flags);
  const results = await withProgress("reading", (onReading) =>
    withProgress("choosing keys", (onSampling) =>
      withProgress("encoding", (onEncoding) =>
        withProgress("retrieving", (onRetrieving) =>
          runExperiment(options, policies, {
            ...solverProgress(),
            onPlanned: trapSignals,
            onReading,
            onSampling,
            onEncoding,
            onRetrieving,
            command: commandLine(),
            strategyFile: strategy && strategyDocument(recipe, strategy),
          }),
        ),
      ),
    ),
  );
  if (isInterrupted()) return;
  const saved =
    flags.out === undefined ? [] : [`report: ${flags.out.replace(/\/+$/, "")}/report.html`];
  report(flags.json, documentOf(results), () => [...summarise(results), ...saved]);
  if (!results.every(({ passed }) => passed)) process.exitCode = 1;
}

export function define(command: Command): void {
  addStoreFlags(command);
  addTableFlags(command);
  addPolicyFlags(command, true);
  addClientFlags(command, "Running servers, instead of new ones:");
  command
    .optionsGroup("Faults, each repeatable:")
    .option("--kill <server@count>", "kill a server after this many retrievals", listOf(kill))
    .option(
      "--corrupt <server>",
      "make a server change a symbol of every answer",
      listOf(wholeNumber),
    )
    .option(
      "--delay <[server@]time>",
      "make one server, or all, wait before answering, as 50ms or 2@1s",
      listOf(delay, SPLIT_DELAY),
    )
    .optionsGroup("Run:")
    .option("--retrievals <count>", `how many (default: ${DEFAULTS.retrievals})`, wholeNumber)
    .option(
      "--exhaustive",
      "instead of sampling, send every distinct set of queries for every file",
    )
    .option(
      "--want <name>",
      "always retrieve this file, or look up this key (default: a uniform choice)",
    )
    .option(
      "--seed <number>",
      "seed the random choices, to repeat a run (default: random, and printed)",
      wholeNumber,
    )
    .option(
      "--concurrency <count>",
      "retrievals at once (default: 32, or 2 for large shards)",
      wholeNumber,
    )
    .option("--no-restart", "count a fault as a failure rather than start again");
  addLinkFlag(command, "measure seconds on an emulated line");
  command
    .optionsGroup("Output:")
    .option("--out <dir>", "write report.html, run.json, a log and CSV files");
  addJsonAndExamples(
    command,
    "simulate -M 3 -N 5 -K 3 --leakage 0.6 --out results",
    "simulate --scheme olr,pattern --leakage 0,0.3,0.6 --out results",
    "simulate ./photos --packed --leakage 1 --kill 2@500 --corrupt 4",
    "simulate words.csv --key word --leakage 0,4,8 --out results",
  ).action(run);
}
