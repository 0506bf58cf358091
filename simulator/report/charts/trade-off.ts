/**
 * The chart of rate against leakage, as in the paper's figures, for the report and for `wpir
 * curve`. It has a line for each scheme's best rate, a shaded region that no scheme can reach, and
 * any points that a simulation measured, with their confidence intervals.
 */

import * as Plot from "@observablehq/plot";
import { largest, smallest } from "../../../shared/numbers.ts";
import { type Dimensions, showShape } from "../../../shared/shape.ts";
import { BOUND, type Curve, normaliseLeakage, smoothed } from "../../../theory/optimiser/curve.ts";
import { SCHEMES } from "../../../theory/schemes/index.ts";
import { MEASURES, type Measure } from "../../../theory/strategy/measures.ts";
import type { PhaseResult } from "../../audit/result.ts";
import {
  COLOURS,
  drawSvg,
  GREY,
  INK,
  type LegendEntry,
  legendMarks,
  X_LABEL,
  Y_LABEL,
} from "./plot.ts";

/**
 * A line style for each scheme, in the order of SCHEMES. Curves often coincide, so the styles are
 * thin, dashed or translucent, and each lets those beneath it show.
 */
const LINES: readonly Plot.MarkOptions[] = [
  { strokeWidth: 1.2 },
  { strokeWidth: 2.2, strokeDasharray: "0.5,5", strokeLinecap: "round" },
  { strokeWidth: 3, strokeDasharray: "5,9", strokeLinecap: "butt" },
  { strokeWidth: 2.5, strokeDasharray: "10,4", strokeLinecap: "butt" },
  { strokeWidth: 7, strokeOpacity: 0.35, strokeLinecap: "butt" },
  { strokeWidth: 1.6 },
  { strokeWidth: 2 },
  { strokeWidth: 1.2, strokeDasharray: "7,3,1,3" },
];
/** The opacity of the region above the bound. */
const SHADE = 0.22;
const DOTS = { theory: { r: 6.5, strokeWidth: 1.2 }, measured: { r: 3.5, fill: INK } };
/** The paper draws its first three schemes in green, blue and red. The ninth needs one more colour. */
const SCHEME_COLOURS = [COLOURS[2], COLOURS[0], COLOURS[1], ...COLOURS.slice(3), "#56b4e9"];

type MeasuredPoint = Pick<PhaseResult, "expected" | "measured">;

export interface TradeOff {
  readonly shape: Dimensions;
  readonly curves: readonly Curve[];
  readonly points?: readonly MeasuredPoint[];
  readonly measure?: Measure;
}

export function styleOf(scheme: string): Plot.MarkOptions & { stroke: string } {
  if (scheme === BOUND)
    return { stroke: GREY, strokeWidth: 9, strokeOpacity: SHADE, strokeLinecap: "butt" };
  const at = SCHEMES.findIndex(({ name }) => name === scheme);
  return { ...LINES[at % LINES.length], stroke: SCHEME_COLOURS[at % SCHEME_COLOURS.length]! };
}

/** The region that no scheme reaches. */
export const boundMark = (bound: Curve): Plot.Markish =>
  Plot.areaY(smoothed(bound, 64), {
    x: "leakageBits",
    y1: "rate",
    y2: 1,
    fill: GREY,
    fillOpacity: SHADE,
  });

function curveMarks(curve: Curve, measure: Measure): Plot.Markish[] {
  if (curve.scheme === BOUND) return [boundMark(curve)];
  const style = styleOf(curve.scheme);
  const position = { x: measure, y: "rate" };
  // Between two corners, the rate is not a straight line in bits, so further points are computed.
  const points = measure === "leakageBits" ? smoothed(curve, 64) : [...curve.corners];
  // Dots mark the corners if there are few. Many would hide the line, so then only its end gets
  // one.
  const corners = curve.corners.length <= 12 ? curve.corners : curve.corners.slice(-1);
  return [
    Plot.line(points, { ...position, ...style }),
    Plot.dot(corners, { ...position, r: 2.5, fill: style.stroke }),
  ];
}

