/**
 * The report's section "What each server could learn". In a simulation, guessers try to name the
 * wanted file from the queries that one server received. A guesser that is right in a fraction p of
 * the retrievals, among M files, has shown a leakage of log2(M · p) bits: with 8 files, p = 1/4 is
 * 1 bit. This section sets those figures beside the leakage that the strategy promises, and draws
 * each server's queries. simulator/audit computes the figures.
 */

import { isNoisy } from "../../../shared/noisy.ts";
import { showPercent, showPValue, showRange } from "../../../shared/text.ts";
import { nounFor } from "../../audit/reading.ts";
import type { Guesses, PhaseResult } from "../../audit/result.ts";
import { histogramChart } from "../charts/histogram.ts";
import { type Content, figure, type Html, html, table } from "../html.ts";

/** The most servers whose histograms are drawn for one phase. histogram.csv has them all. */
const MAX_CHARTS = 16;

/**
 * A measured leakage with its interval, or only the interval if that is too wide to trust the
 * figure.
 */
const showGuesses = (guesses?: Pick<Guesses, "leakageBits" | "interval">): Content =>
  guesses && isNoisy(guesses.interval)
    ? showRange(guesses.interval, 2)
    : guesses
      ? html`<strong>${guesses.leakageBits.toFixed(2)}</strong> (${showRange(guesses.interval, 2)})`
      : "–";

const FILE_LIMITS = html`<p>The promise has limits. It is an average over queries, so one particular query may still give its file away.
  It is for one retrieval, so fetching the same file again can reveal more. And unless <code>--collude</code> was given,
  it is for each server on its own: two servers that compare their queries usually learn the file.</p>`;

const TABLE_LIMITS = html`<p>Among thousands of buckets a right guess is rare, so the guessers' intervals are wide, and the
  verdict rests on the proof. Unless <code>--collude</code> was given, the promise is for each server on its own: two servers
  that compare their queries usually learn the bucket.</p>`;

export function privacyIntroduction(isTable: boolean): Html {
  const noun = nounFor(isTable);
  return html`<h2>What each server could learn</h2>
  <p>The <em>promise</em> is the leakage that the strategy claims. To test it, the simulation tries to guess the
  wanted ${noun} from the query that each server received. Guessing right twice as often as chance is 1 bit of leakage,
  four times as often is 2 bits, and so on. A measured figure is noisy, so the checks use its confidence
  interval, which is in brackets. Where that interval is very wide, it is shown alone.</p>
  <ul>
    <li>The <em>informed guesser</em> knows the strategy, and picks the ${noun} that makes the query most likely.
    Its success must agree with the promise.</li>
    <li><em>From its likelihoods</em> is the same leakage, estimated from how sure the informed guesser was of
    each guess, and not from how often it was right. This takes the strategy's own probabilities on trust.</li>
    <li>The <em>learning guesser</em> does not know the strategy. It learns from the first half of the run which
    queries go with which ${noun}s, and must not beat the promise on the second half.</li>
    <li><em>Histogram fit</em> is the p-value of a test that the queries came as often as the strategy says.
    A value very near 0 means that they did not.</li>
    <li><em>Named outright</em> is the share of the queries that only one wanted ${noun} could have caused.</li>
    <li><em>Guessed by two servers</em> is how often this server and the next guess the ${noun} when they compare
    their queries.</li>
  </ul>
  ${isTable ? TABLE_LIMITS : FILE_LIMITS}`;
}

/** Under `--collude`: what groups of servers learn when they pool their queries. */
function groupsTable({ groups, collude, expected }: PhaseResult, noun: string): Content {
  if (!groups || collude === 1) return false;
  const rows = groups.map(({ servers, guesses }) => [
    `servers ${servers.join(" + ")}`,
    expected.leakageBits.toFixed(2),
    showGuesses(guesses),
  ]);
  return html`<p>The promise is for any ${collude} servers together. Each group below pools its queries,
    and looks for a ${noun} whose coefficients, taken across the group, do not fit the pattern of an unwanted ${noun}.
    To show that this attack works, it is also tried with ${collude + 1} servers, where it must find the ${noun}.</p>
    ${table(["", "promise, bits", "colluding guesser"], rows)}`;
}

/** The table and the histograms for one phase: the retrievals made with one set of live servers. */
export function privacySection(phase: PhaseResult, isTable: boolean): Html {
  const { privacy, expected } = phase;
  const rows = privacy.map(
    ({ index, informed, posterior, learner, fit, namedOutright, guessedByTwo }) => [
      `server ${index}`,
      expected.leakageBits.toFixed(2),
      showGuesses(informed),
      showGuesses(posterior),
      showGuesses(learner),
      fit ? showPValue(fit.pValue) : "–",
      showPercent(namedOutright),
      showPercent(guessedByTwo),
    ],
  );
  const head = [
    "",
    "promise, bits",
    "informed guesser",
    "from its likelihoods",
    "learning guesser",
    "histogram fit",
    "named outright",
    "guessed by two servers",
  ];
  const tables = html`${groupsTable(phase, nounFor(isTable))}${table(head, rows)}`;
  // All of a table's queries are of one kind, so a histogram of their kinds would be a single bar.
  if (isTable) return tables;
  const isGrouped = privacy.some(({ histogram }) => histogram.grouped);
  const charts = privacy
    .slice(0, MAX_CHARTS)
    .map(({ index, histogram }) => figure(histogramChart(histogram), `Server ${index}`));
  return html`${tables}
    <p>Each chart below shows the queries that one server received. It has a panel for each wanted file, or range
    of files. If the panels look alike, the queries tell the server nothing about which was wanted. Bars are the counts
    in this run. Black ticks are the counts expected from P(q|m), the probability of query q when file m is wanted. ${
      isGrouped
        ? "There are too many different queries to list, so each line is a group of queries that suggest the same file. The ticks show how that group's total should be divided among the wanted files."
        : "Each line is one query, with its rows separated by “|”."
    }
    ${privacy.length > MAX_CHARTS && `The first ${MAX_CHARTS} servers are shown; histogram.csv has them all.`}</p>
    <div class="grid">${charts}</div>`;
}
