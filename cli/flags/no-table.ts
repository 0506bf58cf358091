/** For the commands that take a folder but no table, so that they can say which command does. */
import { statSync } from "node:fs";
import type { Command } from "commander";
import { attempt, InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";
import { addTableFlags } from "./table.ts";

/**
 * Makes the command refuse a table's file, and the flags of tables, with this reason. Those flags are
 * added but not listed, since the parser would otherwise stop at them with "unknown option".
 */
export function refuseTables(command: Command, reason: string, advice: string): void {
  const earlier = command.options.length;
  addTableFlags(command);
  const options = command.options.slice(earlier);
  for (const option of options) option.hideHelp();
  // A command with no arguments must see one too, to tell whether it is a table.
  const most = command.registeredArguments.length;
  command.allowExcessArguments(most === 0).hook("preAction", ({ args }) => {
    const hasFile = args.some((path) => attempt(() => !statSync(path).isDirectory()));
    const hasFlag = options.some(
      (one) => command.getOptionValue(one.attributeName()) !== undefined,
    );
    if (hasFile || hasFlag) throw new InputError(reason, { advice });
    if (args.length > most)
      throw new InputError(`${command.name()} takes no arguments, got ${quote(args[0]!)}`);
  });
}
