/**
 * The report's chart of the crowds on a packed store, where files differ in size. It shows what
 * hiding in a crowd costs: how the download compares with the sizes of the files in that crowd.
 */

import * as Plot from "@observablehq/plot";
import { largest, smallest, times } from "../../../shared/numbers.ts";
import { showBytes } from "../../../shared/text.ts";
import type { CrowdRow } from "../../../theory/strategy/costs.ts";
import { showCrowd } from "../wording.ts";
import { COLOURS, drawSvg, INK, X_LABEL } from "./plot.ts";

/** A size with a no-break space, so that an axis keeps it on one line. */
const showShort = (bytes: number): string => showBytes(bytes).replace(" ", "\u00a0");

/**
 * Each row stands for one crowd, or for several that are alike. Its bar runs from the smallest file
 * to the largest, and its dot is the mean download.
 */
export function crowdsChart(rows: readonly CrowdRow[]): string {
  const bars = rows.map((row, at) => ({
    at,
    // A logarithmic axis has no 0. The extra 4% keeps a bar visible when all its files are equal.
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
      // Powers of 32 give round ticks: 1 B, 32 B, 1 KiB, 32 KiB, 1 MiB and so on.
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
