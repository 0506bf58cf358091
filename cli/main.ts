import { Command, CommanderError } from "commander";
import { codeOf, InputError, messageOf } from "../shared/errors.ts";
import { simdFault } from "../shared/field/simd/gf256.ts";
import { VERSION } from "../shared/version.ts";
import { isInterrupted } from "./signals.ts";
import { complain } from "./terminal.ts";

type Load = () => Promise<{ define(command: Command): void }>;

type Entry = readonly [name: string, summary: string, load: Load];

/**
 * By the heading that `--help` lists them under. Only the command that is run gets loaded, so that
 * `get` does not wait for Fastify or the plots.
 */
const COMMANDS: Readonly<Record<string, readonly Entry[]>> = {
  "Learn by playing:": [
    ["live", "open a page on which to play with real servers", () => import("./commands/live.ts")],
  ],
  "Fetch files:": [
    ["list", "list the files that the servers hold", () => import("./commands/list.ts")],
    ["get", "retrieve files privately", () => import("./commands/get.ts")],
  ],
  "Publish files:": [
    [
      "encode",
      "turn a folder, or generated files, into N shards",
      () => import("./commands/encode.ts"),
    ],
    ["serve", "answer queries on one shard", () => import("./commands/serve.ts")],
    ["verify", "check every byte of some shards", () => import("./commands/verify.ts")],
    ["repair", "rebuild a shard from any K others", () => import("./commands/repair.ts")],
    [
      "deploy",
      "print a Docker Compose or Kubernetes deployment",
      () => import("./commands/deploy.ts"),
    ],
  ],
  "Weigh privacy against cost:": [
    [
      "optimize",
      "find the best strategy for a leakage budget or a rate",
      () => import("./commands/optimize.ts"),
    ],
    ["curve", "trace rate against leakage", () => import("./commands/curve.ts")],
    [
      "simulate",
      "retrieve from real servers, and check cost and privacy",
      () => import("./commands/simulate.ts"),
    ],
  ],
};

async function main(args: readonly string[]): Promise<void> {
  const program = new Command("wpir")
    .description("Weakly-private information retrieval from MDS-coded storage.")
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      outputError: (text) =>
        complain(
          text
            .trim()
            .replace(/^error: /, "")
            .replace("\n(Did", " (did"),
        ),
    })
    .addHelpText("after", "\nExample:\n  wpir simulate -M 3 -N 5 -K 3 --leakage 0.6 --out results");
  const asked = args.find((word) => !["help", "--"].includes(word)) ?? "";
  for (const [heading, entries] of Object.entries(COMMANDS)) {
    for (const [name, summary, load] of entries) {
      const command = program.command(name).description(summary).helpGroup(heading);
      if (name === "optimize") command.alias("optimise");
      if ([name, ...command.aliases()].includes(asked)) (await load()).define(command);
    }
  }
  program.commandsGroup("Learn more:").helpCommand(true);
  // Afterwards, since a command that fails for the same cause says so itself.
  program.hook("postAction", () => {
    if (simdFault) complain(`using the plain kernels, which are slower: ${simdFault}`);
  });
  await program.parseAsync(args, { from: "user" });
}

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  // After Ctrl-C, or once a reader has closed the pipe, an error is only a symptom.
  if (!isInterrupted() && codeOf(error) !== "EPIPE") complain(messageOf(error));
  return error instanceof InputError ? 2 : 1;
}

process.stdout.on("error", (error) => {
  if (codeOf(error) !== "EPIPE") process.exitCode = exitCodeOf(error);
});
main(process.argv.slice(2)).catch((error: unknown) => {
  process.exitCode = exitCodeOf(error);
});
