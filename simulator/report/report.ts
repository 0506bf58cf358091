/**
 * Assembles report.html, the readable account of a simulation, from the parts in sections/. It is
 * one file with no script that loads nothing, so it can be mailed or opened offline.
 *
 * A report covers one run, or several if budgets or schemes were compared. A run has one or more
 * phases: a phase is the retrievals that began with the same set of live servers.
 */

import type { SimulationResult } from "../audit/result.ts";
import type { Run } from "../run/run.ts";
import { Html, html } from "./html.ts";
import { costSection } from "./sections/cost.ts";
import { crowdsSection } from "./sections/crowds.ts";
import { keysSection, lookupCostsSection, promiseSection } from "./sections/lookups.ts";
import { privacyIntroduction, privacySection } from "./sections/privacy.ts";
import { proofSection } from "./sections/proof.ts";
import { repeatsSection } from "./sections/repeats.ts";
import { timeSection } from "./sections/time.ts";
import { convergenceFigure, tradeOffSection } from "./sections/trade-off.ts";
import { checksSection, verdictSection } from "./sections/verdict.ts";
import { walkthroughSection } from "./sections/walkthrough.ts";
import { STYLE } from "./style.ts";
import { showSetup } from "./wording.ts";

/**
 * The sections about one run. If the whole report has just one run with one phase,
 * `tradeOffSection` has already drawn its convergence chart, so that is left out here.
 */
function runSections(result: SimulationResult, isOnlyRun: boolean): Html {
  const { phases, table } = result;
  const isPhased = phases.length > 1;
  const convergence =
    !table &&
    (isPhased || !isOnlyRun) &&
    phases.map((phase, at) => convergenceFigure(phase, isPhased ? `Phase ${at + 1}. ` : ""));
  const privacy = phases.map(
    (phase, at) =>
      html`${isPhased && html`<h3>Phase ${at + 1}: servers ${phase.servers.join(", ")}</h3>`}${privacySection(phase, !!table)}${!table && result.M > 1 && repeatsSection(phase, result.M)}`,
  );
  return html`${convergence && html`<div class="grid">${convergence}</div>`}
    ${table && keysSection(result)}
    ${phases.length > 0 && html`<h2>The proof</h2>${table && html`<p>The proof is the one for any store. Its “files” are the table's buckets.</p>`}`}
    ${phases.map((phase, at) => proofSection(phase, isPhased ? `Phase ${at + 1}. ` : ""))}
    ${!table && crowdsSection(result)}
    ${costSection(result)}
    ${timeSection(result)}
    ${phases.length > 0 && privacyIntroduction(!!table)}${privacy}
    ${table && promiseSection(result)}
    ${walkthroughSection(result)}
    ${checksSection(result)}`;
}

/** One of several runs, collapsed under a line that sums it up. */
const foldedRun = (result: SimulationResult, at: number): Html =>
  html`<details><summary>Run ${at + 1}: ${result.scheme} at ${result.table?.revealedBits ?? result.expected.leakageBits.toFixed(3)} bits,
    ${result.passed ? "passed" : "failed"}</summary>${runSections(result, false)}</details>`;

/** The whole HTML document. `command` is the command line that would repeat the simulation. */
export async function renderReport(runs: readonly Run[], command?: string): Promise<string> {
  const results = runs.map(({ result }) => result);
  const first = results[0]!;
  const schemes = [...new Set(results.map(({ scheme }) => scheme))].join(", ");
  return html`<!doctype html>
    <html lang="en">
    <head>
      <meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <link rel="icon" href="data:,">
      <title>mds-wpir: ${schemes}, ${showSetup(first)}</title>
      <style>${new Html(STYLE)}</style>
    </head>
    <body>
      <header>mds-wpir ${first.version} · ${schemes} · ${showSetup(first)}</header>
      ${verdictSection(results)}
      ${first.table ? lookupCostsSection(runs) : await tradeOffSection(runs)}
      ${results.length === 1 ? runSections(first, true) : results.map(foldedRun)}
      ${command && html`<h2>To repeat this run</h2><pre>${command}</pre>`}
    </body>
    </html>
  `.text;
}