/**
 * A ring at the values from theory, and a dot with error bars at the measured ones. If leakage was
 * not measured, the dot stands at the promised leakage, with no horizontal bar.
 */
function pointMarks({ expected, measured }: MeasuredPoint): Plot.Markish[] {
  const [x, y] = [measured.leakageBits ?? expected.leakageBits, measured.rate];
  const [x1, x2] = measured.leakageInterval ?? [x, x];
  const [y1, y2] = measured.rateInterval ?? [y, y];
  return [
    Plot.ruleY([y], { x1, x2, strokeWidth: 1.5 }),
    Plot.ruleX([x], { y1, y2, strokeWidth: 1.5 }),
    Plot.dot([[expected.leakageBits, expected.rate]], DOTS.theory),
    Plot.dot([[x, y]], DOTS.measured),
  ];
}

export const pointLegend = ({ points = [] }: TradeOff): LegendEntry[] =>
  points.length > 0 ? Object.entries(DOTS).map(([label, dot]) => ({ label, dot })) : [];

/** Every curve. The legend's corner is free, since no scheme has a high rate at low leakage. */
export function tradeOffChart(chart: TradeOff): string {
  const { curves, measure = "leakageBits" } = chart;
  const entries = curves.map(({ scheme }) => ({
    label: scheme === BOUND ? "no scheme" : scheme,
    line: styleOf(scheme),
  }));
  return rateChart(chart, [
    // The thinnest lines go on top.
    ...curves.toReversed().flatMap((curve) => curveMarks(curve, measure)),
    ...legendMarks([...entries, ...pointLegend(chart)], "top-left"),
  ]);
}

/** Axes that fit the chart's curves, with `marks` on them, and its measured points above those. */
export function rateChart(chart: TradeOff, marks: readonly Plot.Markish[]): string {
  const { shape, curves, points = [], measure = "leakageBits" } = chart;
  const isLeakage = measure === "leakageBits";
  const most = isLeakage
    ? Math.max(1, Math.log2(shape.M))
    : largest([1e-3, ...curves.map(({ corners }) => corners.at(-1)![measure]!)]);
  const lowest = smallest([
    ...curves.map(({ corners }) => corners[0]!.rate),
    ...points.map(({ measured }) => measured.rateInterval?.[0] ?? measured.rate),
  ]);
  const fractions = [0, 0.2, 0.4, 0.6, 0.8, 1].map((fraction) => fraction * most);
  return drawSvg({
    ariaLabel: `Rate against leakage at (M, N, K) = ${showShape(shape)}`,
    height: 400,
    marginTop: 46,
    marginLeft: 56,
    x: { domain: [0, most], inset: 8 },
    y: {
      // The axis starts at a multiple of 0.05 that is at least 0.01 below the lowest rate.
      domain: [Math.max(0, Math.floor(20 * lowest - 0.2) / 20), 1],
      insetTop: 18,
      grid: true,
      ticks: 6,
      label: `rate at (M, N, K) = ${showShape(shape)}`,
      ...Y_LABEL,
    },
    marks: [
      Plot.axisX({
        ...X_LABEL,
        anchor: "bottom",
        ticks: 7,
        label: `${MEASURES[measure].name} (${MEASURES[measure].unit})`,
      }),
      !isLeakage
        ? null
        : Plot.axisX(fractions, {
            ...X_LABEL,
            anchor: "top",
            label: "leakage / log₂ M",
            tickFormat: (bits: number): string =>
              normaliseLeakage(bits, Math.max(2, shape.M)).toFixed(1),
          }),
      Plot.frame({ strokeOpacity: 0.3 }),
      ...marks,
      ...points.flatMap(pointMarks),
    ],
  });
}
