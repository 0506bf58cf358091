/**
 * `wpir curve` traces the best rate of each scheme against leakage, as a table or as a CSV, JSON or
 * SVG file. It only calculates, and starts no server. A curve is given by its corners: the points
 * between which it mixes two strategies, so that 1/rate is linear in 2^leakage. For a folder, the
 * table shows the mean download at several budgets instead.
 */
import type { Command } from "commander";
import { type Curves, traceCurves } from "../../library/curves.ts";
import { plannedStoreOf } from "../../library/planning.ts";
import { InputError } from "../../shared/errors.ts";
import { quote } from "../../shared/text.ts";
import { BOUND } from "../../theory/optimiser/curve.ts";
import type { Measure } from "../../theory/strategy/measures.ts";
import type { Demands } from "../../theory/strategy/setting.ts";
import { documentOf, formatFor, type LeftOut, tableOf, timeComparisons } from "../curve-output.ts";
import { summaryStream, writeOutput } from "../files.ts";
import { addJsonAndExamples, type JsonFlag } from "../flags/common.ts";
import { refuseTables } from "../flags/no-table.ts";
import { addDemandFlags, SCHEME_NAMES } from "../flags/policy.ts";
import { addPlanningFlags, addShapeFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { solverProgress } from "../progress.ts";
import { report, warn } from "../terminal.ts";
import { listOf, MEASURE_NAMES, measureNamed, wholeNumber } from "../values.ts";

interface Flags extends Omit<ShapeFlags, "files">, Partial<Demands>, JsonFlag {
  readonly files?: readonly number[];
  readonly points?: number;
  readonly scheme?: readonly string[];
  readonly out?: string;
  readonly measure?: Measure;
  readonly bound?: boolean;
}

const CORNERS_ARE_NOT_JOINED_STRAIGHT =
  "its rows are corners, and the curve between them is not straight: to plot it, add --points 50";

/** Among several shapes, a scheme that is too large at one is left out there. */
async function traceShapes(
  folder: string | undefined,
  flags: Flags,
): Promise<{ shapes: Curves[]; leftOut: LeftOut[] }> {
  const stores = (flags.files ?? [undefined]).map((files) =>
    plannedStoreOf({ ...flags, ...givenShape({ ...flags, files }), folder, onWarning: warn }),
  );
  const [shapes, leftOut]: [Curves[], LeftOut[]] = [[], []];
  for (const store of stores) {
    const { M } = store.setting;
    function onTooLarge(scheme: string, { message: reason }: InputError): void {
      leftOut.push({ scheme, M, reason });
      warn(`left out ${scheme} at M = ${M}: ${reason}`);
    }
    const options = solverProgress();
    const onNote = (note: string): void => options.onNote?.(`at M = ${M}, ${note}`);
    shapes.push(
      await (stores.length > 1
        ? traceCurves({ ...flags, onTooLarge }, store, { ...options, onNote })
        : traceCurves(flags, store, options)),
    );
  }
  if (shapes.every(({ curves }) => curves.every(({ scheme }) => scheme === BOUND)))
    throw new InputError("every scheme is too large at every shape, so there is nothing to trace");
  return { shapes, leftOut };
}

async function run(folder: string | undefined, flags: Flags): Promise<void> {
  const { out } = flags;
  const summaries = summaryStream(flags);
  const format = out === undefined ? undefined : formatFor(out);
  if (out !== undefined && !format) {
    throw new InputError(`--out must end in .csv, .json or .svg, got ${quote(out)}`);
  }
  const { shapes, leftOut } = await traceShapes(folder, flags);
  if (format) await writeOutput(out!, await format(shapes, leftOut));
  const isOfCorners = flags.points === undefined && shapes[0]!.measure === "leakageBits";
  const advice = isOfCorners && /\.csv$/i.test(out ?? "") ? [CORNERS_ARE_NOT_JOINED_STRAIGHT] : [];
  report(
    flags.json,
    documentOf(shapes, leftOut),
    () => [
      ...(format ? [`wrote ${out}`, ...advice] : tableOf(shapes, flags.points)),
      ...timeComparisons(shapes),
    ],
    summaries,
  );
}

export function define(command: Command): void {
  addShapeFlags(
    command.argument("[dir]", "trace for the sizes of this folder's files, packed"),
    {},
    true,
  );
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
    .option(
      "--points <count>",
      "add so many evenly spaced points, to join with straight lines",
      wholeNumber,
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
    "curve -M 2,3,4,5 -N 3 -K 2 --scheme zyqt,ztsl,olr --points 50 --out figure-1.csv",
  ).action(run);
}
