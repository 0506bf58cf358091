import type { Command } from "commander";
import { DEFAULTS } from "../../shared/defaults.ts";
import type { Given } from "../../shared/given.ts";
import { LINES } from "../../shared/line.ts";
import { once, size, wholeNumber } from "../values.ts";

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
  ["-K, --dimension <count>", "shards that are enough to decode", DEFAULTS.K],
  ["--field <order>", "256, or a prime from N to 65521", DEFAULTS.field],
] as const;

/** Defaults are applied later, since a folder, a server or a strategy file may supply the values. */
export function addShapeFlags(command: Command, defaults: Record<string, unknown> = {}): void {
  command.optionsGroup("Store:");
  for (const [flags, meaning, value] of SHAPE_FLAGS) {
    command.option(
      flags,
      `${meaning} (default: ${defaults[flags.slice(0, 2)] ?? value})`,
      wholeNumber,
    );
  }
}

/** For a command that learns the shape from the servers. */
export function addShapeChecks(command: Command): void {
  command.optionsGroup("Refuse a store that differs in:");
  for (const [flags, meaning] of SHAPE_FLAGS) command.option(flags, meaning, wholeNumber);
}

function addExcludeFlags(command: Command): void {
  const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  command.option(
    "--exclude <glob>",
    "leave out what matches, such as '.*' or 'tmp/**'; repeatable",
    collect,
  );
  command.option(
    "--exclude-from <file>",
    "leave out what a file of .gitignore rules matches; repeatable",
    collect,
  );
}

/** For a command that plans for a folder, which it always takes to be packed. */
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

export function addContentFlags(command: Command): void {
  addExcludeFlags(command);
  command.option("--packed", "store each file at its own length, and pad none");
  command.option("--file-size <size>", "the size of each generated file (default: 4KiB)", size);
}

export function addStoreFlags(command: Command, defaults?: Record<string, unknown>): void {
  addShapeFlags(
    command.argument("[dir]", "the folder to encode; without it, files are generated"),
    defaults,
  );
  addContentFlags(command);
}

export const givenShape = ({ files, servers, dimension, field }: ShapeFlags): Given => ({
  M: files,
  N: servers,
  K: dimension,
  field,
});

export function addLinkFlag(command: Command, does: string): void {
  const names = Object.keys(LINES).join(", ");
  command.option("--link <line>", `${does}: ${names}, or as 50Mbit/10Mbit/20ms`, once(String));
}
