/** Rate against leakage: the schemes' curves, and any measured points with their error bars. */
import * as Plot from "@observablehq/plot";
import { smallest } from "../../../shared/numbers.ts";
import { type Dimensions, showShape } from "../../../shared/shape.ts";
import { type Curve, normaliseLeakage, smoothed } from "../../../theory/optimiser/curve.ts";
import { SCHEMES } from "../../../theory/schemes/index.ts";
import type { PhaseResult } from "../../audit/result.ts";
import { COLOURS, drawSvg, INK } from "./plot.ts";

/** By scheme. Curves often coincide, so each line lets the ones beneath it show. */
const LINES: readonly Plot.MarkOptions[] = [
  { strokeWidth: 1.2 },
  { strokeWidth: 2.2, strokeDasharray: "0.5,5", strokeLinecap: "round" },
  { strokeWidth: 3, strokeDasharray: "5,9", strokeLinecap: "butt" },
  { strokeWidth: 2.5, strokeDasharray: "10,4", strokeLinecap: "butt" },
  { strokeWidth: 7, strokeOpacity: 0.35, strokeLinecap: "butt" },
  { strokeWidth: 2 },
];
const LINE_HEIGHT = 17;
/** A vector with no head, for the legend's samples. */
const STROKE: Plot.VectorShapeImplementation = {
  draw(path: CanvasPath, length: number): void {
    path.moveTo(0, 0);
    path.lineTo(0, -length);
  },
};

export interface TradeOff {
  readonly shape: Dimensions;
  readonly curves: readonly Curve[];
  readonly points?: readonly Pick<PhaseResult, "expected" | "measured">[];
  /** Put leakage over log2 M on the lower axis, as the paper does, and bits on the upper. */
  readonly normalised?: boolean;
}

function styleOf(scheme: string): Plot.MarkOptions & { stroke: string } {
  const at = SCHEMES.findIndex(({ name }) => name === scheme);
  return { ...LINES[at % LINES.length], stroke: COLOURS[at % COLOURS.length]! };
}

function curveMarks(curve: Curve): Plot.Markish[] {
  const style = styleOf(curve.scheme);
  const position = { x: "leakageBits", y: "rate" };
  const corners = curve.corners.length <= 12 ? curve.corners : curve.corners.slice(-1);
  return [
    Plot.line(smoothed(curve, 64), { ...position, ...style }),
    Plot.dot(corners, { ...position, r: 2.5, fill: style.stroke }),
  ];
}

/** Where leakage was not measured, the point stands at the promised leakage, with no bar across. */
function pointMarks({
  expected,
  measured,
}: Pick<PhaseResult, "expected" | "measured">): Plot.Markish[] {
  const [x, y] = [measured.leakageBits ?? expected.leakageBits, measured.rate];
  const [x1, x2] = measured.leakageInterval ?? [x, x];
  const [y1, y2] = measured.rateInterval ?? [y, y];
  return [
    Plot.ruleY([y], { x1, x2, strokeWidth: 1.5 }),
    Plot.ruleX([x], { y1, y2, strokeWidth: 1.5 }),
    Plot.dot([[expected.leakageBits, expected.rate]], { r: 6.5, strokeWidth: 1.2 }),
    Plot.dot([[x, y]], { r: 3.5, fill: INK }),
  ];
}

/** In the upper left corner, which no curve reaches. */
function legend({ curves, points = [] }: TradeOff): Plot.Markish[] {
  const labels = [
    ...curves.map(({ scheme }) => scheme),
    ...(points.length > 0 ? ["theory", "measured"] : []),
  ];
  return labels.flatMap((label, at) => {
    const place = {
      frameAnchor: "top-left",
      dy: LINE_HEIGHT * at + 24,
    } as const;
    const sample =
      at < curves.length
        ? Plot.vector([0], {
            ...place,
            ...styleOf(label),
            dx: 28,
            shape: STROKE,
            rotate: 90,
            length: 28,
            anchor: "middle",
            fill: "none",
          })
        : Plot.dot([0], {
            ...place,
            dx: 28,
            ...(label === "theory" ? { r: 6.5, strokeWidth: 1.2 } : { r: 3.5, fill: INK }),
          });
    return [
      sample,
      Plot.text([label], { ...place, dx: 48, textAnchor: "start", lineAnchor: "middle" }),
    ];
  });
}

export function tradeOffChart(chart: TradeOff): string {
  const { shape, curves, points = [], normalised = false } = chart;
  const most = Math.max(1, Math.log2(shape.M));
  const lowest = smallest([
    ...curves.map(({ corners }) => corners[0]!.rate),
    ...points.map(({ measured }) => measured.rateInterval?.[0] ?? measured.rate),
  ]);
  const fractions = [0, 0.2, 0.4, 0.6, 0.8, 1].map((fraction) => fraction * most);
  const axis = { labelAnchor: "center", labelArrow: "none", labelOffset: 36 } as const;
  return drawSvg({
    ariaLabel: `Rate against leakage at (M, N, K) = ${showShape(shape)}`,
    height: 400,
    marginTop: 46,
    marginBottom: 44,
    marginLeft: 56,
    x: { domain: [0, most], inset: 8 },
    y: {
      domain: [Math.max(0, Math.floor(20 * lowest - 0.2) / 20), 1],
      insetTop: 10,
      grid: true,
      ticks: 6,
      label: `rate at (M, N, K) = ${showShape(shape)}`,
      labelAnchor: "center",
      labelArrow: "none",
    },
    marks: [
      Plot.axisX({
        ...axis,
        anchor: normalised ? "top" : "bottom",
        ticks: 7,
        label: "maximal leakage (bits)",
      }),
      Plot.axisX(fractions, {
        ...axis,
        anchor: normalised ? "bottom" : "top",
        label: "leakage / log₂ M",
        tickFormat: (bits: number): string =>
          normaliseLeakage(bits, Math.max(2, shape.M)).toFixed(1),
      }),
      Plot.frame({ strokeOpacity: 0.3 }),
      // The thinnest lines go on top.
      ...curves.toReversed().flatMap(curveMarks),
      ...points.flatMap(pointMarks),
      ...legend(chart),
    ],
  });
}
