/**
 * `wpir deploy compose` and `wpir deploy kubernetes` print the configuration for a simulation in
 * containers: encoding, N servers, and a client that runs `simulate` against them. With
 * `--serve`, it is for one shard in real use. Nothing is started. This file checks the flags and
 * turns them into a `Deployment`, and cli/deploy/ writes that out. A claim is a Kubernetes
 * PersistentVolumeClaim: a volume in the cluster, with files that cannot be seen from here.
 */
import type { Command } from "commander";
import { contentsOf } from "../../services/store/contents.ts";
import { globMatcher, spellingsOf } from "../../services/store/glob.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError, requireInteger } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { flagOf, normaliseBudget } from "../../theory/strategy/budget.ts";
import { DEMAND_KEYS, DEMANDS, demandsIn, settingFor } from "../../theory/strategy/setting.ts";
import { requireApplicable, requireImageName, requireObjectName } from "../deploy/checks.ts";
import { composeFile } from "../deploy/compose.ts";
import { kubernetesObjects } from "../deploy/kubernetes.ts";
import { type DeployedStore, type Deployment, FILES, givenFlags } from "../deploy/plan.ts";
import { copiedRules, hostPath, mountedRules } from "../deploy/rules.ts";
import { shardObjects } from "../deploy/shard.ts";
import { deployedTable } from "../deploy/table.ts";
import { expanded, toYaml } from "../deploy/yaml.ts";
import { addJsonAndExamples, type JsonFlag, withExamples } from "../flags/common.ts";
import { refuseTables } from "../flags/no-table.ts";
import { addPolicyFlags, budgetsOf, type PolicyFlags, tablePoliciesOf } from "../flags/policy.ts";
import { addContentFlags, addShapeFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import {
  addShardServiceFlags,
  type ShardServiceFlags,
  shardServiceOf,
} from "../flags/shard-service.ts";
import { addTableFlags, type TableFlags, tableOptionsOf } from "../flags/table.ts";
import { solverProgress } from "../progress.ts";
import { commandLine, report, warn } from "../terminal.ts";
import { wholeNumber } from "../values.ts";

interface Flags extends ShardServiceFlags, ShapeFlags, TableFlags, PolicyFlags, JsonFlag {
  readonly retrievals?: number;
  readonly image?: string;
  readonly claim?: string;
}

/**
 * Lists the files and chooses a strategy as the containers will, so that bad flags are refused now,
 * and not later in a container's log.
 */
async function deployedFiles(flags: Flags, folder?: string): Promise<DeployedStore> {
  const { scheme, claim, fileSize, packed, exclude = [], excludeFrom = [] } = flags;
  if (flags.strategy !== undefined) {
    throw new InputError("a container cannot read --strategy", {
      advice: "give --leakage or --rate",
    });
  }
  if (claim !== undefined && (flags.files ?? fileSize) !== undefined) {
    throw new InputError("-M and --file-size are for generated files", {
      advice: "leave them out with --claim",
    });
  }
  // Compiling a pattern refuses a malformed one. With --claim no folder is read, so nothing else
  // would check the patterns.
  for (const glob of exclude) globMatcher(glob, FILES);
  const rules =
    claim === undefined ? mountedRules(excludeFrom, folder) : copiedRules(excludeFrom, warn);
  const { M, N, K, field, layout } = contentsOf({
    ...givenShape(flags),
    folder,
    fileSize,
    packed,
    ...(claim === undefined && { exclude, excludeFrom }),
    onWarning: warn,
  });
  // The number of files on a claim is unknown, so the budget cannot be planned. We only check that
  // the scheme can meet the demands, on a store with the most files allowed.
  const files = claim === undefined ? M : LIMITS.filesInStore;
  const setting = settingFor({ M: files, N, K, field, layout }, flags);
  const name = scheme?.[0] ?? DEFAULTS.scheme;
  const budget = budgetsOf(flags)[0]!;
  if (claim === undefined) await choose(name, setting, budget, solverProgress());
  else
    for (const one of candidatesFor(name, setting, normaliseBudget(budget).kind))
      if (one.solvedBy === "splits") one.rulesFor(setting);

  const source = claim ?? (folder && hostPath(folder));
  return {
    ...{ N, K, field, packed, source },
    ...rules,
    // A pattern may start with the folder's path on this host, which is different in a container.
    // So it is rewritten to start from the top of the folder.
    exclude: folder ? exclude.flatMap((glob) => spellingsOf(glob, folder)) : exclude,
    ...(source === undefined && { generated: { M, fileSize: fileSize ?? DEFAULTS.fileSize } }),
  };
}

/** `path` is that of a folder or a table. */
async function deploymentOf(flags: Flags, path?: string): Promise<Deployment> {
  const { scheme, retrievals, image } = flags;
  requireInteger("--retrievals", retrievals ?? 1, 1, LIMITS.retrievals);
  const budget = budgetsOf(flags)[0]!;
  const table = tableOptionsOf(path, flags);
  if (table) tablePoliciesOf(flags);
  const store = await (table
    ? deployedTable({ ...givenShape(flags), ...demandsIn(flags), ...table }, budget)
    : deployedFiles(flags, path));
  const simulation = givenFlags({
    scheme: scheme?.[0],
    [flagOf(budget.kind).slice(2)]: budget.amount,
    ...Object.fromEntries(DEMAND_KEYS.map((key) => [DEMANDS[key].flag.slice(2), flags[key]])),
    retrievals,
  });
  return { ...store, image, simulation };
}

/** Prints `parts` as the documents of one YAML file, or with `--json`, prints `document`. */
function show(flags: Flags, document: object, parts: readonly object[]): void {
  report(flags.json, document, () =>
    toYaml(`Written by: ${commandLine()}`, parts).trimEnd().split("\n"),
  );
}

function addFlags(command: Command, imageDefault: string): Command {
  addShapeFlags(command);
  addContentFlags(command);
  addPolicyFlags(command);
  command.options.find(({ long }) => long === "--strategy")?.hideHelp();
  return command
    .optionsGroup("Containers:")
    .option(
      "--retrievals <count>",
      `how many the client makes (default: ${DEFAULTS.retrievals})`,
      wholeNumber,
    )
    .option("--image <name>", `the image to run (default: ${imageDefault})`);
}

export function define(command: Command): void {
  const compose = addFlags(command.command("compose"), "build the Dockerfile beside the file")
    .description("print a docker-compose.yml")
    .argument(
      "[dir|table]",
      "a folder or a table to mount and encode; without it, files are generated",
    );
  addTableFlags(compose);
  addJsonAndExamples(
    compose,
    "deploy compose ./photos -N 6 -K 4 --leakage 1 > docker-compose.yml",
    "deploy compose words.csv --key word --leakage 8 > docker-compose.yml",
  ).action(async (path: string | undefined, flags: Flags) => {
    // A name with a `$` has a variable that Compose fills in later, so it cannot be checked here.
    if (!flags.image?.includes("$")) requireImageName(flags.image);
    const file = composeFile(await deploymentOf(flags, path));
    show(flags, expanded(file), [file]);
  });

  const kubernetes = addFlags(command.command("kubernetes"), "mds-wpir:VERSION")
    .description("print Kubernetes objects for a simulation, or with --serve for one shard")
    .option(
      "--claim <name>",
      "a volume claim that holds the files; without it, files are generated",
    );
  addShardServiceFlags(kubernetes);
  refuseTables(
    kubernetes,
    "deploy kubernetes encodes only files, and not a table",
    "use deploy compose TABLE, or encode it and give each shard to --serve",
  );
  addJsonAndExamples(
    kubernetes,
    "deploy kubernetes -M 100 --leakage 2 --image example.org/mds-wpir > wpir.yml",
    "deploy kubernetes --serve my-shard --replicas 3 --tls-secret wpir-tls > shard.yml",
  ).action(async (flags: Flags) => {
    requireImageName(flags.image);
    requireObjectName("--claim", "a volume claim", flags.claim);
    const service = shardServiceOf(flags, kubernetes);
    const items = service ? shardObjects(service) : kubernetesObjects(await deploymentOf(flags));
    if (service)
      warn(
        "give each shard an operator of its own: whoever serves two can learn every key and file that is asked for",
      );
    for (const item of items) requireApplicable(item);
    show(flags, { apiVersion: "v1", kind: "List", items }, items);
  });
  withExamples(command, "deploy compose -N 5 -K 3 --leakage 0.6");
}
