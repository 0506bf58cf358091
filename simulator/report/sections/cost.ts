/**
 * The report's section "Where the bytes went": the traffic that a run counted, divided by its
 * cause, then what that implies for other file sizes, and last the latency and each server's load.
 */

import { KiB, MiB } from "../../../shared/limits.ts";
import { showBytes, showCount, showPercent } from "../../../shared/text.ts";
import type { SimulationResult } from "../../audit/result.ts";
import { type Html, html, table } from "../html.ts";
import { showFaults, showTimes, showTraffic } from "../wording.ts";

/**
 * The file sizes in the projection, from one that headers dominate to one where they are
 * negligible.
 */
const SIZES = [256, 4 * KiB, 64 * KiB, MiB];

/** Whatever was read from the sockets besides answers and the manifest. */
const headerBytesOf = ({ measured }: SimulationResult): number =>
  measured.wireBytes - measured.answerBytes - measured.manifestBytes;

/**
 * The first three rows add up to "all the answers". That and the next two add up to all that was
 * read.
 */
function bytesTable(result: SimulationResult): Html {
  const { measured, retrievals } = result;
  const parts: [string, number][] = [
    [
      result.table ? "the buckets, with their Merkle paths" : "the files' true bytes",
      measured.fileBytes,
    ],
    [
      result.packed || result.table ? "rounding to whole stripes" : "padding to one length",
      measured.paddedBytes - measured.fileBytes,
    ],
    [
      result.field === 256
        ? "extra download for privacy"
        : "extra for privacy, and for writing bytes as field symbols",
      measured.answerBytes - measured.paddedBytes,
    ],
    ["all the answers", measured.answerBytes],
    ["HTTP headers", headerBytesOf(result)],
    ["the manifest, once", measured.manifestBytes],
    ["everything downloaded", measured.wireBytes],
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

/**
 * Total traffic over the file's size, for other sizes of file. The answers grow with the file, as
 * size / rate, while headers and queries are taken to stay as counted. At rate 0.5 with 1 KiB of
 * those, a file of 4 KiB costs 1/0.5 + 1/4 = 2.25 times its size.
 */
function projection(result: SimulationResult): Html {
  const { rate, capacity } = result.expected;
  const perRetrieval = (headerBytesOf(result) + result.measured.uploadBytes) / result.retrievals;
  const rows = SIZES.map((size) => {
    const [ours, atZeroLeakage] = [
      1 / rate + perRetrieval / size,
      1 / capacity + perRetrieval / size,
    ];
    return [
      showBytes(size),
      `${ours.toFixed(2)}×`,
      `${atZeroLeakage.toFixed(2)}×`,
      showPercent(1 - ours / atZeroLeakage),
    ];
  });
  return html`<div>${table(["file size", "this strategy", "no leakage", "saving"], rows)}
    <p class="note">What files of other sizes would cost, as a multiple of the file's size. This is a
    projection: the answers are as theory predicts, and the ${showBytes(perRetrieval)} of headers and queries
    for each retrieval are as counted in this run. “No leakage” uses the best rate of a fully private
    retrieval, the capacity, which is ${capacity.toFixed(4)}.</p></div>`;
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
    <p>The answers took ${showBytes(measured.answerBytes)} for ${showBytes(measured.fileBytes)} of ${result.table ? "buckets" : "files"},
    which is ${showTimes(measured.answerBytes / measured.fileBytes)} their size. With headers and upload, the retrievals moved ${showTraffic(result)}.</p>
    ${result.packed || result.table ? bytesTable(result) : html`<div class="grid">${bytesTable(result)}${projection(result)}</div>`}
    <h3>Latency and load</h3>
    <p>The run made ${showCount(Math.round(retrievals / measured.seconds))} retrievals a second.
    ${showFaults(result) && `Faults: ${showFaults(result)}.`} Half of the retrievals took under ${p50.toFixed(1)} ms, 90% under
    ${p90.toFixed(1)} ms and 99% under ${p99.toFixed(1)} ms; the slowest took ${max.toFixed(1)} ms.
    The table gives each server's load as the client counted it, and then as the server itself reported it.</p>
    ${table(["", "queries", "answer bytes", "share of the bytes", "queries it reported", "bytes it reported"], rows)}`;
}
