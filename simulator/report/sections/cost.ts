import { KiB, MiB } from "../../../shared/limits.ts";
import { showBytes, showCount, showPercent } from "../../../shared/text.ts";
import type { SimulationResult } from "../../audit/result.ts";
import { type Html, html, table } from "../html.ts";
import { showFaults, showTimes, showTraffic } from "../wording.ts";

const SIZES = [256, 4 * KiB, 64 * KiB, MiB];

const headerBytesOf = ({ measured }: SimulationResult): number =>
  measured.wireBytes - measured.answerBytes - measured.manifestBytes;

function bytesTable(result: SimulationResult): Html {
  const { measured, retrievals } = result;
  const parts: [string, number][] = [
    ["the files' true bytes", measured.fileBytes],
    [
      result.packed ? "rounding to whole stripes" : "padding to one length",
      measured.paddedBytes - measured.fileBytes,
    ],
    [
      result.field === 256 ? "the price of privacy" : "privacy, and the field's expansion",
      measured.answerBytes - measured.paddedBytes,
    ],
    ["all the answers", measured.answerBytes],
    ["HTTP headers", headerBytesOf(result)],
    ["the manifest, once", measured.manifestBytes],
    ["all read from the sockets", measured.wireBytes],
    ["queries uploaded", measured.uploadBytes],
  ];
  const rows = parts.map(([name, bytes]) => [
    name,
    showCount(bytes),
    showBytes(bytes / retrievals),
    showPercent(bytes / measured.wireBytes),
  ]);
  return table(["counted", "bytes", "per retrieval", "of download"], rows);
}

function projection(result: SimulationResult): Html {
  const { rate, capacity } = result.expected;
  const perRetrieval = (headerBytesOf(result) + result.measured.uploadBytes) / result.retrievals;
  const rows = SIZES.map((size) => {
    const [ours, perfect] = [1 / rate + perRetrieval / size, 1 / capacity + perRetrieval / size];
    return [
      showBytes(size),
      `${ours.toFixed(2)}×`,
      `${perfect.toFixed(2)}×`,
      showPercent(1 - ours / perfect),
    ];
  });
  return html`<div>${table(["file size", "this strategy", "no leakage", "saving"], rows)}
    <p class="note">Traffic as a multiple of a plain download, projected from theory and from the
    ${showBytes(perRetrieval)} of headers and upload counted per retrieval. With no leakage the best
    rate, the capacity, is ${capacity.toFixed(4)}.</p></div>`;
}

export function costSection(result: SimulationResult): Html {
  const { measured, servers, retrievals } = result;
  const { p50, p90, p99, max } = measured.latencyMs;
  const rows = servers.map(({ index, queries, answerBytes, reported }) => [
    `server ${index}`,
    showCount(queries),
    showCount(answerBytes),
    showPercent(answerBytes / (measured.answerBytes || 1)),
    reported ? showCount(reported.queries) : "–",
    reported ? showCount(reported.answerBytes) : "–",
  ]);
  return html`<h2>Where the bytes went</h2>
    <p>The answers took ${showBytes(measured.answerBytes)} for ${showBytes(measured.fileBytes)} of files,
    or ${showTimes(measured.answerBytes / measured.fileBytes)}. With headers and upload, the retrievals moved ${showTraffic(result)}.</p>
    ${result.packed ? bytesTable(result) : html`<div class="grid">${bytesTable(result)}${projection(result)}</div>`}
    <h3>Latency and load</h3>
    <p>${showCount(Math.round(retrievals / measured.seconds))} retrievals a second.
    ${showFaults(result) && `Faults: ${showFaults(result)}.`} Half took under ${p50.toFixed(1)} ms, 90% under
    ${p90.toFixed(1)} ms and 99% under ${p99.toFixed(1)} ms; the slowest took ${max.toFixed(1)} ms.</p>
    ${table(["", "queries", "answer bytes", "share", "queries, by its own count", "bytes, by its own count"], rows)}`;
}
