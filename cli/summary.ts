/**
 * The text that `wpir simulate` prints: measured against expected rate and leakage, the costs, what
 * each server saw, and the verdict. It is cut to fit one screen; the HTML report and `--json` have
 * everything. A run has one result for each scheme and budget. A result has one phase for each set
 * of live servers, so killing a server starts a new phase.
 */

import { isNoisy } from "../shared/noisy.ts";
import {
  plural,
  showBytes,
  showCount,
  showPercent,
  showRange,
  showSeconds,
} from "../shared/text.ts";
import { worstFindings } from "../simulator/audit/findings.ts";
import type { Guesses, ServerLoad, SimulationResult } from "../simulator/audit/result.ts";
import {
  COSTS,
  failedChecks,
  isSampled,
  showAnswer,
  showBottleneck,
  showFaults,
  showLookups,
  showMeasured,
  showOdds,
  showRevealed,
  showScheme,
  showSetup,
  showTally,
  showTimes,
  showTraffic,
  skippedChecks,
} from "../simulator/report/wording.ts";
import { columns, wrap } from "./terminal.ts";

const MAX_SERVERS = 6;
const MAX_NOTES = 3;
const BARS = "▁▂▃▄▅▆▇█";

/** At most `count` lines. If there are more, the last one says how many were left out. */
function atMost(count: number, lines: readonly string[], noun: string): string[] {
  return lines.length <= count
    ? [...lines]
    : [
        ...lines.slice(0, count - 1),
        `… and ${lines.length - count + 1} more ${noun}; see --json or --out`,
      ];
}

/**
 * A row for each phase, with confidence intervals. A dash stands for a figure that was not
 * measured.
 */
function rateAndLeakageTable(results: readonly SimulationResult[]): string[] {
  const rows = results.flatMap(({ phases, K }) =>
    phases.map(({ scheme, servers, expected, measured }, at) => [
      (servers.length > K || expected.leakageBits > 0) && phases.length > 1
        ? `${scheme} on ${servers.length}`
        : showScheme(phases[at]!, K),
      expected.rate.toFixed(4),
      isSampled({ measured }) ? measured.rate.toFixed(4) : "–",
      showRange(measured.rateInterval, 3),
      expected.leakageBits.toFixed(3),
      measured.leakageInterval && isNoisy(measured.leakageInterval)
        ? "noisy"
        : (showMeasured(measured) ?? "–"),
      showRange(measured.leakageInterval, 2),
    ]),
  );
  if (rows.length === 0) return ["No retrieval got a full set of answers at its first try."];
  return columns("lrrlrrl", [
    ["", "expected", "measured", "", "promised", "measured", ""],
    ["scheme", "rate", "rate", "interval", "bits", "bits", "interval"],
    ...rows,
  ]);
}

/** For a table: a row for each phase, with the three costs of a lookup and what theory says of them. */
function lookupCostsTable(results: readonly SimulationResult[]): string[] {
  const rows = results.flatMap(({ table, phases }) =>
    phases.flatMap(({ costs, servers }) =>
      costs
        ? [
            [
              table!.revealedBits,
              servers.length,
              ...COSTS.flatMap(([key]) => [
                showBytes(costs.measured[key]),
                showBytes(costs.expected[key]),
              ]),
            ],
          ]
        : [],
    ),
  );
  if (rows.length === 0) return [];
  const head = [
    ["bits of", "", "upload", "", "download", "", "one server", "reads"],
    ["the hash", "servers", ...COSTS.flatMap(() => ["measured", "expected"])],
  ];
  return [...columns("rrrrrrrr", [...head, ...rows]), ""];
}

/** The hits and misses of each run of a sweep over a table. */
const sweptKeys = (results: readonly SimulationResult[]): string[] =>
  results[0]!.table
    ? [
        ...columns(
          "rl",
          results.map(({ table }) => [plural(table!.revealedBits, "bit"), showLookups(table!)]),
        ),
        "",
      ]
    : [];

