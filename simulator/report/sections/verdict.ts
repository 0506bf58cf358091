/**
 * The report's opening section, which says whether the run passed, and its closing table of all the
 * checks. The checks are summed up as three findings, which answer whether the files were right,
 * whether the cost was as predicted, and whether privacy was as promised. With several runs, the
 * worst answer to each question is shown.
 */

import { plural } from "../../../shared/text.ts";
import { worstFindings } from "../../audit/findings.ts";
import type { Check, Finding, SimulationResult } from "../../audit/result.ts";
import { type Html, html, table } from "../html.ts";
import {
  failedChecks,
  showAnswer,
  showCheck,
  showOdds,
  showTally,
  skippedChecks,
} from "../wording.ts";

/** The CSS class that colours each answer. The classes are named after the statuses of a check. */
const STYLES: Readonly<Record<Finding["answer"], Check["status"]>> = {
  yes: "passed",
  no: "failed",
  "not established": "skipped",
};
const MAX_LISTED = 8;

/** A titled list, cut short after MAX_LISTED items. Nothing if there are no items. */
function list(title: string, items: readonly string[]): Html | false {
  const shown = items.slice(0, MAX_LISTED).map((item) => html`<li>${item}</li>`);
  const more = items.length > MAX_LISTED && html`<li>and ${items.length - MAX_LISTED} more</li>`;
  return items.length > 0 && html`<h3>${title}</h3><ul>${shown}${more}</ul>`;
}

export function verdictSection(results: readonly SimulationResult[]): Html {
  const status = results.every(({ passed }) => passed) ? "passed" : "failed";
  const failures = results.flatMap((result) =>
    failedChecks(result).map((line) =>
      results.length > 1
        ? `${result.table ? plural(result.table.revealedBits, "bit") : result.scheme}: ${line}`
        : line,
    ),
  );
  return html`<section class="verdict ${status}">
    <h1>${status === "passed" ? "The run passed" : "The run failed"}</h1>
    <div class="findings">${worstFindings(results).map(
      (finding) =>
        html`<p>${finding.question}<br><strong class="${STYLES[finding.answer]}">${showAnswer(finding)}.</strong> ${finding.reason}</p>`,
    )}</div>
    <p class="note">${showTally(results)}. Some checks are statistical, so even a correct system
    can fail by chance, but in at most 1 run in ${showOdds(results)}.</p>
    ${list("What failed", failures)}
    ${list("What could not be checked", skippedChecks(results))}
    ${list("Faults", [...new Set(results.flatMap(({ events }) => events))])}
  </section>`;
}

export function checksSection(result: SimulationResult): Html {
  const { checks } = result;
  const rows = checks.map((check) => [
    showCheck(check, result),
    html`<strong class="${check.status}">${check.status}</strong>`,
    check.detail,
  ]);
  return html`<details><summary>All ${checks.length} checks</summary>
    ${table(["check", "result", "detail"], rows, "words")}</details>`;
}
