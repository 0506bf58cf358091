/** A simulation on one screen. The report and `--json` have the rest. */

import { isNoisy } from "../shared/noisy.ts";
import { showBytes, showCount, showPercent, showRange, showSeconds } from "../shared/text.ts";
import { worstFindings } from "../simulator/audit/findings.ts";
import type { Guesses, ServerLoad, SimulationResult } from "../simulator/audit/result.ts";
import {
  failedChecks,
  isSampled,
  showAnswer,
  showBottleneck,
  showFaults,
  showMeasured,
  showOdds,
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

function atMost(count: number, lines: readonly string[], noun: string): string[] {
  return lines.length <= count
    ? [...lines]
    : [
        ...lines.slice(0, count - 1),
        `… and ${lines.length - count + 1} more ${noun}; see --json or --out`,
      ];
}

function pointsTable(results: readonly SimulationResult[]): string[] {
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

function costLines(result: SimulationResult): string[] {
  const { measured, expected, retrievals } = result;
  const { answerBytes, wireBytes, uploadBytes, paddedBytes, fileBytes, latencyMs } = measured;
  const symbols = result.field === 256 ? "" : ` (${showCount(measured.answerSymbols)} symbols)`;
  return columns("ll", [
    ["rates", `at zero leakage ${expected.capacity.toFixed(4)}, plain download 1`],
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
    ...(expected.repeatLeakageBits > 0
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
      `p50 ${latencyMs.p50.toFixed(1)} ms, p90 ${latencyMs.p90.toFixed(1)} ms, p99 ${latencyMs.p99.toFixed(1)} ms; ${showCount(Math.round(retrievals / measured.seconds))} retrievals a second`,
    ],
  ]);
}

function sparkline({ commonest }: ServerLoad): string {
  return commonest
    .slice(0, 12)
    .map((count) => BARS[Math.ceil((BARS.length * count) / commonest[0]!) - 1])
    .join("");
}

function showGuesses(guesses?: Guesses): string {
  if (!guesses) return "–";
  const [low, high] = guesses.interval;
  return isNoisy(guesses.interval)
    ? `${low.toFixed(1)}–${high.toFixed(1)}`
    : guesses.leakageBits.toFixed(2);
}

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

function timeLines(results: readonly SimulationResult[]): string[] {
  const lines = results.flatMap(({ time, scheme, expected }) => {
    if (!time) return [];
    const { link, measuredSeconds, predictedSeconds, stages } = time;
    const run = results.length > 1 ? `${scheme} at ${expected.leakageBits.toFixed(3)} bits, ` : "";
    return [
      `${run}on ${link}: ${showSeconds(measuredSeconds)} a retrieval, against ${showSeconds(predictedSeconds)} predicted`,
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
    ...pointsTable(results),
    "",
    ...(results.length === 1 ? [...costLines(first), ...serversTable(first), ""] : []),
    ...timeLines(results),
    `${verdict}: ${showTally(results)}; false alarms at most 1 in ${showOdds(results)}`,
    ...worstFindings(results).flatMap((finding) =>
      wrap(`${showAnswer(finding)}. ${finding.reason}`),
    ),
    ...atMost(MAX_NOTES, notes, "notes"),
  ];
}