/** The bytes, faults and latencies of a run with one result. */
function costLines(result: SimulationResult): string[] {
  const { measured, expected, retrievals, table } = result;
  const { answerBytes, wireBytes, uploadBytes, paddedBytes, fileBytes, latencyMs } = measured;
  const symbols = result.field === 256 ? "" : ` (${showCount(measured.answerSymbols)} symbols)`;
  return columns("ll", [
    ...(table
      ? [
          ["keys", showLookups(table)],
          ["reveals", showRevealed(result)],
        ]
      : [["rates", `at zero leakage ${expected.capacity.toFixed(4)}, plain download 1`]]),
    ...(result.packed
      ? [
          [
            "files",
            `${showBytes(fileBytes)} of true bytes; answers ${showTimes(answerBytes / fileBytes)} that, expected ${showTimes(1 / expected.rate)}`,
          ],
        ]
      : []),
    [
      "each",
      `${showBytes(answerBytes / retrievals)} down and ${showBytes(uploadBytes / retrievals)} up${uploadBytes > answerBytes ? ": the upload is the larger" : ""}`,
    ],
    ...(expected.repeatLeakageBits > 0 && !table
      ? [
          [
            "repeats",
            `of one file leak at most ${expected.repeatLeakageBits.toFixed(3)} bits in all`,
          ],
        ]
      : []),
    ["traffic", showTraffic(result)],
    ...(showFaults(result) ? [["faults", showFaults(result)!]] : []),
    [
      "bytes",
      `answers ${showBytes(answerBytes)}${symbols}, wire ${showBytes(wireBytes)}, upload ${showBytes(uploadBytes)}, padding ${showBytes(paddedBytes - fileBytes)}`,
    ],
    [
      "latency",
      `p50 ${latencyMs.p50.toFixed(1)} ms, p90 ${latencyMs.p90.toFixed(1)} ms, p99 ${latencyMs.p99.toFixed(1)} ms; ${showCount(Math.round(retrievals / measured.seconds))} ${table ? "lookups" : "retrievals"} a second`,
    ],
  ]);
}

/**
 * A tiny bar chart of how often a server got its 12 commonest queries: counts of 8, 4, 1 give █▄▁.
 */
function sparkline({ commonest }: ServerLoad): string {
  return commonest
    .slice(0, 12)
    .map((count) => BARS[Math.ceil((BARS.length * count) / commonest[0]!) - 1])
    .join("");
}

/**
 * The leakage in bits that a guesser's successes show, or its interval if that is too wide for one
 * figure.
 */
function showGuesses(guesses?: Guesses): string {
  if (!guesses) return "–";
  const [low, high] = guesses.interval;
  return isNoisy(guesses.interval)
    ? `${low.toFixed(1)}–${high.toFixed(1)}`
    : guesses.leakageBits.toFixed(2);
}

/**
 * What each server saw. "Informed" and "learner" are two attackers who guess the wanted file from
 * this server's query: the first knows the strategy, and the second only learns from earlier
 * retrievals. "Named outright" is the share of queries that only one wanted file could have caused.
 */
function serversTable({ servers, phases }: SimulationResult): string[] {
  const rows = servers.map((load) => {
    const privacy = phases
      .flatMap((phase) => phase.privacy)
      .findLast(({ index }) => index === load.index);
    return [
      load.index,
      showCount(load.queries),
      showBytes(load.answerBytes),
      showGuesses(privacy?.informed),
      showGuesses(privacy?.learner),
      privacy ? showPercent(privacy.namedOutright) : "–",
      `${showCount(load.distinctQueries)}${load.truncated ? "+" : ""}`,
      sparkline(load),
    ];
  });
  const lines = columns("rrrrrrrl", [
    ["", "", "", "informed", "learner", "named", "distinct", "commonest"],
    ["server", "queries", "answers", "bits", "bits", "outright", "queries", "queries"],
    ...rows,
  ]);
  return [...lines.slice(0, 2), ...atMost(MAX_SERVERS, lines.slice(2), "servers")];
}

/**
 * With `--link`: the measured time of a retrieval against the prediction, and where the time went.
 */
function timeLines(results: readonly SimulationResult[]): string[] {
  const lines = results.flatMap(({ time, scheme, expected }) => {
    if (!time) return [];
    const { link, measuredSeconds, predictedSeconds, stages } = time;
    const run = results.length > 1 ? `${scheme} at ${expected.leakageBits.toFixed(3)} bits, ` : "";
    return [
      `${run}on ${link}: ${showSeconds(measuredSeconds)} a retrieval, against ${showSeconds(predictedSeconds)} predicted`,
      `a first one also waits for the manifest: ${showSeconds(time.firstSeconds)} predicted`,
      `  ${Object.entries(stages)
        .map(([stage, seconds]) => `${stage} ${showSeconds(seconds)}`)
        .join(", ")}`,
      ...(time.isProcessorBound ? wrap(showBottleneck(time)) : []),
    ];
  });
  return lines.length > 0 ? [...lines, ""] : [];
}

export function summarise(results: readonly SimulationResult[]): string[] {
  const first = results[0]!;
  const failed = results.flatMap(failedChecks).map((line) => `failed: ${line}`);
  const notes = [...failed, ...skippedChecks(results).map((line) => `not checked: ${line}`)];
  const verdict = failed.length === 0 ? "PASSED" : "FAILED";
  return [
    showSetup(first),
    ...rateAndLeakageTable(results),
    "",
    ...lookupCostsTable(results),
    ...(results.length === 1
      ? [...costLines(first), ...serversTable(first), ""]
      : sweptKeys(results)),
    ...timeLines(results),
    `${verdict}: ${showTally(results)}; false alarms at most 1 in ${showOdds(results)}`,
    ...worstFindings(results).flatMap((finding) =>
      wrap(`${showAnswer(finding)}. ${finding.reason}`),
    ),
    ...atMost(MAX_NOTES, notes, "notes"),
  ];
}
