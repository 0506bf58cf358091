import type { Command } from "commander";
import { contentsOf } from "../../services/store/contents.ts";
import { encodeStore } from "../../services/store/encode.ts";
import { plural, showBytes, showField } from "../../shared/text.ts";
import { finish, type JsonFlag } from "../flags/common.ts";
import { addStoreFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { withProgress } from "../progress.ts";
import { trapSignals } from "../signals.ts";
import { report, warn } from "../terminal.ts";
import { wholeNumber } from "../values.ts";

interface Flags extends ShapeFlags, JsonFlag {
  readonly out: string;
  readonly only?: number;
  readonly seed?: number;
  readonly force?: boolean;
}

async function run(folder: string | undefined, flags: Flags): Promise<void> {
  const { out, only, force, fileSize, packed, exclude } = flags;
  const contents = contentsOf(
    { ...givenShape(flags), folder, fileSize, packed, exclude, out, onWarning: warn },
    flags.seed,
  );
  const { M, N, K, field, files, skipped, padding, layout } = contents;
  trapSignals();
  const { manifest, shards } = await withProgress("encoding", (onProgress) =>
    encodeStore(files, { N, K, field, packed, out, only, force, onProgress }),
  );
  const { storeId } = manifest;
  const { shardBytes } = layout;
  report(
    flags.json,
    { storeId, M, N, K, field, packed: layout.isPacked, shardBytes, padding, shards, skipped },
    () => [
      `encoded ${plural(M, "file")} with a [${N}, ${K}] code over ${showField(field)}${packed ? ", packed" : ""}`,
      `wrote ${shards.length > 1 ? `${shards[0]} … ` : ""}${shards.at(-1)}, ${showBytes(shardBytes)} of data each`,
      `store id ${storeId}`,
    ],
  );
}

export function define(command: Command): void {
  addStoreFlags(command);
  command
    .option("--seed <number>", "vary the generated files (default: 0)", wholeNumber)
    .optionsGroup("Output:")
    .requiredOption("--out <store>", "the folder for shard-1 … shard-N")
    .option("--only <index>", "write just this shard", wholeNumber)
    .option("--force", "replace a different store");
  finish(
    command,
    "encode ./photos --packed -N 5 -K 3 --out store",
    "encode -M 8 --file-size 1MiB --out store",
  ).action(run);
}
