import * as Plot from "@observablehq/plot";
import { largest } from "../../../shared/numbers.ts";
import type { HistogramChart } from "../../audit/result.ts";
import { COLOURS, drawSvg, INK, X_LABEL } from "./plot.ts";

/** A line for each query and a panel for each wanted file. Bars are measured; ticks are expected. */
export function histogramChart({ series, bars }: HistogramChart): string {
  const cells = bars.flatMap(({ label, measured, expected }) =>
    series.map((name, at) => ({
      label,
      name,
      measured: measured[at]!,
      expected: expected?.[at] ?? 0,
    })),
  );
  const position = { y: "label", fx: "name" };
  const longest = largest(bars.map(({ label }) => label.length));
  const most = largest(cells.flatMap(({ measured, expected }) => [1, measured, expected]));
  const power = 10 ** Math.floor(Math.log10(most));
  const tick = power * Math.floor(most / power);
  return drawSvg({
    ariaLabel: "Queries by wanted file",
    height: 80 + 17 * bars.length,
    marginTop: 38,
    marginBottom: 42,
    marginLeft: Math.min(240, 18 + 7.3 * longest),
    marginRight: 12,
    x: {
      // The spare room keeps one panel's last number clear of the next one's zero.
      domain: [0, 1.15 * most],
      label: "queries received",
      ...X_LABEL,
      ticks: series.length > 3 ? [tick] : [0, tick],
      tickFormat: "~s",
    },
    y: { domain: bars.map(({ label }) => label), label: null, tickSize: 0 },
    fx: {
      domain: series,
      label: null,
      padding: 0.14,
      tickFormat: (name: string): string => name.replace(/^files (.*–)/, "$1\n"),
    },
    color: { domain: series, range: COLOURS },
    marks: [
      Plot.frame({ stroke: null, fill: "#f3f5f8" }),
      Plot.barX(
        cells.filter(({ measured }) => measured > 0),
        { ...position, x: "measured", fill: "name", fillOpacity: 0.75 },
      ),
      Plot.tickX(
        cells.filter(({ expected }) => expected > 0),
        { ...position, x: "expected", stroke: INK, strokeWidth: 1.5 },
      ),
    ],
  });
}
