/** Where a command's output goes when it has `--out`: to a file, or to stdout for `-`. */

import { writeWhole } from "../client/node/output/spool.ts";
import { type Destination, isStdout } from "../client/node/output/target.ts";
import { InputError } from "../shared/errors.ts";

/** What `--out` names, where `-` is stdout. */
export const destinationOf = (out: string): Destination => (out === "-" ? process.stdout : out);

export const writeOutput = (out: string, text: string): Promise<void> =>
  writeWhole([[destinationOf(out), text]]);

/**
 * The stream for a command's summary: stdout, or stderr if `--out` writes to stdout, so that the
 * two are never mixed.
 */
export function summaryStream({ out, json }: { out?: string; json?: boolean }): NodeJS.WriteStream {
  if (out === "-" && json) throw new InputError("--json and --out - would both write to stdout");
  return out !== undefined && isStdout(out) ? process.stderr : process.stdout;
}
