/**
 * The report's section on fetching the same file more than once. A strategy's leakage is for one
 * retrieval, and a server that sees several queries for the same file can guess it better. The
 * chart shows the leakage that was measured after each number of retrievals, under the limit from
 * theory.
 */

import * as Plot from "@observablehq/plot";
import { plural, showCount } from "../../../shared/text.ts";
import type { PhaseResult } from "../../audit/result.ts";
import { COLOURS, drawSvg, GREY } from "../charts/plot.ts";
import { figure, type Html, html } from "../html.ts";

/** With fewer guesses, a point would be mostly noise. */
const MIN_GUESSES = 20;

/** `limit` is in bits. The vertical axis ends at log2 M bits, where the server knows the file. */
function repeatsChart(points: PhaseResult["repeats"], limit: number, M: number): string {
  const rows = points.map(({ retrievals, leakageBits, interval: [y1, y2] }) => ({
    x: retrievals,
    y: leakageBits,
    y1,
    y2,
  }));
  const centred = { labelAnchor: "center", labelArrow: "none" } as const;
  return drawSvg({
    ariaLabel: "What repeats of one file give a server",
    height: 320,
    marginTop: 20,
    marginBottom: 44,
    marginLeft: 56,
    x: {
      ...centred,
      type: "log",
      ticks: rows.map(({ x }) => x),
      tickFormat: "d",
      inset: 20,
      labelOffset: 36,
      label: "retrievals of one file",
    },
    y: {
      ...centred,
      domain: [0, Math.log2(M)],
      grid: true,
      inset: 8,
      label: "measured leakage (bits)",
    },
    marks: [
      Plot.ruleY([limit], { stroke: COLOURS[1], strokeWidth: 1.5 }),
      Plot.text(["the limit"], { y: limit, frameAnchor: "left", dx: 6, dy: -9, fill: COLOURS[1] }),
      Plot.ruleX(rows, { x: "x", y1: "y1", y2: "y2", stroke: GREY }),
      Plot.line(rows, { x: "x", y: "y", stroke: COLOURS[0], strokeWidth: 2, marker: "dot" }),
    ],
  });
}

export function repeatsSection({ repeats, expected, servers }: PhaseResult, M: number): Html {
  const points = repeats.filter(({ trials }) => trials >= MIN_GUESSES);
  const { leakageBits, repeatLeakageBits } = expected;
  const last = points.at(-1);
  const drawn =
    last && last.retrievals > 1
      ? html`<div class="grid">${figure(
          repeatsChart(points, repeatLeakageBits, M),
          `How well server ${servers[0]} guessed a file from several queries for it, with confidence intervals. The last point rests on ${plural(last.trials, "guess", "guesses")}.`,
        )}</div>`
      : html`<p class="note">This run has too few repeats to draw: a point needs ${MIN_GUESSES} guesses, each
        after several retrievals of a uniformly chosen file. Try about ${showCount(Math.max(500, 5 * M))} retrievals, without <code>--want</code>.</p>`;
  return html`<h3>Fetching one file again and again</h3>
    <p>The promise of ${leakageBits.toFixed(2)} bits is for one retrieval. A server that sees several queries
    for the same file may learn more. However often the file is fetched, it learns at most
    <strong>${repeatLeakageBits.toFixed(2)} bits</strong>. That limit holds as long as the budget, the other privacy options and the
    set of live servers stay the same. With <code>--repeatable</code>, the limit is kept within the budget, and it also holds when servers are down.</p>
    ${drawn}`;
}
