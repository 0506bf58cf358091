import { showCount, showPercent } from "../../../shared/text.ts";
import type { SplitFigures } from "../../../theory/strategy/costs.ts";
import type { SimulationResult } from "../../audit/result.ts";
import { crowdsChart } from "../charts/crowds.ts";
import { type Content, figure, type Html, html, table } from "../html.ts";
import { showCrowd } from "../wording.ts";

const MAX_ROWS = 40;

function splitFigure({ probability, crowds }: SplitFigures, isPacked: boolean): Html {
  const shown =
    crowds.length > MAX_ROWS
      ? [...crowds.slice(0, MAX_ROWS / 2), ...crowds.slice(-MAX_ROWS / 2)]
      : crowds;
  const cut =
    shown.length < crowds.length &&
    ` The first and last ${MAX_ROWS / 2} of ${showCount(crowds.length)} rows are shown; run.json has all.`;
  const caption = html`The split drawn in ${showPercent(probability)} of the retrievals.${cut}`;
  return html`<div>${isPacked ? figure(crowdsChart(shown), caption) : html`<p class="note">${caption}</p>`}
    ${table(["hidden among", "file sizes", "mean download"], shown.map(showCrowd))}</div>`;
}

export function crowdsSection({ phases, packed }: SimulationResult): Content {
  const splits = phases[0]?.crowds;
  if (!splits) return false;
  return html`<h2>The crowds</h2>
    <p>A query shows the <em>crowd</em> that the wanted file is in, and nothing more. A file that
    stands <em>alone</em> is downloaded directly.
    ${packed && "Each bar spans the sizes of a crowd's files, and its dot is the mean download for any of them."}
    ${phases.length > 1 && "These are the crowds of the first phase."}</p>
    <div class="grid">${splits.map((split) => splitFigure(split, packed))}</div>`;
}
