import type { Command } from "commander";
import { DEFAULTS } from "../defaults.ts";
import type { Given } from "../given.ts";
import { size, wholeNumber } from "../values.ts";

export interface ShapeFlags {
  readonly files?: number;
  readonly servers?: number;
  readonly dimension?: number;
  readonly field?: number;
  readonly fileSize?: number;
}

/** Defaults are applied later, since a folder, a server or a strategy file may supply the values. */
export function addShapeFlags(command: Command): void {
  command
    .option("-M, --files <count>", `files (default: ${DEFAULTS.M})`, wholeNumber)
    .option(
      "-N, --servers <count>",
      `servers, one for each shard (default: ${DEFAULTS.N})`,
      wholeNumber,
    )
    .option(
      "-K, --dimension <count>",
      `shards that are enough to decode (default: ${DEFAULTS.K})`,
      wholeNumber,
    )
    .option(
      "--field <order>",
      `256, or a prime from N to 65521 (default: ${DEFAULTS.field})`,
      wholeNumber,
    );
}

export function addSizeFlag(command: Command): void {
  command.option("--file-size <size>", "the size of each generated file (default: 4KiB)", size);
}

export function addStoreFlags(command: Command): void {
  addShapeFlags(command.argument("[dir]", "the folder to encode; without it, files are generated"));
  addSizeFlag(command);
}

export const givenShape = ({ files, servers, dimension, field }: ShapeFlags): Given => ({
  M: files,
  N: servers,
  K: dimension,
  field,
});
