/**
 * The text that `wpir optimize` prints for a table: what a lookup reveals and costs at the budget that
 * was given, and then the ladder of all budgets, beside downloading the whole table. It is made from the
 * document that `--json` prints.
 */

import type { ByteFigures, TableFigures } from "../library/planning.ts";
import { plural, showBytes, showCount, showSeconds } from "../shared/text.ts";
import { boundRows, type OptimizeDocument, proofLines } from "./plan-summary.ts";
import { columns } from "./terminal.ts";

type TableDocument = OptimizeDocument & TableFigures & ByteFigures;

function lookupRows(plan: TableDocument): string[][] {
  const { M, collude = 1, repeatLeakageBits: bits } = plan;
  const who = collude > 1 ? `any ${collude} servers together learn` : "a server learns";
  const crowd = M / 2 ** bits;
  const hidden = crowd === 1 ? "which is its bucket" : `which leaves ${showCount(crowd)} buckets`;
  const learnt = bits === 0 ? "nothing of the key" : `this much of the key's hash, ${hidden}`;
  return [
    ["reveals", plural(bits, "bit"), `${who} ${learnt}`],
    ["upload", showBytes(plan.uploadBytes), "a lookup, to all the servers together"],
    ["download", showBytes(plan.downloadBytes), `a lookup, at the rate ${plan.rate.toFixed(6)}`],
    ["reads", showBytes(plan.readBytes), "by each server for a lookup, on average"],
    ...boundRows(plan),
  ];
}

function ladderLines(plan: TableDocument, isFixed: boolean): string[] {
  const { ladder, tableBytes, time } = plan;
  const timed = (seconds?: number): string[] => (time ? [showSeconds(seconds!)] : []);
  const rows = ladder.map((line) => [
    `${line.leakageBits}`,
    showCount(line.M),
    ...[line.uploadBytes, line.downloadBytes, line.readBytes].map(showBytes),
    ...timed(line.seconds),
  ]);
  const whole = showBytes(tableBytes);
  return [
    ...columns(time ? "rrrrrr" : "rrrrr", [
      [
        "--leakage",
        "buckets",
        "up",
        "down",
        "a server reads",
        ...(time ? [`on ${time.link}`] : []),
      ],
      ...rows,
      ["whole table", "", "", whole, whole, ...timed(time?.everythingSeconds)],
    ]),
    ...(isFixed
      ? [`Every line is for the same store, of ${plural(plan.M, "bucket")}.`]
      : [
          "Each line is for the store that encode makes with that --leakage, whose buckets are",
          `sized for it. For one store at every budget, add --buckets ${plan.M}.`,
        ]),
  ];
}

/** Says so where a lookup is no better than downloading the table, in seconds if those are known. */
function adviceLines({ time, tableBytes, uploadBytes, downloadBytes }: TableDocument): string[] {
  const isBeaten = time
    ? time.everythingSeconds <= time.predictedSeconds
    : tableBytes <= uploadBytes + downloadBytes;
  const saving = time ? "is quicker" : "moves fewer bytes";
  return isBeaten
    ? [`Downloading the whole table leaks nothing, and ${saving} than this lookup.`]
    : [];
}

/** `isFixed` says that `--buckets` was given. */
export function showTablePlan(document: OptimizeDocument, isFixed: boolean): string[] {
  const plan = document as TableDocument;
  const { rows, M, N, K, bucketBytes, storeBytes } = plan;
  return [
    `${plural(rows, "row")} in ${plural(M, "bucket")} of ${showBytes(bucketBytes)}, at (N, K) = (${N}, ${K}); all shards take ${showBytes(storeBytes)}`,
    ...columns("lrl", lookupRows(plan)),
    "",
    ...ladderLines(plan, isFixed),
    ...adviceLines(plan),
    ...proofLines(plan),
  ];
}
