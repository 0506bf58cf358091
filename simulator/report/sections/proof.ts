/**
 * The report's section on the proof of privacy, for one phase of a run (a stretch of retrievals
 * with the same live servers). It gives the result first, then how it was reached.
 */

import type { PhaseResult } from "../../audit/result.ts";
import { type Html, html } from "../html.ts";
import { showProof, showProofResult } from "../proof-wording.ts";

/** `label` names the phase, and is empty if the run had only one. */
export function proofSection({ audit, noProofReason }: PhaseResult, label: string): Html {
  if (!audit)
    return html`<p>${label}<strong class="skipped">No proof applies:</strong> ${noProofReason}.
      That does not mean that the strategy leaks more than it claims.</p>`;
  const passages = showProof(audit).map(
    ({ label: title, items }) =>
      html`<dt>${title}</dt><dd>${items.map((item) => html`<p>${item}</p>`)}</dd>`,
  );
  return html`<dl class="proof">
    <dt>${label}Result</dt>
    <dd><p><strong class="${audit.passed ? "passed" : "failed"}">${audit.passed ? "Proved." : "Failed."}</strong>
      ${showProofResult(audit)} The claims are the figures that the strategy states for itself.</p></dd>
    ${passages}
  </dl>`;
}
