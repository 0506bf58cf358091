/** What `wpir curve` prints and writes, from the curves of one shape or of several. */

import { extname } from "node:path";
import { isDescriptor } from "../client/node/output/target.ts";
import type { Curves } from "../library/curves.ts";
import { timeFiguresOf } from "../library/timing.ts";
import { smallest } from "../shared/numbers.ts";
import { showShape } from "../shared/shape.ts";
import { plural, showBytes, showSeconds } from "../shared/text.ts";
import { toCsv } from "../simulator/report/csv.ts";
import { showTimes } from "../simulator/report/wording.ts";
import { BOUND } from "../theory/optimiser/curve.ts";
import { MEASURES } from "../theory/strategy/measures.ts";
import { timeLines } from "./plan-summary.ts";
import { columns } from "./terminal.ts";

/** A scheme that was asked for, and is too large at this number of files. */
export interface LeftOut {
  readonly scheme: string;
  readonly M: number;
  readonly reason: string;
}

/** For `--json`. With several shapes, `curves` has those of all, and `shapes` the other keys of each. */
export function documentOf(shapes: readonly Curves[], leftOut: readonly LeftOut[]): object {
  if (shapes.length === 1) return shapes[0]!;
  const { N, K, measure } = shapes[0]!;
  return {
    ...{ M: shapes.map(({ M }) => M), N, K, measure },
    curves: shapes.flatMap(({ curves }) => curves),
    shapes: shapes.map(({ curves: _, ...others }) => others),
    leftOut,
  };
}

const csvOf = (shapes: readonly Curves[]): string =>
  toCsv(
    shapes.flatMap(({ curves, meanFileBytes, time }) =>
      curves.flatMap(({ corners, ...rest }) =>
        corners.map((corner) => ({
          ...rest,
          ...corner,
          ...(meanFileBytes && { downloadBytes: meanFileBytes / corner.rate }),
          ...(time && corner.seconds && { firstSeconds: corner.seconds + time.manifestSeconds }),
        })),
      ),
    ),
  );

/** The charts' code is large, and is loaded only here. */
async function chartOf(shapes: readonly Curves[]): Promise<string> {
  const [first, isOne] = [shapes[0]!, shapes.length === 1];
  const { time, measure } = shapes.reduce((a, b) => (b.M > a.M ? b : a));
  const curves = shapes.flatMap((shape) => shape.curves);
  if (time) {
    const { secondsChart } = await import("../simulator/report/charts/time.ts");
    const timed = curves
      .filter(({ scheme }) => scheme !== BOUND)
      .map((curve) => (isOne ? curve : { ...curve, scheme: `${curve.scheme}, M = ${curve.M}` }));
    const levels = {
      "plain download": time.plainSeconds,
      ...(isOne && { "all the files": time.everythingSeconds }),
    };
    return secondsChart(timed, measure, time, levels);
  }
  if (!isOne)
    return (await import("../simulator/report/charts/shapes.ts")).shapesChart(curves, measure);
  const { tradeOffChart } = await import("../simulator/report/charts/trade-off.ts");
  return tradeOffChart({ shape: first, curves, measure });
}

type Format = (shapes: readonly Curves[], leftOut: readonly LeftOut[]) => string | Promise<string>;

/** By the extension of `--out`. */
const FORMATS: Readonly<Record<string, Format>> = {
  ".json": (shapes, leftOut) => `${JSON.stringify(documentOf(shapes, leftOut), null, 2)}\n`,
  ".csv": csvOf,
  ".svg": async (shapes) => `${await chartOf(shapes)}\n`,
};

/** Stdout and paths such as /dev/fd/3 have no extension, and get CSV. */
export const formatFor = (out: string): Format | undefined =>
  FORMATS[extname(out).toLowerCase()] ?? (out === "-" || isDescriptor(out) ? csvOf : undefined);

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

/** The corners of each curve. Against a measure other than maximal leakage, they are just points on it. */
export function tableOf(shapes: readonly Curves[], morePoints: number = 0): string[] {
  const [first, isOne] = [shapes[0]!, shapes.length === 1];
  const { measure, N, K } = first;
  if (first.budgets) return folderTable(first);
  const { name, unit } = MEASURES[measure];
  const isLeakage = measure === "leakageBits";
  const [head, keys] = isLeakage
    ? [["leakage, bits", "over log2 M"], ["leakageBits", "normalisedLeakage"] as const]
    : [[`${name}, ${unit}`, "leakage, bits"], [measure, "leakageBits"] as const];
  const rows = shapes.flatMap(({ curves, time }) =>
    curves.flatMap(({ scheme, M, corners }) =>
      corners.map((at) => [
        scheme,
        ...(isOne ? [] : [M]),
        ...[at[keys[0]]!, at[keys[1]], at.rate].map((x) => x.toFixed(6)),
        ...timesOf(at.seconds, time),
      ]),
    ),
  );
  const title = isLeakage && morePoints === 0 ? "corners" : "points";
  const where = isOne ? `(M, N, K) = ${showShape(first)}` : `(N, K) = (${N}, ${K})`;
  const times = first.time ? ["time", "a first fetch"] : [];
  return [
    `${title} at ${where}${isLeakage ? "; between two, 1/rate is linear in 2^leakage" : ""}`,
    ...columns("lrrrrrr", [
      ["scheme", ...(isOne ? [] : ["M"]), ...head, "rate", ...times],
      ...rows,
    ]),
  ];
}

/** With `--link`: the time of each shape's quickest corner, beside other ways to get the file. */
export const timeComparisons = (shapes: readonly Curves[]): string[] =>
  shapes.flatMap(({ time, curves, M }) => {
    const seconds = curves.flatMap(({ corners }) => corners.flatMap((at) => at.seconds ?? []));
    const label = `the quickest corner${shapes.length > 1 ? ` at M = ${M}` : ""}`;
    return time && seconds.length > 0
      ? timeLines(timeFiguresOf(smallest(seconds), time), label)
      : [];
  });
