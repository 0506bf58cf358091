/** The first three steps of a retrieval by linear queries. */

import type { Matrix } from "../../../shared/field/field.ts";
import { plural } from "../../../shared/text.ts";
import type { Trace } from "../../audit/trace.ts";
import { type Html, html, table } from "../html.ts";

export type Show = (symbols: readonly number[]) => Html;

function matrix(
  { columns, wanted, stripes }: Trace,
  query: Matrix,
  server: number,
  order: number,
  show: Show,
): Html {
  const cell = (entry: number, at: number): Html =>
    html`<td class="${columns[Math.floor(at / stripes.length)] === wanted && "wanted"}">${entry < order ? show([entry]) : "·"}</td>`;
  return html`<table class="matrix"><caption>server ${server}</caption>
    <tr>${columns.map((file) => html`<th colspan="${stripes.length}">${file + 1}</th>`)}</tr>
    ${query.map((row) => html`<tr>${row.map(cell)}</tr>`)}</table>`;
}

export function linearSteps(trace: Trace, M: number, order: number, show: Show): Html {
  const { servers, columns, queries, rows } = trace;
  const { isAlone, spare, corrected, rows: shares } = trace.linear!;
  const hiding = isAlone
    ? "This file stands alone, so some servers are simply asked for each of its stripes."
    : "Across the servers, each coefficient is a polynomial with random values at T of them, so any T see only noise. At a few further points, where no server stands, it is 1 for a stripe of the wanted file and 0 for all else.";
  return html`<h3>1. Query</h3>
    <p>Each server gets a coefficient for each row, file and stripe${columns.length < M && ` (${columns.length} files are shown)`};
    a dot is outside the crowd. ${hiding} The <span class="wanted">wanted file</span> is marked here,
    but not in what a server receives.</p>
    <div class="matrices">${queries.map((query, at) => matrix(trace, query, servers[at]!, order, show))}</div>
    <h3>2. Answer</h3>
    <p>For each row, a server returns the sum of coefficient times stripe.</p>
    ${table(
      ["", ...servers.map((index) => `server ${index}`)],
      rows.map((cells, row) => [
        `row ${row + 1}`,
        ...cells.map((cell) => (cell ? show(cell.answer) : "nothing")),
      ]),
      "words",
    )}
    <h3>3. Check and interpolate</h3>
    <p>A row's answers lie on one polynomial, with ${plural(spare, "answer")} to spare.
    ${corrected.length > 0 && html`<strong>Server ${corrected.join(" and ")} did not fit somewhere, and was left out.</strong>`}
    Its values at the points below are shares of the wanted file.</p>
    ${table(
      ["", "at the point", "share", "of"],
      shares.flatMap((slots, row) =>
        slots.map(({ point, share, stripe }) => [
          `row ${row + 1}`,
          point,
          show(share),
          `stripe ${stripe}`,
        ]),
      ),
      "words",
    )}`;
}
