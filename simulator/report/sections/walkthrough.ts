/** One real retrieval, from its queries through its answers to its stripes. */

import { plural, showCount, showField } from "../../../shared/text.ts";
import type { SimulationResult } from "../../audit/result.ts";
import { type Html, html, table } from "../html.ts";
import { linearSteps, type Show, sumSteps } from "./steps.ts";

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
