/**
 * The report's chart of the queries that one server received, sorted by which file was wanted. If
 * the picture is the same for every wanted file, the queries tell that server nothing.
 */

import * as Plot from "@observablehq/plot";
import { largest } from "../../../shared/numbers.ts";
import type { HistogramChart } from "../../audit/result.ts";
import { COLOURS, drawSvg, INK, X_LABEL } from "./plot.ts";

/**
 * Draws a row for each query, or group of queries, and a panel for each wanted file, or range of
 * files. Bars are the counts from the run, and ticks are the counts that theory expects.
 */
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
  // The panels are narrow, so each has one round tick: 300 if the largest count is 370.
  const power = 10 ** Math.floor(Math.log10(most));
  const tick = power * Math.floor(most / power);
  return drawSvg({
    ariaLabel: "Queries by wanted file",
    height: 80 + 17 * bars.length,
    marginTop: 38,
    marginBottom: 42,
    // Room for the longest label, at about 7.3 pixels a character.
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
