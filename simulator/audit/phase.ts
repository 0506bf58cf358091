/** Gathers the first rounds of the retrievals that share one set of live servers, and one strategy. */

import type { Round } from "../../client/retrieval/round.ts";
import { Cache } from "../../shared/cache.ts";
import { LIMITS } from "../../shared/limits.ts";
import { LISTED_QUERY_LENGTH } from "../../shared/protocol/histogram.ts";
import type { Layout } from "../../shared/protocol/layout.ts";
import { seededRandom } from "../../shared/random.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { MIN_RETRIEVALS } from "./judgement.ts";
import { Observer } from "./observer.ts";
import type { Design } from "./query-table.ts";
import { type Reading, readQuery } from "./reading.ts";

/** The symbols of a file once it is padded to whole stripes: what a rate of 1 would download. */
export function paddedSymbols(layout: Layout, stripes: number): number {
  const share =
    stripes === 0 ? layout.share : (stripes * layout.rowBytes(stripes)) / layout.field.symbolBytes;
  return layout.code.K * share;
}

/** The ratio of one checkpoint's retrievals to those of the one before. */
const CHECKPOINT_GROWTH = 1.08;

/** A query as a histogram knows it. */
export interface Sent {
  readonly id: string;
  readonly json: string;
}

export class Phase {
  retrievals = 0;
  /** The least and the most that one retrieval downloaded, in padded files. */
  readonly costRange: [number, number] = [Infinity, 0];
  readonly observers: readonly Observer[];
  private answerBytes = 0;
  private readonly fileBytes: number;
  private readonly checkpoints: { retrievals: number; cost: number }[] = [];
  private readonly readings = new Cache<Reading>(2 * LIMITS.histogram);

  constructor(
    readonly number: number,
    servers: readonly number[],
    readonly strategy: Strategy,
    readonly design: Design,
    layout: Layout,
    seed: number,
  ) {
    this.fileBytes = paddedSymbols(layout, strategy.shape.r) * layout.field.symbolBytes;
    this.observers = servers.map(
      (index) => new Observer(index, design, seededRandom(seed, `phase ${number} server ${index}`)),
    );
  }

  /** The mean download so far, in padded files. */
  get cost(): number {
    return this.answerBytes / (this.retrievals * this.fileBytes);
  }

  record({ requests, plan, answerBytes: bytes }: Round, sent: readonly Sent[]): void {
    this.retrievals++;
    this.answerBytes += bytes;
    this.costRange[0] = Math.min(this.costRange[0], bytes / this.fileBytes);
    this.costRange[1] = Math.max(this.costRange[1], bytes / this.fileBytes);
    if (this.retrievals >= CHECKPOINT_GROWTH * (this.checkpoints.at(-1)?.retrievals ?? 0)) {
      this.checkpoints.push({ retrievals: this.retrievals, cost: this.cost });
    }
    for (const [at, { query }] of requests.entries()) {
      const { id, json } = sent[at]!;
      const read = (): Reading => readQuery(this.strategy, query);
      const reading = json.length <= LISTED_QUERY_LENGTH ? this.readings.get(id, read) : read();
      const neighbour = requests[(at + 1) % requests.length]!.query;
      this.observers[at]!.observe({ id, json, query, reading }, neighbour, plan.wanted);
    }
  }

  /** Why the phase is no random sample to test, if it is not. */
  whyNoSample(): string | undefined {
    if (this.design.exhaustive) return "an exhaustive run is not a random sample";
    return this.retrievals < MIN_RETRIEVALS ? `it needs ${MIN_RETRIEVALS} retrievals` : undefined;
  }

  /** The mean cost as the run went on, ending with the final one. */
  history(): { retrievals: number; cost: number }[] {
    const { retrievals, cost } = this;
    return [
      ...this.checkpoints.filter((point) => point.retrievals < retrievals),
      { retrievals, cost },
    ];
  }
}
