/**
 * Curves for several numbers of files on one chart, as in the paper's two figures and with their axes:
 * a colour for each scheme, a marker for each M, and the leakage divided by log2 M.
 */

import * as Plot from "@observablehq/plot";
import { largest, smallest, times } from "../../../shared/numbers.ts";
import { BOUND, type Curve, smoothed } from "../../../theory/optimiser/curve.ts";
import { MEASURES, type Measure } from "../../../theory/strategy/measures.ts";
import { drawSvg, legendMarks, X_LABEL, Y_LABEL } from "./plot.ts";
import { styleOf } from "./trade-off.ts";

const PENTAGON: Plot.SymbolType = {
  draw(path: CanvasPath, area: number): void {
    const radius = Math.sqrt(area / 2.4);
    for (const angle of times(5, (at) => (2 * Math.PI * at) / 5))
      path[angle === 0 ? "moveTo" : "lineTo"](radius * Math.sin(angle), -radius * Math.cos(angle));
    path.closePath();
  },
};

/** The first four are the paper's, for M = 2 to 5. */
const MARKERS: readonly Plot.SymbolType[] = [
  "circle",
  "square",
  "diamond",
  PENTAGON,
  "triangle",
  "star",
  "cross",
  "wye",
];

const STEPS = 64;

export function shapesChart(curves: readonly Curve[], measure: Measure): string {
  const isLeakage = measure === "leakageBits";
  const x = isLeakage ? "normalisedLeakage" : measure;
  const [{ N, K }] = curves as [Curve];
  const sizes = [...new Set(curves.map(({ M }) => M))];
  const schemes = [...new Set(curves.map(({ scheme }) => scheme))];
  const series = curves.map((curve) => {
    const { scheme, M } = curve;
    const { stroke } = styleOf(scheme);
    const turn = schemes.indexOf(scheme);
    const points = isLeakage ? smoothed(curve, STEPS) : [...curve.corners];
    // Curves often coincide, so each scheme has its markers in other places, and later ones are dashed.
    const gap = Math.ceil(points.length / 6);
    const offset = Math.floor((turn * gap) / schemes.length);
    return {
      label: `${scheme}, M = ${M}`,
      points,
      marked: points.filter((_, at) => at % gap === offset || at === points.length - 1),
      line: {
        stroke,
        strokeWidth: 1.4,
        strokeDasharray: scheme === BOUND ? "2,3" : turn > 1 ? "7,4" : undefined,
      },
      dot: { stroke, fill: "white", r: 3.8, symbol: MARKERS[sizes.indexOf(M) % MARKERS.length] },
    };
  });
  const lowest = smallest(curves.map(({ corners }) => corners[0]!.rate));
  const most = isLeakage
    ? 1
    : largest([1e-3, ...curves.map(({ corners }) => corners.at(-1)![measure]!)]);
  // With many files the curves stay low until far to the right, where the legend usually is.
  const isCornerTaken = series.some(({ points }) =>
    points.some((point) => point[x]! > 0.7 * most && point.rate < (1 + 2 * lowest) / 3),
  );
  const { name, unit } = MEASURES[measure];
  return drawSvg({
    ariaLabel: `Rate against ${name} at (N, K) = (${N}, ${K}), for M = ${sizes.join(", ")}`,
    width: 640,
    height: Math.max(560, 22 * series.length),
    marginLeft: 56,
    x: {
      ...X_LABEL,
      domain: [0, most],
      grid: true,
      label: isLeakage ? `${name} / log₂ M` : `${name} (${unit})`,
    },
    y: {
      ...Y_LABEL,
      domain: [Math.min(0.95, Math.floor(20 * lowest) / 20), 1],
      grid: true,
      label: `rate at (N, K) = (${N}, ${K})`,
    },
    marks: [
      Plot.frame({ strokeOpacity: 0.3 }),
      ...series.map(({ points, line }) => Plot.line(points, { x, y: "rate", ...line })),
      ...series.map(({ marked, dot }) => Plot.dot(marked, { x, y: "rate", ...dot })),
      ...legendMarks(series, isCornerTaken ? "top-left" : "bottom-right"),
    ],
  });
}
