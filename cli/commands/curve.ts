/**
 * `wpir curve` traces the best rate of each scheme against leakage, as a table or as a CSV, JSON or
 * SVG file. It only calculates, and starts no server. A curve is given by its corners: the points
 * between which it mixes two strategies, so that 1/rate is linear in 2^leakage. For a folder, the
 * table shows the mean download at several budgets instead.
 */
import { extname } from "node:path";
import type { Command } from "commander";
import { isDescriptor } from "../../client/node/output/target.ts";
import { type Curves, traceCurves } from "../../library/curves.ts";
import { plannedStoreOf } from "../../library/planning.ts";
import { timeFiguresOf } from "../../library/timing.ts";
import { InputError } from "../../shared/errors.ts";
import { smallest } from "../../shared/numbers.ts";
import { showShape } from "../../shared/shape.ts";
import { plural, quote, showBytes, showSeconds } from "../../shared/text.ts";
import { toCsv } from "../../simulator/report/csv.ts";
import { showTimes } from "../../simulator/report/wording.ts";
import { BOUND } from "../../theory/optimiser/curve.ts";
import { MEASURES, type Measure } from "../../theory/strategy/measures.ts";
import type { Demands } from "../../theory/strategy/setting.ts";
import { summaryStream, writeOutput } from "../files.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { refuseTables } from "../flags/no-table.ts";
import { addDemandFlags, SCHEME_NAMES } from "../flags/policy.ts";
import { addPlanningFlags, addShapeFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { timeLines } from "../plan-summary.ts";
import { solverProgress } from "../progress.ts";
import { columns, report, warn } from "../terminal.ts";
import { listOf, MEASURE_NAMES, measureNamed } from "../values.ts";

interface Flags extends ShapeFlags, Partial<Demands>, JsonFlag {
  readonly scheme?: readonly string[];
  readonly out?: string;
  readonly measure?: Measure;
  readonly bound?: boolean;
}

/**
 * How to write the curves, by the extension of `--out`. The charts' code is loaded only for SVG.
 */
const FORMATS: Readonly<Record<string, (document: Curves) => string | Promise<string>>> = {
  ".json": (document) => `${JSON.stringify(document, null, 2)}\n`,
  ".csv": ({ curves, meanFileBytes, time }) =>
    toCsv(
      curves.flatMap(({ corners, ...rest }) =>
        corners.map((corner) => ({
          ...rest,
          ...corner,
          ...(meanFileBytes && { downloadBytes: meanFileBytes / corner.rate }),
          ...(time && corner.seconds && { firstSeconds: corner.seconds + time.manifestSeconds }),
        })),
      ),
    ),
  ".svg": async (document) => {
    const { time, curves, measure } = document;
    if (time) {
      const { secondsChart } = await import("../../simulator/report/charts/time.ts");
      const levels = {
        "plain download": time.plainSeconds,
        "all the files": time.everythingSeconds,
      };
      return `${secondsChart(
        curves.filter(({ scheme }) => scheme !== BOUND),
        measure,
        time,
        levels,
      )}\n`;
    }
    const { tradeOffChart } = await import("../../simulator/report/charts/trade-off.ts");
    return `${tradeOffChart({ shape: document, curves: document.curves, measure: document.measure })}\n`;
  },
};

/** With `--link`: the time of a retrieval, and of a first one, which also waits for the manifest. */
const timesOf = (seconds: number | undefined, time: Curves["time"]): string[] =>
  seconds && time ? [seconds, seconds + time.manifestSeconds].map(showSeconds) : [];

/** For a folder: the mean download at each budget, with files packed and with files padded. */
function folderTable({ M, meanFileBytes, budgets, time }: Curves): string[] {
  const download = (bytes: number): string[] => [
    showBytes(bytes),
    showTimes(bytes / meanFileBytes!),
  ];
  return [
    `the mean download, and its multiple of the mean file: ${showBytes(meanFileBytes!)} over ${plural(M, "file")}`,
    ...columns("rrrrrrr", [
      [
        "leakage, bits",
        "--packed",
        "",
        "padded",
        "",
        ...(time ? ["--packed takes", "a first fetch"] : []),
      ],
      ...budgets!.map((row) => [
        row.leakageBits,
        ...download(row.downloadBytes),
        ...download(row.paddedDownloadBytes),
        ...timesOf(row.seconds, time),
      ]),
    ]),
  ];
}

/**
 * The corners of each curve. Against a measure other than maximal leakage, they are just points on
 * it.
 */
function table(document: Curves): string[] {
  const { curves, budgets } = document;
  if (budgets) return folderTable(document);
  const { measure } = document;
  const { name, unit } = MEASURES[measure];
  const [title, head, keys] =
    measure === "leakageBits"
      ? ["corners", ["leakage, bits", "over log2 M"], ["leakageBits", "normalisedLeakage"] as const]
      : ["points", [`${name}, ${unit}`, "leakage, bits"], [measure, "leakageBits"] as const];
  const rows = curves.flatMap(({ scheme, corners }) =>
    corners.map((at) => [
      scheme,
      ...[at[keys[0]]!, at[keys[1]], at.rate].map((x) => x.toFixed(6)),
      ...timesOf(at.seconds, document.time),
    ]),
  );
  const rule = title === "corners" ? "; between two, 1/rate is linear in 2^leakage" : "";
  return [
    `${title} at (M, N, K) = ${showShape(document)}${rule}`,
    ...columns("lrrrrr", [
      ["scheme", ...head, "rate", ...(document.time ? ["time", "a first fetch"] : [])],
      ...rows,
    ]),
  ];
}

/** With `--link`: the time of the quickest corner, beside other ways to get the file. */
function timeComparison({ time, curves }: Curves): string[] {
  const seconds = curves.flatMap(({ corners }) =>
    corners.map((corner) => corner.seconds ?? Infinity),
  );
  return time ? timeLines(timeFiguresOf(smallest(seconds), time), "the quickest corner") : [];
}

/** Stdout and paths such as /dev/fd/3 have no extension, and get CSV. */
const formatFor = (out: string): (typeof FORMATS)[string] | undefined =>
  FORMATS[extname(out).toLowerCase()] ??
  (out === "-" || isDescriptor(out) ? FORMATS[".csv"] : undefined);

async function run(folder: string | undefined, flags: Flags): Promise<void> {
  const { out } = flags;
  const summaries = summaryStream(flags);
  const format = out === undefined ? undefined : formatFor(out);
  if (out !== undefined && !format) {
    throw new InputError(`--out must end in .csv, .json or .svg, got ${quote(out)}`);
  }
  const subject = plannedStoreOf({ ...flags, ...givenShape(flags), folder, onWarning: warn });
  const document = await traceCurves(flags, subject, solverProgress());
  if (format) await writeOutput(out!, await format(document));
  report(
    flags.json,
    document,
    () => [...(format ? [`wrote ${out}`] : table(document)), ...timeComparison(document)],
    summaries,
  );
}

export function define(command: Command): void {
  addShapeFlags(command.argument("[dir]", "trace for the sizes of this folder's files, packed"));
  addPlanningFlags(command);
  addDemandFlags(command);
  command
    .optionsGroup("Curves:")
    .option(
      "--scheme <a,b>",
      `any of ${SCHEME_NAMES} (default: all that are quick)`,
      listOf(String),
    )
    .option(
      "--measure <name>",
      `draw the rate against ${MEASURE_NAMES} (default: leakage)`,
      measureNamed,
    )
    .option("--bound", "add the rate that no scheme beats")
    .optionsGroup("Output:")
    .option("--out <file>", "write a .csv, .json or .svg file");
  refuseTables(
    command,
    "curve traces schemes for files, and a table has no choice of scheme",
    "use optimize TABLE for its costs at every budget, or simulate TABLE to measure them",
  );
  addJsonAndExamples(
    command,
    "curve ./photos",
    "curve -M 3 -N 5 -K 3 --scheme olr,mix,pattern --out curves.svg",
  ).action(run);
}
