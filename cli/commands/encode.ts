/**
 * `wpir encode` turns a folder, or generated files, into a store: N shards, one for each server, of
 * which any K determine all the files. With `--dry-run` it only lists what would be published. The
 * work is done in services/store/.
 */
import type { Command } from "commander";
import { type Contents, contentsOf } from "../../services/store/contents.ts";
import { codeFor, encodeStore, prepareStore } from "../../services/store/encode.ts";
import { InputError } from "../../shared/errors.ts";
import { sortByName } from "../../shared/formats/manifest.ts";
import { plural, showBytes, showField } from "../../shared/text.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { addStoreFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { withProgress } from "../progress.ts";
import { trapSignals } from "../signals.ts";
import { columns, report, warn } from "../terminal.ts";
import { wholeNumber } from "../values.ts";

interface Flags extends ShapeFlags, JsonFlag {
  readonly out?: string;
  readonly dryRun?: boolean;
  readonly only?: number;
  readonly seed?: number;
  readonly force?: boolean;
}

const showCode = ({ M, N, K, field, packed }: Contents): string =>
  `${plural(M, "file")} with a [${N}, ${K}] code over ${showField(field)}${packed ? ", packed" : ""}`;

/** The keys that `--json` has with and without `--dry-run`. */
function figuresOf({ M, N, K, field, packed, layout, padding, skipped }: Contents): object {
  return { M, N, K, field, packed, shardBytes: layout.shardBytes, padding, skipped };
}

function showDryRun(contents: Contents, json?: boolean): void {
  const { excluded, skipped, layout } = contents;
  const files = sortByName(contents.files.map(({ name, size }) => ({ name, size })));
  const leftOut = sortByName([...excluded, ...skipped]);
  report(json, { dryRun: true, ...figuresOf(contents), files, excluded }, () => [
    `would publish ${plural(files.length, "file")}:`,
    ...columns(
      "rl",
      files.map(({ name, size }) => [`  ${showBytes(size)}`, name]),
    ),
    `would leave out ${leftOut.length > 0 ? `${plural(leftOut.length, "entry", "entries")}:` : "nothing"}`,
    ...leftOut.map(({ name, reason }) => `  ${name}  (${reason})`),
    `would encode ${showCode(contents)}, ${showBytes(layout.shardBytes)} of data a shard; wrote nothing`,
  ]);
}

async function run(folder: string | undefined, flags: Flags): Promise<void> {
  const { out, only, force, dryRun, seed, fileSize, packed, exclude, excludeFrom } = flags;
  if (out === undefined && !dryRun)
    throw new InputError("required option '--out <store>' not specified");
  const wanted = { ...givenShape(flags), folder, fileSize, packed, exclude, excludeFrom, out };
  const contents = contentsOf({ ...wanted, onWarning: warn }, seed);
  const { N, K, field, files, layout } = contents;
  const options = { N, K, field, packed, only, force, onWarning: warn };
  if (dryRun || out === undefined) {
    // This writes nothing. It gives the warnings that replacing the store at --out would give.
    if (out !== undefined) prepareStore(codeFor(options), contents, { ...options, out, force: true });
    showDryRun(contents, flags.json);
    return;
  }
  trapSignals();
  const { manifest, shards } = await withProgress("encoding", (onProgress) =>
    encodeStore(files, { ...options, out, onProgress }),
  );
  const { storeId } = manifest;
  report(flags.json, { storeId, ...figuresOf(contents), shards }, () => [
    `encoded ${showCode(contents)}`,
    `wrote ${shards.length > 1 ? `${shards[0]} … ` : ""}${shards.at(-1)}, ${showBytes(layout.shardBytes)} of data each`,
    `store id ${storeId}`,
  ]);
}

export function define(command: Command): void {
  addStoreFlags(command);
  command
    .option("--seed <number>", "vary the generated files (default: 0)", wholeNumber)
    .optionsGroup("Output:")
    .option("--out <store>", "the folder for shard-1 … shard-N; needed unless --dry-run")
    .option("--only <index>", "write just this shard", wholeNumber)
    .option("--force", "replace a different store")
    .option("--dry-run", "list what would be published and what is left out, and write nothing");
  addJsonAndExamples(
    command,
    "encode ./photos --packed -N 5 -K 3 --out store",
    "encode . --exclude .git --exclude-from .gitignore --dry-run",
    "encode -M 8 --file-size 1MiB --out store",
  ).action(run);
}
