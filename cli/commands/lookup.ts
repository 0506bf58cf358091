/**
 * `wpir lookup` looks keys up in a table, privately, and prints each row that it finds as a line of
 * JSON. The lookup itself is in client/retrieval/lookup.ts.
 */
import type { Command } from "commander";
import {
  type FoundLines,
  KeyList,
  type LookupReceipt,
  lookUp,
} from "../../client/retrieval/lookup.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError } from "../../shared/errors.ts";
import { requireTable } from "../../shared/formats/manifest.ts";
import {
  isQuotedCell,
  plural,
  printable,
  quoteSome,
  showBytes,
  showCount,
} from "../../shared/text.ts";
import { addCacheFlag, addClientFlags, type ClientFlags, connect } from "../flags/client.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { addTablePolicyFlags, type PolicyFlags, tablePoliciesOf } from "../flags/policy.ts";
import { addShapeChecks, type ShapeFlags } from "../flags/shape.ts";
import { readList } from "../list-file.ts";
import { showFaults, showTraffic } from "../receipt.ts";
import { report, warn } from "../terminal.ts";
import { size, wholeNumber } from "../values.ts";

interface Flags extends ClientFlags, ShapeFlags, PolicyFlags, JsonFlag {
  readonly from?: string;
  readonly padTo?: number;
  readonly maxDownload?: number;
  readonly restart: boolean;
}

/** It differs from the 1 of a failure, so that a script never takes a failure for "not there". */
const NOT_FOUND = 3;

function summary(keys: number, missed: readonly string[], receipt: LookupReceipt): string[] {
  const { servers, collude, each, asked } = receipt;
  const who = collude > 1 ? `any ${collude} of the` : "each of the";
  const whose = asked > 1 ? `each of ${showCount(asked)} keys' hashes` : "the key's hash";
  const learned =
    each.leakageBits > 0 ? `at most the first ${plural(each.leakageBits, "bit")}` : "nothing";
  return [
    `found ${showCount(keys - missed.length)} of ${plural(keys, "key")}, verified against the table's root` +
      (missed.length > 0 ? `; not found: ${quoteSome(missed)}` : ""),
    `${who} ${plural(servers.length, "server")} learned ${learned} of ${whose}${showFaults(receipt)}`,
    showTraffic(receipt),
  ];
}

/** The rows go into the document as text, since parsing a line of JSON would round its long integers. */
function documentOf(found: readonly FoundLines[], receipt: LookupReceipt): string {
  const results = found.map(
    ({ key, lines }) => `\n    { "key": ${JSON.stringify(key)}, "rows": [${lines.join(", ")}] }`,
  );
  return `{\n  "results": [${results.join(",")}\n  ],${JSON.stringify(receipt, null, 2).slice(1)}\n`;
}

async function run(typed: string[], flags: Flags): Promise<void> {
  const { from, padTo, maxDownload } = flags;
  if (typed.length === 0 && from === undefined)
    throw new InputError("missing required argument 'key'", {
      advice: "for a list in a file, use --from",
    });
  // Node has put this character in place of any bytes of an argument that were not UTF-8.
  const garbled = typed.filter((key) => key.includes("\ufffd"));
  if (garbled.length > 0)
    warn(`${quoteSome(garbled)} may not have been typed in UTF-8, and would then match no row`);
  const [policy] = tablePoliciesOf(flags);
  // The keys are read and hashed before any server is contacted, so that none can time that.
  const list = new KeyList([...typed, ...(from === undefined ? [] : await readList(from))], padTo);
  const cluster = await connect(flags);
  const options = { maxDownload, noRestart: !flags.restart };
  const { found, receipt } = await lookUp(cluster, list, policy!, options).finally(() =>
    cluster.close(),
  );
  const missed = found.filter(({ lines }) => lines.length === 0).map(({ key }) => key);
  if (missed.length > 0) process.exitCode = NOT_FOUND;
  const quoted = from === undefined ? [] : missed.filter(isQuotedCell);
  if (quoted.length > 0)
    warn(
      `--from is not read as CSV, so quotes were taken as part of ${quoteSome(quoted)}; ` +
        "if a spreadsheet added them, remove them",
    );
  if (flags.json) {
    process.stdout.write(documentOf(found, receipt));
    return;
  }
  // A program gets each line exactly. A terminal is spared the characters that could control it.
  const show = process.stdout.isTTY ? printable : String;
  for (const { lines } of found) for (const line of lines) process.stdout.write(`${show(line)}\n`);
  const caseMayDiffer =
    !requireTable(cluster.manifest).ignoreCase &&
    missed.some((key) => key.toLowerCase() !== key.toUpperCase());
  const hint = caseMayDiffer
    ? ["letter case counts, since the table was encoded without --ignore-case"]
    : [];
  report(
    false,
    receipt,
    () => [...summary(found.length, missed, receipt), ...hint],
    process.stderr,
  );
}

export function define(command: Command): void {
  command
    .argument("[key...]", "a value of the table's key column")
    .optionsGroup("Keys:")
    .option("--from <file>", "a file of keys, one on each line, or - for stdin")
    .option(
      "--pad-to <count>",
      "add random keys up to this count, to hide how many are real",
      wholeNumber,
    );
  addTablePolicyFlags(command);
  addClientFlags(command);
  addCacheFlag(command);
  command
    .option("--no-restart", "fail rather than start again after a fault")
    .option(
      "--max-download <size>",
      `refuse a round that could download more (default: ${showBytes(DEFAULTS.maxDownload).replace(" ", "")})`,
      size,
    );
  addShapeChecks(command);
  command.addHelpText(
    "after",
    `\nIt exits 0 if every key was found, ${NOT_FOUND} if any was not, 1 on a failure, and 2 on bad usage.`,
  );
  addJsonAndExamples(
    command,
    "lookup apple --leakage 8 --server 127.0.0.1:8001,127.0.0.1:8002,127.0.0.1:8003",
    "lookup --from keys.txt --pad-to 100 --server 127.0.0.1:8001,127.0.0.1:8002,127.0.0.1:8003",
  ).action(run);
}
