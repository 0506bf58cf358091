/**
 * The report's chart of the three costs of a lookup in a table, against the bits of the key's hash that it
 * reveals. Lines are calculated, and dots are counted in the run.
 */

import * as Plot from "@observablehq/plot";
import { largest, smallest, times } from "../../../shared/numbers.ts";
import { showBytes } from "../../../shared/text.ts";
import type { LookupCosts } from "../../audit/result.ts";
import { COSTS } from "../wording.ts";
import { COLOURS, drawSvg, X_LABEL, Y_LABEL } from "./plot.ts";

type CostsAt = LookupCosts & { readonly leakageBits: number };

export function costsChart(calculated: readonly CostsAt[], measured: readonly CostsAt[]): string {
  // A logarithmic axis has no 0, and a download of whole shards uploads nothing.
  const pointsOf = (all: readonly CostsAt[]): { x: number; y: number; name: string }[] =>
    COSTS.flatMap(([key, name]) =>
      all.map((costs) => ({ x: costs.leakageBits, y: Math.max(1, costs[key]), name })),
    );
  const [lines, dots] = [pointsOf(calculated), pointsOf(measured)];
  const bytes = [...lines, ...dots].map(({ y }) => y);
  // Powers of 4 or 32 give round ticks: 1 B, 32 B, 1 KiB, 32 KiB, 1 MiB and so on.
  const base = largest(bytes) / smallest(bytes) > 2 ** 14 ? 32 : 4;
  const powerOf = (value: number): number => Math.log2(value) / Math.log2(base);
  const [least, most] = [Math.floor(powerOf(smallest(bytes))), Math.ceil(powerOf(largest(bytes)))];
  const bits = calculated.map(({ leakageBits }) => leakageBits);
  return drawSvg({
    ariaLabel: "The three costs of a lookup against the budget",
    height: 400,
    marginTop: 36,
    marginLeft: 84,
    x: {
      domain: [0, Math.max(1, largest(bits))],
      ticks: bits.filter((bit) => bits.length <= 13 || bit % 2 === 0),
      tickFormat: "d",
      inset: 10,
      label: "bits of the key's hash that are revealed",
      ...X_LABEL,
    },
    y: {
      type: "log",
      base,
      domain: [base ** least, base ** most],
      ticks: times(most - least + 1, (at) => base ** (least + at)),
      tickFormat: (value: number): string => showBytes(value).replace(" ", "\u00a0"),
      grid: true,
      label: "bytes for one lookup",
      ...Y_LABEL,
    },
    color: { domain: COSTS.map(([, name]) => name), range: COLOURS },
    marks: [
      Plot.line(lines, { x: "x", y: "y", z: "name", stroke: "name", strokeWidth: 2 }),
      Plot.dot(dots, { x: "x", y: "y", fill: "name", stroke: "white", r: 5.5 }),
      COSTS.map(([, name], at) =>
        Plot.text([`● ${name}`], {
          frameAnchor: "top-left",
          dx: 100 * at,
          dy: -26,
          fill: COLOURS[at],
        }),
      ),
    ],
  });
}
