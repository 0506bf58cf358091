/**
 * What the definition of every command ends with: the `--json` flag, and examples under its help.
 */
import type { Command } from "commander";

export interface JsonFlag {
  readonly json?: boolean;
}

/** Each example is a command line without the leading "wpir". */
export function addJsonAndExamples(command: Command, ...examples: string[]): Command {
  return withExamples(
    command.optionsGroup("Output:").option("--json", "print one JSON document and nothing else"),
    ...examples,
  );
}

export function withExamples(command: Command, ...examples: string[]): Command {
  const title = examples.length === 1 ? "Example" : "Examples";
  return command.addHelpText(
    "after",
    `\n${title}:\n${examples.map((line) => `  wpir ${line}`).join("\n")}`,
  );
}
