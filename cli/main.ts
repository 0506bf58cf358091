/**
 * The `wpir` command. It lists the subcommands, loads and runs the one that was asked for, and
 * turns an error into a message and an exit code. Each file in commands/ exports a `define` that
 * adds its flags and its action. The exit code is 0 for success, 2 for bad input, and 1 for any
 * other failure.
 */
import { Command, CommanderError } from "commander";
import { codeOf, InputError, messageOf } from "../shared/errors.ts";
import { simdFault } from "../shared/field/simd/gf256.ts";
import { VERSION } from "../shared/version.ts";
import { isInterrupted } from "./signals.ts";
import { complain } from "./terminal.ts";

type LoadCommand = () => Promise<{ define(command: Command): void }>;

type CommandEntry = readonly [name: string, summary: string, load: LoadCommand];

/**
 * The subcommands, under their headings in `--help`. Only the one that is run gets loaded, so that
 * `get`, for example, does not wait for the HTTP server's code or the charts'.
 */
const COMMANDS: Readonly<Record<string, readonly CommandEntry[]>> = {
  "Learn by playing:": [
    ["live", "open a page on which to play with real servers", () => import("./commands/live.ts")],
  ],
  "Fetch files and rows:": [
    ["list", "list the files that the servers hold", () => import("./commands/list.ts")],
    ["get", "retrieve files privately", () => import("./commands/get.ts")],
    ["lookup", "look keys up in a table, privately", () => import("./commands/lookup.ts")],
  ],
  "Publish files:": [
    [
      "encode",
      "turn a folder, a table or generated files into N shards",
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
      // Print the argument parser's errors in the form of ours: on one line, after "wpir: ".
      outputError: (text) =>
        complain(
          text
            .trim()
            .replace(/^error: /, "")
            .replace("\n(Did", " (did"),
        ),
    })
    .addHelpText("after", "\nExample:\n  wpir simulate -M 3 -N 5 -K 3 --leakage 0.6 --out results");
  // The subcommand's name is the first word, or in `wpir help get`, the second.
  const asked = args.find((word) => !["help", "--"].includes(word)) ?? "";
  for (const [heading, entries] of Object.entries(COMMANDS)) {
    for (const [name, summary, load] of entries) {
      const command = program.command(name).description(summary).helpGroup(heading);
      if (name === "optimize") command.alias("optimise");
      if ([name, ...command.aliases()].includes(asked)) (await load()).define(command);
    }
  }
  program.commandsGroup("Learn more:").helpCommand(true);
  // Say if the SIMD kernels could not be loaded, as when WebAssembly is turned off. This runs only
  // after a success, because a command that fails for that cause names it in its own error.
  program.hook("postAction", () => {
    if (simdFault) complain(`using the plain kernels, which are slower: ${simdFault}`);
  });
  await program.parseAsync(args, { from: "user" });
}

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  // After Ctrl-C, or when the reader of our output has gone (as in `wpir list | head`), the error
  // is only a consequence of that, and is not printed.
  if (!isInterrupted() && codeOf(error) !== "EPIPE") complain(messageOf(error));
  return error instanceof InputError ? 2 : 1;
}

process.stdout.on("error", (error) => {
  if (codeOf(error) !== "EPIPE") process.exitCode = exitCodeOf(error);
});
main(process.argv.slice(2)).catch((error: unknown) => {
  process.exitCode = exitCodeOf(error);
});
