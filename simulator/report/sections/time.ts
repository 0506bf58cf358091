/**
 * The report's section "Where the time went". It appears when the run had `--link`, which passes
 * every request and answer through an emulated network connection (a "line") of a given speed and
 * delay.
 */

import { plural, showPercent, showSeconds } from "../../../shared/text.ts";
import type { SimulationResult } from "../../audit/result.ts";
import { type RetrievalStage, STAGES } from "../../line/emulated.ts";
import { distributionChart } from "../charts/time.ts";
import { type Content, figure, html, table } from "../html.ts";
import { showBottleneck } from "../wording.ts";

const NAMES: Readonly<Record<RetrievalStage, string>> = {
  up: "queries going up",
  servers: "waiting for the servers",
  down: "answers coming down",
  client: "making queries and decoding",
};

export function timeSection({ time }: SimulationResult): Content {
  if (!time) return false;
  const { link, predictedSeconds, measuredSeconds, stages, inFlight } = time;
  const rows = STAGES.map((stage) => {
    const share = showPercent(stages[stage] / measuredSeconds);
    return [
      NAMES[stage],
      showSeconds(stages[stage]),
      share,
      html`<span class="bar" style="width: ${share}"></span>`,
    ];
  });
  return html`<h2>Where the time went</h2>
    <p>On the network connection <code>${link}</code>, a retrieval took <strong>${showSeconds(measuredSeconds)}</strong> on average,
    against a prediction of ${showSeconds(predictedSeconds)}. A first retrieval also waits for the manifest, and is predicted to take
    ${showSeconds(time.firstSeconds)}. The real requests and answers passed through an emulation of that connection,
    and the times were read from the clock. ${plural(inFlight, "retrieval")} ran at once, each on a connection of its own.
    ${time.isProcessorBound && html`<strong>${showBottleneck(time)}</strong>`}</p>
    <div class="grid">${figure(distributionChart(time), "How long the retrievals took.")}
    <div>${table(["", "mean", "share", ""], rows)}
    <p class="note">The times for going up and coming down each include half of the round-trip delay. The emulation leaves out
    TCP's slow start, lost packets and handshakes. Times do not affect whether the run passes.</p></div></div>`;
}
