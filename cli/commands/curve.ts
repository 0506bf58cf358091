import { extname } from "node:path";
import type { Command } from "commander";
import { InputError } from "../../shared/errors.ts";
import { shapeFrom } from "../../shared/given.ts";
import { capacity, type Dimensions, type Shape, showShape } from "../../shared/shape.ts";
import { quote } from "../../shared/text.ts";
import { toCsv } from "../../simulator/report/csv.ts";
import { type Curve, traceCurve } from "../../theory/optimiser/curve.ts";
import { chooseScheme, fits, QUICK, requireSolvable } from "../../theory/optimiser/size.ts";
import { SCHEMES } from "../../theory/schemes/index.ts";
import type { Scheme } from "../../theory/schemes/scheme.ts";
import { writeOutput } from "../files.ts";
import { finish, type JsonFlag } from "../flags/common.ts";
import { SCHEME_NAMES } from "../flags/policy.ts";
import { addShapeFlags, givenShape, type ShapeFlags } from "../flags/shape.ts";
import { solverProgress } from "../progress.ts";
import { columns, report, warn } from "../terminal.ts";
import { listOf } from "../values.ts";

interface Flags extends ShapeFlags, JsonFlag {
  readonly scheme?: readonly string[];
  readonly out?: string;
}

interface Curves extends Dimensions {
  readonly capacity: number;
  readonly curves: readonly Curve[];
}

const FORMATS: Readonly<Record<string, (document: Curves) => string | Promise<string>>> = {
  ".json": (document) => `${JSON.stringify(document, null, 2)}\n`,
  ".csv": ({ curves }) =>
    toCsv(
      curves.flatMap(({ corners, ...rest }) => corners.map((corner) => ({ ...rest, ...corner }))),
    ),
  ".svg": async (document) => {
    const { tradeOffChart } = await import("../../simulator/report/charts/trade-off.ts");
    return `${tradeOffChart({ shape: document, curves: document.curves })}\n`;
  },
};

function schemesOf(names: readonly string[] | undefined, shape: Shape): Scheme[] {
  if (names) return [...new Set(names.map((name) => chooseScheme(name, shape)))];
  const slow = SCHEMES.filter((scheme) => !fits(scheme, shape, QUICK));
  if (slow.length > 0) {
    warn(`left out as too large to trace quickly: ${slow.map(({ name }) => name).join(", ")}`);
  }
  return SCHEMES.filter((scheme) => !slow.includes(scheme));
}

function table(shape: Shape, curves: readonly Curve[]): string[] {
  const rows = curves.flatMap(({ scheme, corners }) =>
    corners.map(({ leakageBits, normalisedLeakage, rate }) => [
      scheme,
      ...[leakageBits, normalisedLeakage, rate].map((value) => value.toFixed(6)),
    ]),
  );
  return [
    `corners at (M, N, K) = ${showShape(shape)}; between two, 1/rate is linear in 2^leakage`,
    ...columns("lrrr", [["scheme", "leakage, bits", "over log2 M", "rate"], ...rows]),
  ];
}

async function run(flags: Flags): Promise<void> {
  const { out } = flags;
  const format = out === undefined ? undefined : FORMATS[extname(out).toLowerCase()];
  if (out !== undefined && !format) {
    throw new InputError(`--out must end in .csv, .json or .svg, got ${quote(out)}`);
  }
  const shape = shapeFrom(givenShape(flags));
  const schemes = schemesOf(flags.scheme, shape);
  for (const scheme of schemes) requireSolvable(scheme, shape);
  const progress = solverProgress();
  const curves: Curve[] = [];
  for (const scheme of schemes) curves.push(await traceCurve(scheme, shape, progress));
  const { M, N, K } = shape;
  const document = { M, N, K, capacity: capacity(shape), curves };
  if (format) writeOutput(out!, await format(document));
  report(flags.json, document, () => (format ? [`wrote ${out}`] : table(shape, curves)));
}

export function define(command: Command): void {
  addShapeFlags(command);
  command
    .option(
      "--scheme <a,b>",
      `any of ${SCHEME_NAMES} (default: all that are quick)`,
      listOf(String),
    )
    .option("--out <file>", "write a .csv, .json or .svg file");
  finish(command, "curve -M 3 -N 5 -K 3 --scheme olr,mix,pattern --out curves.svg").action(run);
}
