/**
 * The report's section "The crowds", for strategies that hide the wanted file in a crowd of
 * neighbouring files. Such a strategy draws one of a few splits of the files into crowds at each
 * retrieval, and the section shows each split with its crowds' sizes and downloads.
 */

import { showCount, showPercent } from "../../../shared/text.ts";
import type { SplitFigures } from "../../../theory/strategy/costs.ts";
import type { SimulationResult } from "../../audit/result.ts";
import { crowdsChart } from "../charts/crowds.ts";
import { type Content, figure, type Html, html, table } from "../html.ts";
import { showCrowd } from "../wording.ts";

/** A longer table is cut to its first and last rows, to keep the report readable. */
const MAX_ROWS = 40;

function splitFigure({ probability, crowds }: SplitFigures, isPacked: boolean): Html {
  const shown =
    crowds.length > MAX_ROWS
      ? [...crowds.slice(0, MAX_ROWS / 2), ...crowds.slice(-MAX_ROWS / 2)]
      : crowds;
  const cut =
    shown.length < crowds.length &&
    ` The first and last ${MAX_ROWS / 2} of ${showCount(crowds.length)} rows are shown; run.json has all.`;
  const caption = html`A retrieval uses this split with probability ${showPercent(probability)}.${cut}`;
  return html`<div>${isPacked ? figure(crowdsChart(shown), caption) : html`<p class="note">${caption}</p>`}
    ${table(["hidden among", "file sizes", "mean download"], shown.map(showCrowd))}</div>`;
}

export function crowdsSection({ phases, packed }: SimulationResult): Content {
  const splits = phases[0]?.crowds;
  if (!splits) return false;
  return html`<h2>The crowds</h2>
    <p>This strategy divides the files into groups, called <em>crowds</em>. One such division is a
    <em>split</em>. A query shows a server which crowd the wanted file is in, but not which of the crowd's
    files it is. Smaller crowds cost less to fetch from, and reveal more. A file that stands <em>alone</em> is
    in no crowd: it is downloaded directly, and the servers that are asked for it see which file it is.
    ${packed && "Each bar spans the sizes of a crowd's files, and its dot is the mean download for any of them."}
    ${phases.length > 1 && "These are the crowds of the first phase."}</p>
    <div class="grid">${splits.map((split) => splitFigure(split, packed))}</div>`;
}
