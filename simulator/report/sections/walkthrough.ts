/** One real retrieval, from its queries through its answers to its stripes. */

import type { Matrix } from "../../../shared/field/field.ts";
import { plural, showCount, showField } from "../../../shared/text.ts";
import type { SimulationResult } from "../../audit/result.ts";
import type { Trace, TraceCell } from "../../audit/trace.ts";
import { type Content, type Html, html, table } from "../html.ts";
import { linearSteps, type Show } from "./linear-steps.ts";

function matrix({ columns, wanted, stripes }: Trace, query: Matrix, server: number): Html {
  const cell = (entry: number, at: number): Html =>
    html`<td class="${entry < stripes.length ? "real" : "dummy"}${columns[at] === wanted && " wanted"}">${entry}</td>`;
  return html`<table class="matrix"><caption>server ${server}</caption>
    <tr>${columns.map((file) => html`<th>${file + 1}</th>`)}</tr>
    ${query.map((row) => html`<tr>${row.map(cell)}</tr>`)}</table>`;
}

function answerCell(cell: TraceCell | null, show: Show): Content {
  if (!cell) return html`<span class="note">nothing</span>`;
  const stripe = `stripe ${cell.stripe}`;
  const meaning = cell.stripe === undefined ? "cover" : cell.cover ? `cover + ${stripe}` : stripe;
  return html`<span class="${cell.stripe !== undefined && "wanted"}">${show(cell.answer)}</span><br><span class="note">${meaning}</span>`;
}

function cancellation({ rows, servers }: Trace, show: Show): Html {
  const lines = rows.flatMap((cells, row) =>
    cells.flatMap((cell, at) =>
      cell?.share
        ? [
            [
              `row ${row + 1}, server ${servers[at]}`,
              show(cell.answer),
              cell.cover ? show(cell.cover) : "none",
              show(cell.share),
              `stripe ${cell.stripe}`,
            ],
          ]
        : [],
    ),
  );
  return table(["", "answer", "− cover", "= share", "of"], lines, "words");
}

function sumSteps(trace: Trace, M: number, K: number, show: Show): Html {
  const { servers, columns, queries, rows, stripes } = trace;
  return html`<h3>1. Query</h3>
    <p>Each server gets a matrix with a column for each file${columns.length < M && ` (${columns.length} are shown)`}.
    A <strong>bold</strong> entry names a stripe; a grey one, ${stripes.length} or more, is a dummy worth zero.
    The <span class="wanted">wanted column</span> is marked here, but not in what a server receives.</p>
    <div class="matrices">${queries.map((query, at) => matrix(trace, query, servers[at]!))}</div>
    <h3>2. Answer</h3>
    <p>For each row, a server adds up the stripes named and returns the sum. A row of dummies costs
    nothing. The unwanted files' part of a sum is its <em>cover</em>.</p>
    ${table(
      ["", ...servers.map((index) => `server ${index}`)],
      rows.map((cells, row) => [`row ${row + 1}`, ...cells.map((cell) => answerCell(cell, show))]),
      "words",
    )}
    <h3>3. Cancel the cover</h3>
    <p>A row's covers form a codeword, so the K = ${K} servers that returned the cover alone fix it
    at all the others. Subtracting it leaves shares of the wanted file.</p>
    ${cancellation(trace, show)}`;
}

export function walkthroughSection({ trace, M, K, field }: SimulationResult): Html {
  if (!trace) {
    return html`<h2>One retrieval, step by step</h2>
      <p>None is shown: the first retrievals failed, took whole shards, or had too many sums to follow.</p>`;
  }
  const { stripes } = trace;
  const digits = (symbol: number): string =>
    field === 256 ? symbol.toString(16).padStart(2, "0") : String(symbol);
  const show: Show = (symbols) => html`<code>${symbols.map(digits).join(" ")}</code>`;
  const decoded = stripes.map(({ servers, runs }, stripe) => [
    `stripe ${stripe}`,
    servers.join(", "),
    runs.map(
      ({ offset, symbols }) =>
        symbols.length > 0 &&
        html`<span class="run">${show(symbols)} at ${showCount(offset)}</span> `,
    ),
  ]);
  return html`<h2>One retrieval, step by step</h2>
    <p>Retrieval ${trace.retrieval} wanted <code>${trace.file}</code>, which is file ${trace.wanted + 1} of
    ${showCount(M)}. Each server cuts its share of every file into ${plural(stripes.length, "stripe")},
    numbered from 0. Only the first few symbols of each stripe are shown, as elements of
    ${showField(field)}${field === 256 && " in hex, where adding and subtracting are both XOR"}.</p>
    ${trace.linear ? linearSteps(trace, M, field, show) : sumSteps(trace, M, K, show)}
    <h3>4. Decode</h3>
    <p>Each stripe now has shares at K different points, and any K decode. Put back at their
    offsets, the symbols form the file, which matched its SHA-256.</p>
    ${table(["", "from servers", "the file's symbols"], decoded, "words")}`;
}
