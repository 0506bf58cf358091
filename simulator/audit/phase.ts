/** Gathers the first rounds of the retrievals that share one set of live servers, and one strategy. */

import type { Round } from "../../client/retrieval/round.ts";
import { Cache } from "../../shared/cache.ts";
import { LIMITS } from "../../shared/limits.ts";
import { LISTED_QUERY_LENGTH } from "../../shared/protocol/histogram.ts";
import type { Layout } from "../../shared/protocol/layout.ts";
import { seededRandom } from "../../shared/random.ts";
import { isLinear } from "../../theory/strategy/slots.ts";
import { formOf, type Strategy } from "../../theory/strategy/strategy.ts";
import { Coalitions } from "./coalition.ts";
import { MIN_RETRIEVALS } from "./judgement.ts";
import { Observer } from "./observer.ts";
import type { Design } from "./query-table.ts";
import { byFile, type Reading, readQuery } from "./reading.ts";

/** The ratio of one checkpoint's retrievals to those of the one before. */
const CHECKPOINT_GROWTH = 1.08;

/** A query as a histogram knows it. */
export interface Sent {
  readonly id: string;
  readonly json: string;
}

export class Phase {
  retrievals = 0;
  /** The least and the most that one retrieval downloaded, in the units of `relativeCosts`. */
  readonly costRange: [number, number] = [Infinity, 0];
  readonly observers: readonly Observer[];
  /** For linear queries. */
  readonly coalitions: Coalitions | undefined;
  /** The sum of the downloads, each over a padded file, or on a packed store over its crowd's mean. */
  relativeCosts = 0;
  private answerBytes = 0;
  /** Of the files: padded, or on a packed store at their true lengths. */
  private fileBytes = 0;
  private readonly checkpoints: { retrievals: number; cost: number }[] = [];
  private readonly readings = new Cache<Reading>(2 * LIMITS.histogram);

  constructor(
    readonly number: number,
    servers: readonly number[],
    readonly strategy: Strategy,
    readonly design: Design,
    readonly layout: Layout,
    seed: number,
  ) {
    const form = formOf(strategy);
    if (isLinear(form))
      this.coalitions = new Coalitions(
        strategy.crowds!.setting,
        form,
        seededRandom(seed, `phase ${number} groups`),
      );
    this.observers = servers.map(
      (index) => new Observer(index, design, seededRandom(seed, `phase ${number} server ${index}`)),
    );
  }

  /** The mean download so far, over the files. */
  get cost(): number {
    return this.answerBytes / this.fileBytes;
  }

  record({ requests, plan, crowd, answerBytes: bytes }: Round, sent: readonly Sent[]): void {
    this.retrievals++;
    this.answerBytes += bytes;
    const { layout } = this;
    const padded = layout.stripedBytes(plan.wanted, plan.form.stripes);
    this.fileBytes += layout.isPacked ? layout.sizes[plan.wanted]! : padded;
    const cost = bytes / (layout.isPacked ? this.strategy.crowds!.downloadOf(crowd) : padded);
    this.relativeCosts += cost;
    this.costRange[0] = Math.min(this.costRange[0], cost);
    this.costRange[1] = Math.max(this.costRange[1], cost);
    if (this.retrievals >= CHECKPOINT_GROWTH * (this.checkpoints.at(-1)?.retrievals ?? 0)) {
      this.checkpoints.push({ retrievals: this.retrievals, cost: this.cost });
    }
    const readings = requests.map(({ query }, at) => {
      const { id, json } = sent[at]!;
      const read = (): Reading => readQuery(this.strategy, query);
      const reading = json.length <= LISTED_QUERY_LENGTH ? this.readings.get(id, read) : read();
      const neighbour = byFile(requests[(at + 1) % requests.length]!.query, plan.form);
      this.observers[at]!.observe(
        { id, json, query: byFile(query, plan.form), reading },
        neighbour,
        plan.wanted,
      );
      return reading;
    });
    this.coalitions?.observe(
      requests.map(({ message }) => message.question),
      readings,
      plan.wanted,
    );
  }

  /** The servers that the claim holds against together. */
  get collude(): number {
    return Math.min(this.observers.length, this.strategy.crowds?.setting.collude ?? 1);
  }

  /** The claim for a server on its own. */
  get claimForOne(): number {
    const { leakageBits, crowds } = this.strategy;
    return this.collude > 1 ? Math.min(leakageBits, crowds!.leakageToOne) : leakageBits;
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
