import { isNoisy } from "../../../shared/noisy.ts";
import { showPercent, showPValue, showRange } from "../../../shared/text.ts";
import type { Guesses, PhaseResult } from "../../audit/result.ts";
import { histogramChart } from "../charts/histogram.ts";
import { type Content, figure, type Html, html, table } from "../html.ts";

/** Histograms drawn for one phase. histogram.csv has every server's. */
const MAX_CHARTS = 16;

const showGuesses = (guesses?: Pick<Guesses, "leakageBits" | "interval">): Content =>
  guesses && isNoisy(guesses.interval)
    ? showRange(guesses.interval, 2)
    : guesses
      ? html`<strong>${guesses.leakageBits.toFixed(2)}</strong> (${showRange(guesses.interval, 2)})`
      : "–";

export const PRIVACY_INTRODUCTION: Html = html`<h2>What each server could learn</h2>
  <p>Each server guesses the wanted file from its own query, and its success is turned into bits.
  The <em>informed</em> guesser knows the strategy, and must agree with the promise, in its hits and in its likelihoods. The
  <em>learning</em> guesser knows nothing, studies the first half of the run, and must not beat the
  promise on the second.</p>
  <p>The promise is an average, for one retrieval. A single query may still name its
  file, retrievals of one file add up, and without <code>--collude</code>, two servers that compare queries usually learn it.</p>`;

function groupsTable({ groups, collude, expected }: PhaseResult): Content {
  if (!groups || collude === 1) return false;
  const rows = groups.map(({ servers, guesses }) => [
    `servers ${servers.join(" + ")}`,
    expected.leakageBits.toFixed(2),
    showGuesses(guesses),
  ]);
  return html`<p>The promise is for any ${collude} servers together. Each group below pools its queries, and
    tests every file's coefficients by the algebra. As a control, the same test must give the file away
    to a group of ${collude + 1}.</p>
    ${table(["", "promise, bits", "colluding guesser"], rows)}`;
}

export function privacySection(phase: PhaseResult): Html {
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
    "its likelihoods",
    "learning guesser",
    "histogram fit",
    "named outright",
    "guessed by two servers",
  ];
  const isGrouped = privacy.some(({ histogram }) => histogram.grouped);
  const charts = privacy
    .slice(0, MAX_CHARTS)
    .map(({ index, histogram }) => figure(histogramChart(histogram), `Server ${index}`));
  return html`${groupsTable(phase)}${table(head, rows)}
    <p>Below, each panel holds the retrievals that wanted one file, or one range of files. Where the
    panels look alike, a server learns nothing. Bars are counts, and black ticks are what P(q|m)
    predicts. ${
      isGrouped
        ? "The queries are too many to list, so they are grouped by the file that they point to; the ticks divide each group's total among the files."
        : "Each line is one query, with its rows separated by “|”."
    }
    ${privacy.length > MAX_CHARTS && `The first ${MAX_CHARTS} servers are shown; histogram.csv has them all.`}</p>
    <div class="grid">${charts}</div>`;
}
