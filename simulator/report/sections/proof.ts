import type { PhaseResult } from "../../audit/result.ts";
import { type Html, html } from "../html.ts";
import { showProof } from "../wording.ts";

export function proofSection({ audit, noProofReason }: PhaseResult, label: string): Html {
  if (!audit)
    return html`<p>${label}<strong class="skipped">No proof applies:</strong> ${noProofReason}.</p>`;
  const { trusted, result } = showProof(audit);
  return html`<dl class="proof">
    <dt>${label}Trusted</dt><dd>${trusted}</dd>
    <dt>Walked</dt><dd>${audit.method === "parts" && "A letter is a kind of column, and a hand is one draw of letters, made without knowing the wanted file. "}${audit.steps.join(" ")}</dd>
    <dt>Result</dt><dd><strong class="${audit.passed ? "passed" : "failed"}">${result}</strong></dd>
  </dl>`;
}
