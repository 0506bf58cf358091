import type { Command } from "commander";
import { getFile, type Receipt } from "../../client/retrieval/get.ts";
import { plural, quote, showBytes } from "../../shared/text.ts";
import { MEASURES } from "../../theory/strategy/measures.ts";
import { destinationOf, summaryStream } from "../files.ts";
import { addCacheFlag, addClientFlags, type ClientFlags, connect } from "../flags/client.ts";
import { finish, type JsonFlag } from "../flags/common.ts";
import { addPolicyFlags, type PolicyFlags, policiesOf } from "../flags/policy.ts";
import { addShapeChecks, type ShapeFlags } from "../flags/shape.ts";
import { solverProgress, withProgress } from "../progress.ts";
import { trapSignals } from "../signals.ts";
import { report } from "../terminal.ts";

interface Flags extends ClientFlags, ShapeFlags, PolicyFlags, JsonFlag {
  readonly out: string;
  readonly restart: boolean;
}

/** In the budget's measure first, and always as maximal leakage too. */
function showLeakage(receipt: Receipt): string {
  const show = (amount?: number | null): number | string =>
    typeof amount === "number" ? Number(amount.toFixed(6)) : "∞";
  const bits = `${show(receipt.leakageBits)} bits`;
  if (receipt.measure === "leakageBits") return bits;
  const { name, unit, isWorstCase } = MEASURES[receipt.measure];
  const spent = `${show(receipt[receipt.measure])} ${unit}`;
  return `${isWorstCase ? `${name} = ${spent}` : `${spent} of ${name}`} (${bits} of maximal leakage)`;
}

function summary(receipt: Receipt): string[] {
  const { name, size, scheme, leakageBits, servers, rounds, answerBytes, wireBytes, uploadBytes } =
    receipt;
  return [
    `retrieved ${quote(name)}: ${showBytes(size)}, SHA-256 verified`,
    `${receipt.wholeShards && rounds === 1 && leakageBits === 0 ? "whole shards" : scheme} on ${plural(servers.length, "server")}, leaking at most ${showLeakage(receipt)} to ${receipt.collude > 1 ? `any ${receipt.collude} together` : "each"}` +
      (rounds > 1 ? `; restarted, ${rounds} rounds in all` : "") +
      (receipt.corrected.length > 0 ? `; made up for server ${receipt.corrected.join(", ")}` : ""),
    `answers ${showBytes(answerBytes)}, wire ${showBytes(wireBytes)}, upload ${showBytes(uploadBytes)}; took ${receipt.seconds.toFixed(2)} s`,
  ];
}

async function run(name: string, flags: Flags): Promise<void> {
  const [policy] = policiesOf(flags);
  const summaries = summaryStream(flags);
  const cluster = await connect(flags);
  const receipt = await withProgress("downloading", (onDownload) =>
    withProgress("decoding", (onDecode) =>
      getFile(cluster, name, destinationOf(flags.out), policy!, {
        ...solverProgress(),
        noRestart: !flags.restart,
        onPlanned: trapSignals,
        onDownload,
        onDecode,
      }).finally(() => cluster.close()),
    ),
  );
  report(flags.json, receipt, () => summary(receipt), summaries);
}

export function define(command: Command): void {
  command
    .argument("<name>", "the file's path below the encoded folder, with /")
    .optionsGroup("Output:")
    .requiredOption("--out <file>", "where to write it, or - for stdout");
  addClientFlags(command);
  addCacheFlag(command);
  command.option("--no-restart", "fail rather than start again after a fault");
  addPolicyFlags(command);
  addShapeChecks(command);
  finish(
    command,
    "get notes/a.txt --out a.txt --leakage 0.5 --server 127.0.0.1:8001,127.0.0.1:8002,127.0.0.1:8003",
  ).action(run);
}
