import * as Plot from "@observablehq/plot";
import { largest, smallest, times } from "../../../shared/numbers.ts";
import { showBytes } from "../../../shared/text.ts";
import type { CrowdRow } from "../../../theory/strategy/costs.ts";
import { showCrowd } from "../wording.ts";
import { COLOURS, drawSvg, INK, X_LABEL } from "./plot.ts";

const showShort = (bytes: number): string => showBytes(bytes).replace(" ", "\u00a0");

/** A bar for each row of crowds, over the sizes of its files, and a dot at its mean download. */
export function crowdsChart(rows: readonly CrowdRow[]): string {
  const bars = rows.map((row, at) => ({
    at,
    low: Math.max(1, row.smallestBytes!) / 1.04,
    high: Math.max(1, row.largestBytes!) * 1.04,
    download: row.download,
  }));
  const least = smallest(bars.map(({ low }) => low));
  const most = largest(bars.flatMap(({ high, download }) => [high, download]));
  return drawSvg({
    ariaLabel: "The crowds' sizes and downloads",
    height: 60 + 22 * rows.length,
    marginTop: 10,
    marginLeft: 130,
    marginRight: 24,
    x: {
      type: "log",
      base: 32,
      ticks: times(9, (power) => 32 ** power).filter((bytes) => bytes >= least && bytes <= most),
      tickFormat: showShort,
      grid: true,
      inset: 10,
      label: "bytes",
      ...X_LABEL,
    },
    y: {
      type: "band",
      label: null,
      tickSize: 0,
      tickFormat: (at: number): string => showCrowd(rows[at]!)[0]!,
    },
    marks: [
      Plot.barX(bars, {
        x1: "low",
        x2: "high",
        y: "at",
        fill: COLOURS[0],
        fillOpacity: 0.7,
        insetTop: 2,
        insetBottom: 2,
      }),
      Plot.dot(bars, { x: "download", y: "at", r: 4, fill: INK }),
    ],
  });
}
