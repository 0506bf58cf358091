/**
 * The report's chart of how the measured mean download approaches the value from theory as a run
 * goes on. The download is in units of one padded file, so it is 1 / rate: a rate of 0.6 is drawn
 * at 1.67.
 */

import * as Plot from "@observablehq/plot";
import type { PhaseResult } from "../../audit/result.ts";
import { COLOURS, drawSvg, GREY, X_LABEL, Y_LABEL } from "./plot.ts";

const DOTTED = { stroke: GREY, strokeDasharray: "2,3" };
const AT_RIGHT = { frameAnchor: "right", textAnchor: "start", dx: 6 } as const;

/** A horizontal line at the download `cost`, with its label in the right margin. */
const labelledLine = (cost: number, label: string, style: Plot.RuleYOptions): Plot.Markish[] => [
  Plot.ruleY([cost], style),
  Plot.text([label], { ...AT_RIGHT, y: cost, fill: style.stroke }),
];

/**
 * Draws the mean so far inside its confidence interval. Lines mark the value from theory, and the
 * two ends of the trade-off: the best download with no leakage, and a plain download at rate 1.
 */
export function convergenceChart({ convergence, expected }: PhaseResult): string {
  const points = convergence.map(({ retrievals, rate, interval = [rate, rate] }) => ({
    x: retrievals,
    y: 1 / rate,
    y1: 1 / interval[1],
    y2: 1 / interval[0],
  }));
  const [theory, atZeroLeakage] = [1 / expected.rate, 1 / expected.capacity];
  // A line that is too near the one for theory is left out, since their labels would overlap.
  const referenceLine = (cost: number, label: string): Plot.Markish[] =>
    Math.abs(cost - theory) > 0.06 * atZeroLeakage ? labelledLine(cost, label, DOTTED) : [];
  return drawSvg({
    ariaLabel: "Download converging on theory",
    height: 400,
    marginTop: 16,
    marginLeft: 56,
    marginRight: 90,
    x: {
      type: "log",
      domain: [1, Math.max(10, points.at(-1)!.x)],
      label: "retrievals",
      ...X_LABEL,
      ticks: 4,
      tickFormat: "~s",
    },
    y: { label: "download per padded file (1 / rate)", ...Y_LABEL, grid: true, ticks: 6, inset: 8 },
    marks: [
      Plot.areaY(points, { x: "x", y1: "y1", y2: "y2", fill: COLOURS[0], fillOpacity: 0.13 }),
      referenceLine(atZeroLeakage, "no leakage"),
      referenceLine(1, "rate 1"),
      labelledLine(theory, "theory", { stroke: COLOURS[1], strokeWidth: 1.5 }),
      Plot.line(points, { x: "x", y: "y", stroke: COLOURS[0], strokeWidth: 2 }),
      Plot.dot(points.slice(-1), { x: "x", y: "y", fill: COLOURS[0] }),
    ],
  });
}
