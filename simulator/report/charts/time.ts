/**
 * The two charts about time on a network connection (`--link`): the times that a simulation
 * measured, for its report, and the times that are predicted at each leakage, for `wpir curve`.
 */

import * as Plot from "@observablehq/plot";
import { largest } from "../../../shared/numbers.ts";
import { showSeconds } from "../../../shared/text.ts";
import { type Curve, secondsAt } from "../../../theory/optimiser/curve.ts";
import { MEASURES, type Measure } from "../../../theory/strategy/measures.ts";
import type { TimeResult } from "../../line/timing.ts";
import { COLOURS, drawSvg, GREY, INK } from "./plot.ts";

const CENTRED = { labelAnchor: "center", labelArrow: "none" } as const;
const FRAME = { marginTop: 24, marginBottom: 44, marginLeft: 60 };

/**
 * The cumulative distribution of times: what percentage of the retrievals took at most x seconds.
 */
export function distributionChart({
  quantiles,
  predictedSeconds,
  measuredSeconds,
}: TimeResult): string {
  // The quantiles are at 0%, 5%, …, 100%.
  const points = quantiles.map((x, at) => ({ x, y: 5 * at }));
  // Times that differ by more than a factor of 20 get a logarithmic axis.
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

/**
 * Predicted seconds against leakage, with a line for each scheme. `levels` has the seconds of other
 * ways to get the file, such as a plain download, which are drawn as labelled horizontal lines.
 */
export function secondsChart(
  curves: readonly Curve[],
  measure: Measure,
  { link, manifestSeconds }: { readonly link: string; readonly manifestSeconds: number },
  levels: Record<string, number>,
): string {
  const points = curves.flatMap((curve) => {
    const { scheme, corners } = curve;
    const end = corners.at(-1)!.leakageBits;
    // Between two corners, the time is not a straight line in bits, so further points are computed.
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
  // A level far above the curves would squash them, and is left out.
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
      label: `seconds for a retrieval on ${link} (a first one takes ${showSeconds(manifestSeconds)} more)`,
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
