import * as Plot from "@observablehq/plot";
import type { PhaseResult } from "../../audit/result.ts";
import { COLOURS, drawSvg, GREY } from "./plot.ts";

/** The mean download per padded file as retrievals add up, between theory and its two extremes. */
export function convergenceChart({ convergence, expected }: PhaseResult): string {
  const points = convergence.map(({ retrievals, rate, interval = [rate, rate] }) => ({
    x: retrievals,
    y: 1 / rate,
    y1: 1 / interval[1],
    y2: 1 / interval[0],
  }));
  const [theory, perfect] = [1 / expected.rate, 1 / expected.capacity];
  const isApart = (cost: number): boolean => Math.abs(cost - theory) > 0.06 * perfect;
  const level = (cost: number, label: string, style: Plot.RuleYOptions): Plot.Markish[] => [
    Plot.ruleY([cost], style),
    Plot.text([label], {
      y: cost,
      frameAnchor: "right",
      textAnchor: "start",
      dx: 6,
      fill: style.stroke,
    }),
  ];
  return drawSvg({
    ariaLabel: "Download converging on theory",
    height: 400,
    marginTop: 16,
    marginBottom: 44,
    marginLeft: 56,
    marginRight: 90,
    x: {
      type: "log",
      domain: [1, Math.max(10, points.at(-1)!.x)],
      label: "retrievals",
      labelAnchor: "center",
      labelArrow: "none",
      labelOffset: 36,
      ticks: 4,
      tickFormat: "~s",
    },
    y: {
      label: "download per padded file (1 / rate)",
      labelAnchor: "center",
      labelArrow: "none",
      grid: true,
      ticks: 6,
      inset: 8,
    },
    marks: [
      Plot.areaY(points, { x: "x", y1: "y1", y2: "y2", fill: COLOURS[0], fillOpacity: 0.13 }),
      isApart(perfect)
        ? level(perfect, "no leakage", { stroke: GREY, strokeDasharray: "2,3" })
        : null,
      isApart(1) ? level(1, "rate 1", { stroke: GREY, strokeDasharray: "2,3" }) : null,
      level(theory, "theory", { stroke: COLOURS[1], strokeWidth: 1.5 }),
      Plot.line(points, { x: "x", y: "y", stroke: COLOURS[0], strokeWidth: 2 }),
      Plot.dot(points.slice(-1), { x: "x", y: "y", fill: COLOURS[0] }),
    ],
  });
}
