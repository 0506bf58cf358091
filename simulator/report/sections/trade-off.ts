/**
 * The report's section "Rate against leakage": tables that set each phase's measured rate and
 * leakage beside theory, and charts that place them on the schemes' curves. A phase is the
 * retrievals that began with the same set of live servers. The curves depend on how many servers
 * are live, so there is a chart for each such number.
 */

import { isNoisy } from "../../../shared/noisy.ts";
import { plural, showRange } from "../../../shared/text.ts";
import { methodFor } from "../../../theory/optimiser/bound/index.ts";
import { type Curve, traceBound, traceCurve } from "../../../theory/optimiser/curve.ts";
import { schemesFor } from "../../../theory/schemes/auto.ts";
import { SCHEMES } from "../../../theory/schemes/index.ts";
import { fits, QUICK, TINY } from "../../../theory/schemes/size.ts";
import { MEASURES } from "../../../theory/strategy/measures.ts";
import type { Setting } from "../../../theory/strategy/setting.ts";
import type { PhaseResult } from "../../audit/result.ts";
import type { Run } from "../../run/run.ts";
import { convergenceChart } from "../charts/convergence.ts";
import { runChart } from "../charts/run.ts";
import { tradeOffChart } from "../charts/trade-off.ts";
import { type Content, figure, type Html, html, table } from "../html.ts";
import {
  isSampled,
  OTHER_FIGURES,
  showConfidence,
  showFigure,
  showMeasured,
  showScheme,
} from "../wording.ts";

/** How far a traced curve may be from the exact one. This is finer than a pixel of the chart. */
const TOLERANCE = 5e-4;

/**
 * The chart for one number of servers. Tracing a curve takes many optimisations, so a scheme is
 * left out if its problem is too large. A scheme that was run is allowed a larger problem than the
 * rest.
 */
async function curvesFigure(shape: Setting, phases: readonly PhaseResult[]): Promise<Html> {
  const curves: Curve[] = [];
  for (const scheme of SCHEMES) {
    const wasRun = phases.some((phase) => phase.scheme === scheme.name);
    if (
      (wasRun || schemesFor(shape).includes(scheme)) &&
      fits(scheme, shape, wasRun ? QUICK : TINY)
    ) {
      curves.push(await traceCurve(scheme, shape, { tolerance: TOLERANCE }));
    }
  }
  const bound = methodFor(shape, true);
  if ("method" in bound)
    curves.push(await traceBound(shape, bound.method, { tolerance: TOLERANCE }));
  const absent = schemesFor(shape)
    .map(({ name }) => name)
    .filter((name) => !curves.some(({ scheme }) => scheme === name));
  const chart = { shape, curves, points: phases.filter(isSampled) };
  const leftOut =
    absent.length > 0
      ? ` Left out because they would take too long to compute: ${absent.join(", ")}.`
      : "";
  const main = runChart(
    chart,
    phases.map(({ scheme }) => scheme),
  );
  return html`<div>${figure(main, `The best rate at every leakage, with ${plural(shape.N, "server")}.${leftOut}`)}
    <details><summary>Every scheme's curve</summary>${figure(tradeOffChart(chart), "Curves often coincide.")}</details></div>`;
}

/** The chart of the mean download so far. There is none if the measured rate has no interval. */
export function convergenceFigure(phase: PhaseResult, label: string): Content {
  if (!phase.measured.rateInterval) return false;
  return figure(
    convergenceChart(phase),
    `${label}The mean download as retrievals add up. The shaded band is its confidence interval.`,
  );
}

/**
 * One phase's name, rate and leakage. Each cell is a bold figure followed by notes, which wrap on a
 * narrow screen.
 */
function pointRow(
  { servers, retrievals, expected, measured }: PhaseResult,
  name: Content,
): Content[] {
  const cell = (lead: Content, ...notes: string[]): Html =>
    html`<strong>${lead}</strong> ${notes.map((note) => html`<span class="note">${note}</span> `)}`;
  return [
    cell(name, `${plural(servers.length, "server")},`, plural(retrievals, "retrieval")),
    cell(
      isSampled({ measured }) ? measured.rate.toFixed(4) : "not sampled",
      measured.rateInterval ? `(${showRange(measured.rateInterval, 3)})` : "",
      `theory ${expected.rate.toFixed(4)}`,
    ),
    cell(
      showMeasured(measured) ?? "not measured",
      measured.leakageInterval && !isNoisy(measured.leakageInterval)
        ? `(${showRange(measured.leakageInterval, 2)})`
        : "",
      `promise ${expected.leakageBits.toFixed(3)}`,
    ),
  ];
}

/**
 * The other measures of leakage, from theory. `points` has the same phases' rows from `pointRow`,
 * whose first cells are reused as names.
 */
function measuresTable(phases: readonly PhaseResult[], points: readonly Content[][]): Html {
  const rows = phases.map(({ expected }, at) => [
    points[at]![0],
    ...OTHER_FIGURES.map((key) => showFigure(key, expected[key], 3)),
  ]);
  const head = OTHER_FIGURES.map((key) => MEASURES[key]).map(({ name, unit }) =>
    unit === "share" ? name : `${name}, ${unit}`,
  );
  return table(["other measures, from theory", ...head], rows, "points");
}

export async function tradeOffSection(runs: readonly Run[]): Promise<Html> {
  const results = runs.map(({ result }) => result);
  const settings = runs.flatMap((run) => run.settings);
  const { M, K, packed, confidence } = results[0]!;
  const phases = results.flatMap((result) => result.phases);
  if (phases.length === 0) return html``;
  const figures: Html[] = [];
  for (const N of new Set(phases.map(({ servers }) => servers.length))) {
    const points = phases.filter(({ servers }) => servers.length === N);
    figures.push(await curvesFigure(settings.find((setting) => setting.N === N)!, points));
  }
  const rows = results.flatMap((result, run) =>
    result.phases.map((phase, at) => {
      const place = [
        results.length > 1 && `run ${run + 1}: `,
        result.phases.length > 1 && `phase ${at + 1}: `,
      ];
      return pointRow(phase, [place, showScheme(phase, K)]);
    }),
  );
  return html`<section>
    <h2>Rate against leakage</h2>
    <p><em>Rate</em> is the file's size divided by the bytes downloaded, so a plain download has rate 1. <em>Leakage</em>
    of ρ bits lets ${phases[0]!.collude > 1 ? `${phases[0]!.collude} servers together` : "a server"} guess the wanted file 2<sup>ρ</sup> times as often as a blind guess would. With
    ${plural(M, "file")}, ${Math.log2(M).toFixed(2)} bits would mean that the guess is always right. Measured figures are in bold, with intervals in brackets at ${showConfidence(confidence)}
    confidence or more.${packed && " This store is packed, so its files keep their different lengths, and the measured rate depends heavily on how many long files the run happened to want. It therefore has no interval. Instead, the check compares each download with the mean that theory gives for that file's crowd."}</p>
    ${table(["", "rate", "leakage, bits"], rows, "points")}
    ${measuresTable(phases, rows)}
    <div class="grid">${figures}${phases.length === 1 && convergenceFigure(phases[0]!, "")}</div>
  </section>`;
}
