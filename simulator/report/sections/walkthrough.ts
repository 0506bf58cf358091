/**
 * The report's section "One retrieval, step by step". It follows one real retrieval of the run,
 * which simulator/audit/trace.ts recorded, from the queries through the answers to the file's own
 * symbols.
 *
 * There are two versions. In `sumSteps`, a query's entries name stripes to add up, as in the paper.
 * In `linearSteps`, they are coefficients to multiply the stripes by, which is the form that
 * withstands colluding or lying servers. A "share" is one server's coded piece of a stripe.
 */

import { plural, showCount, showField } from "../../../shared/text.ts";
import { nounFor, numberShown } from "../../audit/reading.ts";
import type { SimulationResult } from "../../audit/result.ts";
import type { Trace, TraceCell } from "../../audit/trace.ts";
import { type Content, type Html, html, table } from "../html.ts";

/** Formats a few symbols of the field. */
type ShowSymbols = (symbols: readonly number[]) => Html;

/**
 * Each server's query, with the wanted file's columns marked. `cell` gives an entry's CSS class and
 * text.
 */
function matrices(
  trace: Trace,
  isTable: boolean,
  cell: (entry: number) => [string, Content],
): Html {
  const { servers, columns, wanted, queries, digits } = trace;
  // The entries that a file has in each row: one for sums, and one for each stripe in a linear
  // query.
  const width = queries[0]![0]!.length / columns.length;
  function show(entry: number, at: number): Html {
    const [style, text] = cell(entry);
    return html`<td class="${style}${columns[Math.floor(at / width)] === wanted && " wanted"}">${text}</td>`;
  }
  const tables = queries.map(
    (query, at) => html`<table class="matrix"><caption>server ${servers[at]}</caption>
      <tr>${columns.map((file) => html`<th colspan="${width}">${numberShown(file, isTable)}</th>`)}</tr>
      ${query.map((row) => html`<tr>${row.map(show)}</tr>`)}
      ${digits && html`<tr>${digits[at]!.map((digit) => html`<th class="digit">${digit ?? "–"}</th>`)}</tr>`}</table>`,
  );
  return html`<div class="matrices">${tables}</div>`;
}

/** The answers, with a line for each row of the queries and a column for each server. */
const answersTable = (trace: Trace, show: (cell: TraceCell) => Content): Html =>
  table(
    ["", ...trace.servers.map((index) => `server ${index}`)],
    trace.rows.map((cells, row) => [
      `row ${row + 1}`,
      ...cells.map((cell) => (cell ? show(cell) : html`<span class="note">nothing</span>`)),
    ]),
    "words",
  );

/**
 * Steps 1 to 3 for linear queries. `order` is the size of the field. An entry of `order` or more is
 * no coefficient, and marks a file outside the crowd.
 */
