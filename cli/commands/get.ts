/**
 * `wpir get` retrieves files privately from running servers: one file to `--out`, or a list of them
 * into the folder `--into`. This file reads the flags and prints the receipt, which says what the
 * retrieval cost and how much it can have leaked. The retrieval is in client/node/get.ts.
 */

import { type Command, Option } from "commander";
import { getFile, getFiles, type ListReceipt } from "../../client/node/get.ts";
import type { Receipt } from "../../client/retrieval/file.ts";
import { NameList } from "../../client/retrieval/names.ts";
import { InputError } from "../../shared/errors.ts";
import { sum } from "../../shared/numbers.ts";
import { plural, quote, showBytes, showCount } from "../../shared/text.ts";
import { MEASURES } from "../../theory/strategy/measures.ts";
import { destinationOf, summaryStream } from "../files.ts";
import { addCacheFlag, addClientFlags, type ClientFlags, connect } from "../flags/client.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { addPolicyFlags, type PolicyFlags, policiesOf } from "../flags/policy.ts";
import { addShapeChecks, type ShapeFlags } from "../flags/shape.ts";
import { readList } from "../list-file.ts";
import { solverProgress, withProgress } from "../progress.ts";
import { showFaults, showTraffic } from "../receipt.ts";
import { trapSignals } from "../signals.ts";
import { report, warn } from "../terminal.ts";
import { wholeNumber } from "../values.ts";

interface Flags extends ClientFlags, ShapeFlags, PolicyFlags, JsonFlag {
  readonly out?: string;
  readonly into?: string;
  readonly from?: string;
  readonly padTo?: number;
  readonly restart: boolean;
}

/** At most six decimals. A receipt has null for an infinite amount, which JSON cannot hold. */
const showAmount = (amount?: number | null): number | string =>
  typeof amount === "number" ? Number(amount.toFixed(6)) : "∞";

/** The leakage in the measure that the budget was given in, and always as maximal leakage too. */
function showLeakage(receipt: Receipt): string {
  const bits = `${showAmount(receipt.leakageBits)} bits`;
  if (receipt.measure === "leakageBits") return bits;
  const { name, unit, isWorstCase } = MEASURES[receipt.measure];
  const spent = `${showAmount(receipt[receipt.measure])} ${unit}`;
  return `${isWorstCase ? `${name} = ${spent}` : `${spent} of ${name}`} (${bits} of maximal leakage)`;
}

/**
 * What `--into` did to files that were already in the folder. If there were none, it says nothing.
 */
function showChanges({ files, replaced, unchanged }: ListReceipt): string[] {
  if (replaced + unchanged === 0) return [];
  const added = files.length - replaced - unchanged;
  return [
    `in the folder: ${plural(replaced, "file")} replaced, ${showCount(added)} new, ${showCount(unchanged)} already right and left alone`,
  ];
}

function summary(receipt: Receipt | ListReceipt): string[] {
  const { scheme, leakageBits, servers, rounds } = receipt;
  const isList = "files" in receipt;
  const what = isList
    ? `${plural(receipt.files.length, "file")}: ${showBytes(sum(receipt.files.map(({ size }) => size)))}`
    : `${quote(receipt.name)}: ${showBytes(receipt.size)}`;
  const how =
    !isList && receipt.wholeShards && rounds === 1 && leakageBits === 0 ? "whole shards" : scheme;
  const leaked = isList ? `${showAmount(leakageBits)} bits` : showLeakage(receipt);
  const repeats = `over any number of retrievals of one file, at most ${showAmount(receipt.repeatLeakageBits)} bits`;
  return [
    `retrieved ${what}, SHA-256 verified`,
    ...(isList ? showChanges(receipt) : []),
    `${how} on ${plural(servers.length, "server")}, leaking at most ${leaked} to ${receipt.collude > 1 ? `any ${receipt.collude} together` : "each"}` +
      showFaults(receipt),
    ...(isList
      ? [
          `that is for the whole list, among lists of ${showCount(receipt.asked)}; the servers see how many were asked for`,
        ]
      : []),
    ...(receipt.repeatLeakageBits > 0 ? [`that is for this retrieval; ${repeats}`] : []),
    showTraffic(receipt),
  ];
}

/** Refuses a combination of names and output flags that makes no sense. */
function requireOutput(names: readonly string[], { out, into, from, padTo }: Flags): void {
  if (names.length === 0 && from === undefined)
    throw new InputError("missing required argument 'name'", {
      advice: "for a list in a file, use --from",
    });
  if (into !== undefined) return;
  if (from !== undefined) throw new InputError("--from goes with --into");
  if (out === undefined)
    throw new InputError("required option '--out <file>' not specified", {
      advice: "for a folder, use --into",
    });
  if (names.length > 1)
    throw new InputError("--out takes one file", { advice: "for several, use --into" });
  if (padTo !== undefined) throw new InputError("--pad-to goes with --into");
}

/** The part of the progress bar that stands for the download. The rest stands for decoding. */
const DOWNLOAD_SHARE = 0.8;

async function run(names: string[], flags: Flags): Promise<void> {
  requireOutput(names, flags);
  const { out, into, from, padTo } = flags;
  const [policy] = policiesOf(flags);
  const summaries = summaryStream(flags);
  // The names are read before any server is contacted. The time that this takes depends on the
  // names, and a server could measure it as a pause before the first query.
  const list = new NameList(from === undefined ? names : [...names, ...(await readList(from))]);
  const cluster = await connect(flags);
  const receipt = await withProgress("retrieving", (update): Promise<Receipt | ListReceipt> => {
    const options = {
      ...solverProgress(),
      noRestart: !flags.restart,
      onPlanned: trapSignals,
      onDownload: (done: number, total: number): void =>
        update((DOWNLOAD_SHARE * done) / (total || 1), 1),
      onDecode: (done: number, total: number): void =>
        update(1 - (1 - DOWNLOAD_SHARE) * (1 - done / (total || 1)), 1),
    };
    return into === undefined
      ? getFile(cluster, names[0]!, destinationOf(out!), policy!, options)
      : getFiles(cluster, list, into, policy!, { ...options, padTo, onWarning: warn });
  }).finally(() => cluster.close());
  report(flags.json, receipt, () => summary(receipt), summaries);
}

export function define(command: Command): void {
  command
    .argument("[name...]", "a file's path below the encoded folder; with --into, also folder/ or /")
    .optionsGroup("Output:")
    .option("--out <file>", "where to write one file, or - for stdout")
    .addOption(
      new Option("--into <dir>", "instead, the folder to write any number to").conflicts("out"),
    )
    .option("--from <file>", "with --into, a file of names, one on each line, or - for stdin")
    .option(
      "--pad-to <count>",
      "with --into, add decoy files up to this count, to hide how many are wanted",
      wholeNumber,
    );
  addClientFlags(command);
  addCacheFlag(command);
  command.option("--no-restart", "fail rather than start again after a fault");
  addPolicyFlags(command);
  addShapeChecks(command);
  addJsonAndExamples(
    command,
    "get notes/a.txt --out a.txt --leakage 0.5 --server 127.0.0.1:8001,127.0.0.1:8002,127.0.0.1:8003",
    "get notes/ logo.png --into copy --server 127.0.0.1:8001,127.0.0.1:8002,127.0.0.1:8003",
  ).action(run);
}
