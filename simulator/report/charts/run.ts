/**
 * The report's main chart: the curve of the scheme that was run, the best of the paper's schemes, and the
 * bound, each named on its line. trade-off.ts draws the same axes with every scheme.
 */

import * as Plot from "@observablehq/plot";
import { largest, times } from "../../../shared/numbers.ts";
import { BOUND, type Curve, rateAt } from "../../../theory/optimiser/curve.ts";
import { schemeNamed } from "../../../theory/schemes/index.ts";
import { COLOURS, GREY, legendMarks } from "./plot.ts";
import { boundMark, pointLegend, rateChart, type TradeOff } from "./trade-off.ts";

interface Line {
  readonly label: string;
  readonly curves: readonly Curve[];
  readonly style: Plot.MarkOptions & { readonly stroke: string };
}

const RUN_COLOURS = [COLOURS[2], COLOURS[6], COLOURS[3], COLOURS[5]];
/** Curves are traced only this finely, so a smaller lead is none. */
const TIE = 1e-3;

const bestAt = (curves: readonly Curve[], bits: number): number =>
  largest(curves.map((curve) => rateAt(curve, bits)));

function isOfPaper({ scheme }: Curve): boolean {
  const found = scheme === BOUND ? undefined : schemeNamed(scheme);
  return found?.solvedBy === "programme" && found.rules !== undefined;
}

/** Those of the paper's curves that are needed to make up their best, at these leakages. */
function papersBest(curves: readonly Curve[], xs: readonly number[]): Curve[] {
  let needed = curves.filter(isOfPaper);
  for (const curve of needed) {
    const others = needed.filter((other) => other !== curve);
    if (others.length > 0 && xs.every((x) => rateAt(curve, x) <= bestAt(others, x) + TIE))
      needed = others;
  }
  return needed;
}

/** The leakage at which a line has risen by one of these shares: the one that is further from the measured points. */
function placeFor(
  curves: readonly Curve[],
  xs: readonly number[],
  shares: readonly number[],
  { points = [] }: TradeOff,
): number {
  const [low, high] = [bestAt(curves, 0), bestAt(curves, xs.at(-1)!)];
  const rates = shares.map((share) => low + share * (high - low));
  const room = (rate: number): number =>
    Math.min(1, ...points.map(({ measured }) => Math.abs(measured.rate - rate)));
  const rate = rates.reduce((a, b) => (room(b) > room(a) ? b : a));
  // A label to the left of the line needs about a third of the width.
  return Math.max(xs.at(-1)! / 3, xs.find((x) => bestAt(curves, x) >= rate)!);
}

/** `run` has the names of the schemes that were run. */
export function runChart(chart: TradeOff, run: readonly string[]): string {
  const { shape, curves } = chart;
  const most = Math.max(1, Math.log2(shape.M));
  const corners = curves.flatMap((curve) => curve.corners.map(({ leakageBits }) => leakageBits));
  const xs = [...times(65, (step) => (most * step) / 64), ...corners].sort((a, b) => a - b);
  const lines: Line[] = curves
    .filter(({ scheme }) => run.includes(scheme))
    .map((curve, at) => ({
      label: `${curve.scheme}, as run`,
      curves: [curve],
      style: { stroke: RUN_COLOURS[at % RUN_COLOURS.length]!, strokeWidth: 3 },
    }));
  const paper = papersBest(curves, xs);
  if (paper.length > 0)
    lines.push({
      label: `the paper's best:\n${paper.map(({ scheme }) => scheme).join(" and ")}`,
      curves: paper,
      style: { stroke: COLOURS[1], strokeWidth: 2, strokeDasharray: "7,4" },
    });

  // The highest line is named to its left, and the others to their right.
  const ranked = lines.toSorted((a, b) => bestAt(b.curves, most / 2) - bestAt(a.curves, most / 2));
  const labels = ranked.map(({ label, curves: own, style }, rank) => {
    const x = placeFor(own, xs, rank === 0 ? [0.7, 0.5] : [0.4 / rank, 0.2 / rank], chart);
    const place: Plot.TextOptions =
      rank === 0
        ? { textAnchor: "end", lineAnchor: "bottom", dx: -6, dy: -6 }
        : { textAnchor: "start", lineAnchor: "top", dx: 6, dy: 8 };
    const halo = { stroke: "white", strokeWidth: 3, fontWeight: 600 };
    return Plot.text([[x, bestAt(own, x)]], {
      text: () => label,
      fill: style.stroke,
      ...halo,
      ...place,
    });
  });
  const bound = curves.find(({ scheme }) => scheme === BOUND);
  return rateChart(chart, [
    bound && boundMark(bound),
    bound &&
      Plot.text(["the bound: no scheme\nreaches this region"], {
        frameAnchor: "top-left",
        dx: 14,
        dy: 20,
        fill: GREY,
      }),
    ...lines.map(({ curves: own, style }) =>
      Plot.line(
        xs.map((x) => [x, bestAt(own, x)]),
        style,
      ),
    ),
    ...labels,
    ...legendMarks(pointLegend(chart), "bottom-right"),
  ]);
}
