/**
 * The sections of the report that only a table has: what a lookup costs at each budget, which keys were
 * looked up, and what the budget promises. They stand in place of those on the schemes' curves, the crowds
 * and repeats, since a table has one strategy for each number of bits, and repeats reveal nothing more.
 */

import { plural, showBytes, showCount } from "../../../shared/text.ts";
import { tableCosts } from "../../../theory/optimiser/table-costs.ts";
import type { SimulationResult } from "../../audit/result.ts";
import type { Run } from "../../run/run.ts";
import { costsChart } from "../charts/costs.ts";
import { type Content, figure, type Html, html, table } from "../html.ts";
import { COSTS, showLookups, showRevealed } from "../wording.ts";

/** There is a chart for each number of live servers, since the costs depend on it. */
export function lookupCostsSection(runs: readonly Run[]): Content {
  const { M, K, field, table: shape } = runs[0]!.result;
  const { bucketBytes } = shape!;
  const points = runs.flatMap(({ result, settings }) =>
    result.phases.map((phase, at) => ({
      ...phase.costs!,
      lookups: phase.retrievals,
      leakageBits: result.table!.revealedBits,
      setting: settings[at]!,
    })),
  );
  if (points.length === 0) return false;
  const rows = points.map(({ leakageBits, setting, lookups, measured, expected }) => [
    html`<strong>${plural(leakageBits, "bit")}</strong> <span class="note">${plural(setting.N, "server")},</span> <span class="note">${plural(lookups, "lookup")}</span>`,
    ...COSTS.map(
      ([key]) =>
        html`<strong>${showBytes(measured[key])}</strong> <span class="note">theory ${showBytes(expected[key])}</span>`,
    ),
  ]);
  const figures = [...new Set(points.map(({ setting }) => setting.N))].map((N) => {
    const own = points.filter(({ setting }) => setting.N === N);
    const { collude, spare } = own[0]!.setting;
    return figure(
      costsChart(
        tableCosts({ M, N, K, field, bucketBytes }, { collude, spare }),
        own.map(({ measured, leakageBits }) => ({ ...measured, leakageBits })),
      ),
      `With ${plural(N, "server")} and this table's ${plural(M, "bucket")}. Lines are theory, and dots are this run's means.`,
    );
  });
  return html`<section>
    <h2>The three costs against the budget</h2>
    <p>A key's rows are in one of ${plural(M, "bucket")} of ${showBytes(bucketBytes)}, which the first ${plural(Math.log2(M), "bit")} of the
    key's hash name. The budget says how many of those bits a server may learn. The buckets that share them are the <em>crowd</em>, and
    a lookup hides its bucket among those. So each bit halves the crowd, and with it what a server reads.</p>
    <p>Measured figures are in bold. Upload and download are the bodies of a lookup's first round, for all the servers together. What a
    server reads is counted as the stripes that its query names.</p>
    ${table(["revealed", ...COSTS.map(([, name]) => name)], rows, "points")}
    <div class="grid">${figures}</div>
  </section>`;
}

export function keysSection(result: SimulationResult): Html {
  const { rows, columns, key, hasInput } = result.table!;
  return html`<h2>The keys</h2>
    <p>The table has ${plural(rows, "row")} in ${plural(columns.length, "column")}, and its key is <code>${key}</code>.
    The run had <strong>${showLookups(result.table!)}</strong>. A hit is a key that has rows. A miss makes the same requests, and its
    bucket is verified in the same way.</p>
    <p>Unless <code>--want</code> names the key, each lookup starts from a random key, whose bucket is uniformly random, as the measures of leakage assume.
    ${
      hasInput
        ? "About half of these keys are exchanged for a key of the input that is in the same bucket. The input is read apart from the store, to know which rows each key should have."
        : "With no input to take keys from, all of these are misses."
    }</p>`;
}

export function promiseSection(result: SimulationResult): Html {
  const { revealedBits } = result.table!;
  return html`<h3>Looking a key up again and again</h3>
    <p>A server learns ${showRevealed(result)}. That stays so however often the key is looked up, in this edition of the table or any other.
    ${revealedBits > 0 && `Someone who can list the likely keys can still strike out all but about one in ${showCount(2 ** revealedBits)} of them.`}</p>`;
}
