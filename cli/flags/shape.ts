/**
 * The flags that describe a store, which several commands share: its shape (M files, N servers, the
 * code's dimension K, and the field), and which files go into it. `--link` is here too.
 */
import type { Command } from "commander";
import { DEFAULTS } from "../../shared/defaults.ts";
import type { Given } from "../../shared/given.ts";
import { LINES } from "../../shared/line.ts";
import { once, repeated, size, wholeNumber, wholeNumbers } from "../values.ts";

export interface ShapeFlags {
  readonly files?: number;
  readonly servers?: number;
  readonly dimension?: number;
  readonly field?: number;
  readonly fileSize?: number;
  readonly packed?: boolean;
  readonly link?: string;
  readonly exclude?: readonly string[];
  readonly excludeFrom?: readonly string[];
}

const SHAPE_FLAGS = [
  ["-M, --files <count>", "files", DEFAULTS.M],
  ["-N, --servers <count>", "servers, one for each shard", DEFAULTS.N],
  ["-K, --dimension <count>", "how many shards are enough to decode", DEFAULTS.K],
  ["--field <order>", "256, or a prime from N to 65521", DEFAULTS.field],
] as const;

/**
 * The help shows the defaults, but the parser does not fill them in, since a folder, a server or a
 * strategy file may supply the values. `defaults` replaces those shown, by flag: `{ "-M": 4 }`.
 * With `takesSeveralM`, `files` is a list.
 */
export function addShapeFlags(
  command: Command,
  defaults: Record<string, unknown> = {},
  takesSeveralM: boolean = false,
): void {
  command.optionsGroup("Store:");
  if (takesSeveralM)
    command.option(
      SHAPE_FLAGS[0][0],
      `files, or several numbers of them, as in 2,3,4 (default: ${DEFAULTS.M})`,
      wholeNumbers,
    );
  for (const [flags, meaning, value] of SHAPE_FLAGS.slice(takesSeveralM ? 1 : 0)) {
    command.option(
      flags,
      `${meaning} (default: ${defaults[flags.slice(0, 2)] ?? value})`,
      wholeNumber,
    );
  }
}

/**
 * The same flags, for a command that learns the shape from the servers and only checks it against
 * them.
 */
export function addShapeChecks(command: Command): void {
  command.optionsGroup("Refuse a store that differs in:");
  for (const [flags, meaning] of SHAPE_FLAGS) command.option(flags, meaning, wholeNumber);
}

function addExcludeFlags(command: Command): void {
  command.option(
    "--exclude <glob>",
    "leave out what matches, such as '.*' or 'tmp/**'; repeatable",
    repeated,
  );
  command.option(
    "--exclude-from <file>",
    "leave out what a file of .gitignore rules matches; repeatable",
    repeated,
  );
}

/**
 * For `optimize` and `curve`, which read only the sizes of a folder's files, and plan for a packed
 * store.
 */
export function addPlanningFlags(command: Command): void {
  addExcludeFlags(command);
  command.option("--packed", "changes nothing: a folder is always planned as packed");
  command.option(
    "--file-size <size>",
    "without a folder, the size of each file (default: 4KiB)",
    size,
  );
  addLinkFlag(command, "predict seconds on a line");
}

/** The flags that say what is encoded, and whether files are padded to one length. */
export function addContentFlags(command: Command): void {
  addExcludeFlags(command);
  command.option("--packed", "store each file at its own length, and pad none");
  command.option("--file-size <size>", "the size of each generated file (default: 4KiB)", size);
}

/** For a command that encodes a folder, a table or generated files: the argument, the shape and the content. */
export function addStoreFlags(command: Command): void {
  command.argument("[dir|table]", "the folder or table to encode; without it, files are generated");
  addShapeFlags(command);
  addContentFlags(command);
}

/** The shape flags under the paper's names. One that was not given stays undefined. */
export const givenShape = ({ files, servers, dimension, field }: ShapeFlags): Given => ({
  M: files,
  N: servers,
  K: dimension,
  field,
});

/**
 * `--link` describes the client's network connection, by a name or as download/upload/round trip.
 * `does` begins the flag's help, and says what this command does with it.
 */
export function addLinkFlag(command: Command, does: string): void {
  const names = Object.keys(LINES).join(", ");
  command.option("--link <line>", `${does}: ${names}, or as 50Mbit/10Mbit/20ms`, once(String));
}
