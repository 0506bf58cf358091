/**
 * `wpir encode` turns a folder, a table, or generated files, into a store: N shards, one for each server, of
 * which any K determine all the files. With `--dry-run` it only lists what would be published. The
 * work is done in services/store/. encode-table.ts has the command's part for tables.
 */

import type { Command } from "commander";
import { type Contents, contentsOf } from "../../services/store/contents.ts";
import { codeFor, encodeStore, prepareStore } from "../../services/store/encode.ts";
import { InputError } from "../../shared/errors.ts";
import { sortByName } from "../../shared/formats/manifest.ts";
import { plural, showBytes, showField } from "../../shared/text.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { addStoreFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { addTableFlags, type TableFlags, tableOptionsOf } from "../flags/table.ts";
import { withProgress } from "../progress.ts";
import { showWritten } from "../receipt.ts";
import { trapSignals } from "../signals.ts";
import { columns, report, warn } from "../terminal.ts";
import { number, once, wholeNumber } from "../values.ts";

interface Flags extends ShapeFlags, TableFlags, JsonFlag {
  readonly leakage?: number;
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
  const table = tableOptionsOf(folder, flags);
  if (table) {
    const { runTable } = await import("./encode-table.ts");
    const options = { ...givenShape(flags), leakageBits: flags.leakage, out, only, force };
    return runTable({ ...table, ...options, onWarning: warn }, flags);
  }
  if (flags.leakage !== undefined) {
    throw new InputError("--leakage sizes the buckets of a table, and no table is given", {
      advice: "a store of files serves any budget, so give it to `get`",
    });
  }
  const wanted = { ...givenShape(flags), folder, fileSize, packed, exclude, excludeFrom, out };
  const contents = contentsOf({ ...wanted, onWarning: warn }, seed);
  const { N, K, field, files, layout } = contents;
  const options = { N, K, field, packed, only, force, onWarning: warn };
  if (dryRun || out === undefined) {
    // This writes nothing. It gives the warnings that replacing the store at --out would give.
    if (out !== undefined)
      prepareStore(codeFor(options), contents, { ...options, out, force: true });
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
    ...showWritten(storeId, shards, layout.shardBytes),
  ]);
}

export function define(command: Command): void {
  addStoreFlags(command);
  command.option("--seed <number>", "vary the generated files or rows (default: 0)", wholeNumber);
  addTableFlags(command);
  command
    .option(
      "--leakage <bits>",
      "the budget to size a table's buckets for (default: 0)",
      once(number),
    )
    .optionsGroup("Output:")
    .option("--out <store>", "the folder for shard-1 … shard-N; needed unless --dry-run")
    .option("--only <index>", "write just this shard", wholeNumber)
    .option("--force", "replace a different store")
    .option("--dry-run", "list what would be published and what is left out, and write nothing");
  addJsonAndExamples(
    command,
    "encode ./photos --packed -N 5 -K 3 --out store",
    "encode . --exclude .git --exclude-from .gitignore --dry-run",
    "encode words.csv --key word --out store",
    "encode -M 8 --file-size 1MiB --out store",
  ).action(run);
}
