import * as Plot from "@observablehq/plot";
import { largest } from "../../../shared/numbers.ts";
import { showSeconds } from "../../../shared/text.ts";
import { type Curve, secondsAt } from "../../../theory/optimiser/curve.ts";
import { MEASURES, type Measure } from "../../../theory/strategy/measures.ts";
import type { TimeResult } from "../../line/timing.ts";
import { COLOURS, drawSvg, GREY, INK } from "./plot.ts";

const CENTRED = { labelAnchor: "center", labelArrow: "none" } as const;
const FRAME = { marginTop: 24, marginBottom: 44, marginLeft: 60 };

/** The share of the retrievals that had ended, against time. */
export function distributionChart({
  quantiles,
  predictedSeconds,
  measuredSeconds,
}: TimeResult): string {
  const points = quantiles.map((x, at) => ({ x, y: 5 * at }));
  const isWide = quantiles.at(-1)! > 20 * quantiles[0]!;
  const mark = (x: number, label: string, stroke: string, dy: number): Plot.Markish[] => [
    Plot.ruleX([x], {
      stroke,
      strokeWidth: 1.5,
      strokeDasharray: stroke === INK ? "3,3" : undefined,
    }),
    Plot.text([`${label} ${showSeconds(x)}`], {
      frameAnchor: "top-left",
      dx: 4,
      dy,
      fill: stroke,
      stroke: "white",
    }),
  ];
  return drawSvg({
    ...FRAME,
    ariaLabel: "The distribution of times",
    height: 320,
    x: {
      ...CENTRED,
      type: isWide ? "log" : "linear",
      zero: !isWide,
      nice: !isWide,
      ticks: 5,
      labelOffset: 36,
      label: "seconds",
      inset: 6,
    },
    y: { ...CENTRED, domain: [0, 100], grid: true, label: "retrievals that had ended, %" },
    marks: [
      Plot.line(points, { x: "x", y: "y", stroke: COLOURS[0], strokeWidth: 2.5 }),
      ...mark(predictedSeconds, "predicted mean", COLOURS[1], 8),
      ...mark(measuredSeconds, "measured mean", INK, 26),
    ],
  });
}

/** Predicted seconds against leakage. `levels` are other ways to get the file, by name. */
export function secondsChart(
  curves: readonly Curve[],
  measure: Measure,
  link: string,
  levels: Record<string, number>,
): string {
  const points = curves.flatMap((curve) => {
    const { scheme, corners } = curve;
    const end = corners.at(-1)!.leakageBits;
    const between = Array.from(
      { length: measure === "leakageBits" ? 64 : 0 },
      (_, at) => (end * at) / 64,
    );
    return [
      ...corners.map((corner) => ({ scheme, x: corner[measure]!, y: corner.seconds! })),
      ...between.map((x) => ({ scheme, x, y: secondsAt(curve, x) })),
    ].sort((a, b) => a.x - b.x);
  });
  const most = largest(points.map(({ y }) => y));
  const shown = Object.entries(levels).filter(([, seconds]) => seconds < 2 * most);
  return drawSvg({
    ...FRAME,
    ariaLabel: "Seconds against leakage",
    height: 400,
    x: {
      ...CENTRED,
      inset: 8,
      labelOffset: 36,
      label: `${MEASURES[measure].name} (${MEASURES[measure].unit})`,
    },
    y: {
      ...CENTRED,
      zero: true,
      grid: true,
      insetTop: 10,
      label: `seconds for a retrieval on ${link}`,
    },
    color: { domain: curves.map(({ scheme }) => scheme), range: COLOURS },
    marks: [
      ...shown.flatMap(([name, y]) => [
        Plot.ruleY([y], { stroke: GREY, strokeDasharray: "2,3" }),
        Plot.text([name], { y, frameAnchor: "left", dx: 6, dy: 9, fill: GREY }),
      ]),
      Plot.line(points, { x: "x", y: "y", stroke: "scheme", strokeWidth: 2 }),
      ...curves.map(({ scheme }, at) =>
        Plot.text([scheme], {
          frameAnchor: "top-right",
          dx: -6,
          dy: 4 + 16 * at,
          fill: COLOURS[at % COLOURS.length],
          stroke: "white",
        }),
      ),
    ],
  });
}
