/** One real retrieval, from its queries through its answers to its stripes. */

import { plural, showCount, showField } from "../../../shared/text.ts";
import type { SimulationResult } from "../../audit/result.ts";
import type { Trace, TraceCell } from "../../audit/trace.ts";
import { type Content, type Html, html, table } from "../html.ts";

type Show = (symbols: readonly number[]) => Html;

/** Each server's query, with the wanted file's columns marked. `cell` gives an entry's style and text. */
function matrices(trace: Trace, cell: (entry: number) => [string, Content]): Html {
  const { servers, columns, wanted, queries, digits } = trace;
  const width = queries[0]![0]!.length / columns.length;
  function show(entry: number, at: number): Html {
    const [style, text] = cell(entry);
    return html`<td class="${style}${columns[Math.floor(at / width)] === wanted && " wanted"}">${text}</td>`;
  }
  const tables = queries.map(
    (query, at) => html`<table class="matrix"><caption>server ${servers[at]}</caption>
      <tr>${columns.map((file) => html`<th colspan="${width}">${file + 1}</th>`)}</tr>
      ${query.map((row) => html`<tr>${row.map(show)}</tr>`)}
      ${digits && html`<tr>${digits[at]!.map((digit) => html`<th class="digit">${digit ?? "–"}</th>`)}</tr>`}</table>`,
  );
  return html`<div class="matrices">${tables}</div>`;
}

const answersTable = (trace: Trace, show: (cell: TraceCell) => Content): Html =>
  table(
    ["", ...trace.servers.map((index) => `server ${index}`)],
    trace.rows.map((cells, row) => [
      `row ${row + 1}`,
      ...cells.map((cell) => (cell ? show(cell) : html`<span class="note">nothing</span>`)),
    ]),
    "words",
  );

function linearSteps(trace: Trace, M: number, order: number, show: Show): Html {
  const { columns } = trace;
  const { isAlone, spare, corrected, rows: shares } = trace.linear!;
  const hiding = isAlone
    ? "This file stands alone, so some servers are simply asked for each of its stripes."
    : "Across the servers, each coefficient is a polynomial with random values at T of them, so any T see only noise. At a few further points, where no server stands, it is 1 for a stripe of the wanted file and 0 for all else.";
  return html`<h3>1. Query</h3>
    <p>Each server gets a coefficient for each row, file and stripe${columns.length < M && ` (${columns.length} files are shown)`};
    a dot is outside the crowd. ${hiding} The <span class="wanted">wanted file</span> is marked here,
    but not in what a server receives.</p>
    ${matrices(trace, (entry) => ["", entry < order ? show([entry]) : "·"])}
    <h3>2. Answer</h3>
    <p>For each row, a server returns the sum of coefficient times stripe.</p>
    ${answersTable(trace, ({ answer }) => show(answer))}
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

function answerCell(cell: TraceCell, show: Show): Content {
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
  const { columns, stripes } = trace;
  return html`<h3>1. Query</h3>
    <p>Each server gets a matrix with a column for each file${columns.length < M && ` (${columns.length} are shown)`}.
    A <strong>bold</strong> entry names a stripe; a grey one, ${stripes.length} or more, is a dummy worth zero.
    The <span class="wanted">wanted column</span> is marked here, but not in what a server receives.
    ${trace.digits && "These columns are diagonal: each counts up from one number, or is empty. Only that number is sent, and it stands under the column."}</p>
    ${matrices(trace, (entry) => [entry < stripes.length ? "real" : "dummy", entry])}
    <h3>2. Answer</h3>
    <p>For each row, a server adds up the stripes named and returns the sum. A row of dummies costs
    nothing. The unwanted files' part of a sum is its <em>cover</em>.</p>
    ${answersTable(trace, (cell) => answerCell(cell, show))}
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