function linearSteps(trace: Trace, result: SimulationResult, show: ShowSymbols): Html {
  const { M, field: order } = result;
  const noun = nounFor(!!result.table);
  const { columns } = trace;
  const { isAlone, spare, corrected, rows: shares } = trace.linear!;
  const hiding = isAlone
    ? `This ${noun} is not hidden in a crowd, so some servers are simply asked for each of its stripes.`
    : `Each server has its own point of the field, and the servers' coefficients in one position are the values of one polynomial at those points. The polynomial is random enough that any T servers together see only random numbers, where T is the number that may collude. At a few extra points, which belong to no server, it is set to 1 for a stripe of the wanted ${noun} and to 0 for everything else.`;
  return html`<h3>1. Query</h3>
    <p>Each server gets a coefficient for each row, ${noun} and stripe${columns.length < M && ` (${columns.length} ${noun}s are shown)`};
    a dot marks a ${noun} outside the wanted ${noun}'s crowd, which the query leaves out. ${hiding} The <span class="wanted">wanted ${noun}</span> is marked here,
    but not in what a server receives.</p>
    ${matrices(trace, !!result.table, (entry) => ["", entry < order ? show([entry]) : "·"])}
    <h3>2. Answer</h3>
    <p>For each row, a server multiplies its share of each stripe by that stripe's coefficient, and returns the sum.</p>
    ${answersTable(trace, ({ answer }) => show(answer))}
    <h3>3. Check and interpolate</h3>
    <p>The servers' answers to one row are values of one polynomial. There ${spare === 1 ? "is" : "are"} ${plural(spare, "answer")} more than
    it takes to determine that polynomial${spare > 0 && ", which lets the client notice a wrong answer"}.
    ${corrected.length > 0 && html`<strong>Server ${corrected.join(" and ")} did not fit the polynomial in at least one place, and was left out.</strong>`}
    The polynomial's values at the points below are shares of the wanted ${noun}.</p>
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

/** One answer, with what it is the sum of: the cover, a stripe of the wanted file, or both. */
function answerCell(cell: TraceCell, show: ShowSymbols): Content {
  const stripe = `stripe ${cell.stripe}`;
  const meaning = cell.stripe === undefined ? "cover" : cell.cover ? `cover + ${stripe}` : stripe;
  return html`<span class="${cell.stripe !== undefined && "wanted"}">${show(cell.answer)}</span><br><span class="note">${meaning}</span>`;
}

/** A line for each answer that holds a share of the wanted file: answer − cover = share. */
function cancellation({ rows, servers }: Trace, show: ShowSymbols): Html {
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

/** Steps 1 to 3 for queries that name stripes to add up. */
function sumSteps(trace: Trace, result: SimulationResult, show: ShowSymbols): Html {
  const { M, K } = result;
  const noun = nounFor(!!result.table);
  const { columns, stripes } = trace;
  return html`<h3>1. Query</h3>
    <p>Each server gets a matrix with a column for each ${noun}${columns.length < M && ` (${columns.length} are shown)`}.
    A <strong>bold</strong> entry is the number of a stripe of that ${noun}. A grey entry, which is ${stripes.length} or more, is a
    <em>dummy</em>: it names no stripe, and adds nothing to the answer.
    The <span class="wanted">wanted column</span> is marked here, but not in what a server receives.
    ${trace.digits && "In this scheme a column is either empty or follows from one starting number, by adding 1 in each row and wrapping around. Any value past the last stripe is a dummy. So only the starting number is sent. It is shown under the column."}</p>
    ${matrices(trace, !!result.table, (entry) => [entry < stripes.length ? "real" : "dummy", entry])}
    <h3>2. Answer</h3>
    <p>For each row, a server adds up its shares of the stripes that the row names, and returns the sum. For a row
    with only dummies it returns nothing, which saves download. The part of a sum that comes from the ${noun}s that
    are not wanted is called the <em>cover</em>, or the interference.</p>
    ${answersTable(trace, (cell) => answerCell(cell, show))}
    <h3>3. Cancel the cover</h3>
    <p>In one row, every server adds the same stripes of the unwanted ${noun}s, so the servers' covers form a codeword
    of the storage code. Any K = ${K} values of a codeword determine the rest. The client therefore takes the K servers that
    returned only the cover, and computes the cover at the others. Subtracting it from their answers leaves shares of the wanted ${noun}.</p>
    ${cancellation(trace, show)}`;
}

export function walkthroughSection(result: SimulationResult): Html {
  const { trace, M, K, field } = result;
  const noun = nounFor(!!result.table);
  if (!trace) {
    return html`<h2>One retrieval, step by step</h2>
      <p>No retrieval is shown, because each of the first ones either failed, downloaded whole shards, or had too many sums to display.</p>`;
  }
  const { stripes } = trace;
  const digits = (symbol: number): string =>
    field === 256 ? symbol.toString(16).padStart(2, "0") : String(symbol);
  const show: ShowSymbols = (symbols) => html`<code>${symbols.map(digits).join(" ")}</code>`;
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
    <p>Retrieval ${trace.retrieval} wanted <code>${trace.file}</code>, which is ${result.table ? "one" : `file ${trace.wanted + 1}`} of
    ${showCount(M)}. Every ${noun} is cut into ${plural(stripes.length, "stripe")}, numbered from 0, and each server holds
    one coded piece of every stripe, called its <em>share</em>. Only the first few symbols of each stripe are shown, as elements of
    ${showField(field)}${field === 256 && " in hex, where adding and subtracting are both XOR"}.</p>
    ${trace.linear ? linearSteps(trace, result, show) : sumSteps(trace, result, show)}
    <h3>4. Decode</h3>
    <p>The client now has K = ${K} different shares of each stripe, and any K shares are enough to decode a stripe.
    The decoded symbols are shown with their offsets in the ${noun}. Together they form the ${noun}, which matched
    ${result.table ? "the table's Merkle root. Only then did the client look for the key among its rows" : "the SHA-256 hash that the store lists for it"}.</p>
    ${table(["", "from servers", `the ${noun}'s symbols`], decoded, "words")}`;
}
