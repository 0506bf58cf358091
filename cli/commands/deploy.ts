import type { Command } from "commander";
import { contentsOf } from "../../services/store/contents.ts";
import { globMatcher, spellingsOf } from "../../services/store/glob.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError, requireInteger } from "../../shared/errors.ts";
import { LIMITS } from "../../shared/limits.ts";
import { choose } from "../../theory/optimiser/choose.ts";
import { candidatesFor } from "../../theory/schemes/auto.ts";
import { flagOf, normaliseBudget } from "../../theory/strategy/budget.ts";
import { DEMAND_KEYS, DEMANDS, settingFor } from "../../theory/strategy/setting.ts";
import { requireApplicable, requireClaimName, requireImageName } from "../deploy/checks.ts";
import { composeFile } from "../deploy/compose.ts";
import { kubernetesObjects } from "../deploy/kubernetes.ts";
import { type Deployment, FILES } from "../deploy/plan.ts";
import { copiedRules, hostPath, mountedRules } from "../deploy/rules.ts";
import { expanded, toYaml } from "../deploy/yaml.ts";
import { addJsonAndExamples, type JsonFlag, withExamples } from "../flags/common.ts";
import { addPolicyFlags, budgetsOf, type PolicyFlags } from "../flags/policy.ts";
import { addContentFlags, addShapeFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { solverProgress } from "../progress.ts";
import { commandLine, report, warn } from "../terminal.ts";
import { wholeNumber } from "../values.ts";

interface Flags extends ShapeFlags, PolicyFlags, JsonFlag {
  readonly retrievals?: number;
  readonly image?: string;
  readonly claim?: string;
}

/** Refuses here whatever the containers would refuse, as far as it can be known. */
async function deploymentOf(flags: Flags, folder?: string): Promise<Deployment> {
  const {
    scheme,
    retrievals,
    image,
    claim,
    fileSize,
    packed,
    exclude = [],
    excludeFrom = [],
  } = flags;
  if (flags.strategy !== undefined) {
    throw new InputError("a container cannot read --strategy; give --leakage or --rate");
  }
  if (claim !== undefined && (flags.files ?? fileSize) !== undefined) {
    throw new InputError("-M and --file-size are for generated files; leave them out with --claim");
  }
  requireInteger("--retrievals", retrievals ?? 1, 1, LIMITS.retrievals);
  // No folder is read for a claim, so this is where a pattern that names nothing is refused.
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
  // The files of a claim are not known here, so only the scheme can be checked.
  const files = claim === undefined ? M : LIMITS.filesInStore;
  const setting = settingFor({ M: files, N, K, field, layout }, flags);
  const name = scheme?.[0] ?? DEFAULTS.scheme;
  const budget = budgetsOf(flags)[0]!;
  if (claim === undefined) await choose(name, setting, budget, solverProgress());
  else
    for (const one of candidatesFor(name, setting, normaliseBudget(budget).kind))
      if (one.solvedBy === "splits") one.rulesFor(setting);

  const given = Object.entries({
    scheme: scheme?.[0],
    [flagOf(budget.kind).slice(2)]: budget.amount,
    ...Object.fromEntries(DEMAND_KEYS.map((key) => [DEMANDS[key].flag.slice(2), flags[key]])),
    retrievals,
  });
  return {
    ...{ M, N, K, field, packed, image },
    ...rules,
    // In a container the folder has another path, so a pattern must not depend on this one.
    exclude: folder ? exclude.flatMap((glob) => spellingsOf(glob, folder)) : exclude,
    fileSize: fileSize ?? DEFAULTS.fileSize,
    source: claim ?? (folder && hostPath(folder)),
    simulation: Object.fromEntries(
      given.flatMap(([flag, value]) => (value === undefined ? [] : [[flag, value]])),
    ),
  };
}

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
    .argument("[dir]", "a folder to mount and encode; without it, files are generated");
  addJsonAndExamples(
    compose,
    "deploy compose ./photos -N 6 -K 4 --leakage 1 > docker-compose.yml",
  ).action(async (folder: string | undefined, flags: Flags) => {
    // Compose fills in a variable, so what the name will be is not known here.
    if (!flags.image?.includes("$")) requireImageName(flags.image);
    const file = composeFile(await deploymentOf(flags, folder));
    show(flags, expanded(file), [file]);
  });

  const kubernetes = addFlags(command.command("kubernetes"), "mds-wpir:VERSION")
    .description("print a StatefulSet, a headless Service and a client Job")
    .option(
      "--claim <name>",
      "a volume claim that holds the files; without it, files are generated",
    );
  addJsonAndExamples(
    kubernetes,
    "deploy kubernetes -M 100 --leakage 2 --image example.org/mds-wpir > wpir.yml",
  ).action(async (flags: Flags) => {
    requireImageName(flags.image);
    requireClaimName(flags.claim);
    const items = kubernetesObjects(await deploymentOf(flags));
    for (const item of items) requireApplicable(item);
    show(flags, { apiVersion: "v1", kind: "List", items }, items);
  });
  withExamples(command, "deploy compose -N 5 -K 3 --leakage 0.6");
}
