/**
 * Collects how long the retrievals of a simulation took on an emulated network line (`--link`),
 * beside the time that theory predicts. Times depend on the machine, so no check uses them.
 */

import { MiB } from "../../shared/limits.ts";
import type { Line } from "../../shared/line.ts";
import { clamp, sum, times } from "../../shared/numbers.ts";
import { manifestSeconds, secondsFor, type Traffic } from "../../theory/strategy/time.ts";
import { Durations } from "./durations.ts";
import { STAGES, type StageSeconds } from "./emulated.ts";

export interface TimeResult {
  readonly link: string;
  /** This and `measuredSeconds` are means for one retrieval. */
  readonly predictedSeconds: number;
  readonly measuredSeconds: number;
  /** The prediction for a first retrieval, which also waits for the manifest that the run downloaded. */
  readonly firstSeconds: number;
  /**
   * The measured mean, divided into uploading, waiting for the servers, downloading, and the
   * client's own work of drawing the queries and decoding.
   */
  readonly stages: StageSeconds;
  /** The time within which 0%, 5%, … 100% of the retrievals ended. */
  readonly quantiles: readonly number[];
  /** Retrievals that ran at once, each on a line of its own. */
  readonly inFlight: number;
  /** The servers and the client took so much of the time that the line was not the only bottleneck. */
  readonly isProcessorBound: boolean;
}

/** If computing takes more than this share of the time, the result warns of it. */
const PROCESSOR_SHARE = 0.15;

/**
 * How many retrievals to run at once, from 1 to 32. More end the run sooner, but if they queue for
 * the processors, that wait is measured as well. So they should keep a processor busy for only an
 * eighth of the time, and their answers should fit in 128 MiB.
 *
 * The work is a generous guess: 1 ms for each request, a shard read at 500 MB/s, and answers
 * decoded at 100 MB/s. If the guess is too low, `isProcessorBound` says so.
 */
export function inFlightFor(line: Line, traffic: Traffic, shardBytes: number): number {
  const work = traffic.requests * (1e-3 + shardBytes / 5e8) + traffic.down / 1e8;
  const byMemory = (128 * MiB) / traffic.down;
  return clamp(Math.floor(Math.min(secondsFor(line, traffic) / work / 8, byMemory)), 1, 32);
}

export class Timing {
  private readonly totals = { up: 0, servers: 0, down: 0, client: 0 };
  private readonly seconds = new Durations();

  record(stages: StageSeconds): void {
    for (const stage of STAGES) this.totals[stage] += stages[stage];
    this.seconds.record(sum(Object.values(stages)));
  }

  result(line: Line, traffic: Traffic, inFlight: number, manifestBytes: number): TimeResult {
    const { totals, seconds } = this;
    const mean = (stage: keyof StageSeconds): number => totals[stage] / seconds.count;
    const stages = {
      up: mean("up"),
      servers: mean("servers"),
      down: mean("down"),
      client: mean("client"),
    };
    const measuredSeconds = sum(Object.values(stages));
    return {
      link: line.name,
      predictedSeconds: secondsFor(line, traffic),
      measuredSeconds,
      firstSeconds:
        secondsFor(line, traffic) + manifestSeconds(line, traffic.requests, manifestBytes),
      stages,
      quantiles: times(21, (at) => seconds.percentile(5 * at)),
      inFlight,
      isProcessorBound: stages.servers + stages.client > PROCESSOR_SHARE * measuredSeconds,
    };
  }
}
