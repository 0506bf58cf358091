/**
 * Gathers the evidence of one phase of a simulation: the retrievals that were made with one
 * strategy on one set of live servers. If a server is killed after 500 of 1,000 retrievals, the run
 * has two phases, and each is judged against its own theory by judge.ts. Only the first round of a
 * retrieval counts here, because the strategy's rate and leakage describe that round.
 */

import type { Round } from "../../client/retrieval/round.ts";
import { Cache } from "../../shared/cache.ts";
import type { Layout } from "../../shared/formats/layout.ts";
import type { Named } from "../../shared/formats/query-id.ts";
import { LIMITS } from "../../shared/limits.ts";
import { seededRandom } from "../../shared/random.ts";
import { MIN_RETRIEVALS } from "../../theory/proof/judgement.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { Coalitions } from "./coalition.ts";
import { CostCounter } from "./costs.ts";
import { Observer } from "./observer.ts";
import type { Design } from "./query-table.ts";
import { nounFor, type Reading, readQuery } from "./reading.ts";
import { RepeatGuesser } from "./repeats.ts";

/**
 * The mean cost is noted whenever the retrievals have grown by 8%. That gives 30 evenly spaced
 * points for each factor of ten on the logarithmic axis of the report's chart.
 */
const CHECKPOINT_GROWTH = 1.08;
/** A query about no more files than this may well come again, so its `Reading` is cached. */
const KEPT_FILES = 12;

export class Phase {
  retrievals = 0;
  /** The least and the most that one retrieval downloaded, in the units of `relativeCosts`. */
  readonly costRange: [number, number] = [Infinity, 0];
  /** One for each live server. */
  readonly observers: readonly Observer[];
  /** Guesses from repeated retrievals of one file. Only the first server plays this part. */
  readonly repeats: RepeatGuesser;
  /** Groups of servers that pool their queries. Present only for linear queries. */
  readonly coalitions: Coalitions | undefined;
  /** Present only for a table. */
  readonly costs: CostCounter | undefined;
  /**
   * The sum of the retrievals' costs. On a padded store a cost is the download over the padded
   * file's size. On a packed store, where sizes differ, it is the download over the mean download
   * of the file's crowd.
   */
  relativeCosts = 0;
  private answerBytes = 0;
  /** The total size of the wanted files: padded, or on a packed store at their true lengths. */
  private fileBytes = 0;
  private readonly checkpoints: { retrievals: number; cost: number }[] = [];
  private readonly readings: Cache<Reading>;

  constructor(
    readonly number: number,
    servers: readonly number[],
    readonly strategy: Strategy,
    readonly design: Design,
    readonly layout: Layout,
    seed: number,
  ) {
    const { form, setting } = strategy;
    this.readings = new Cache(2 * (design.histogramCap ?? LIMITS.histogram));
    if (form.kind === "linear")
      this.coalitions = new Coalitions(setting, form, seededRandom(seed, `phase ${number} groups`));
    if (setting.isTable) this.costs = new CostCounter(strategy, layout);
    this.repeats = new RepeatGuesser(design.M, seededRandom(seed, `phase ${number} repeats`));
    this.observers = servers.map(
      (index) => new Observer(index, design, seededRandom(seed, `phase ${number} server ${index}`)),
    );
  }

  /** The bytes downloaded so far for each byte of wanted file, which is 1 over the rate. */
  get cost(): number {
    return this.answerBytes / this.fileBytes;
  }

  /** Counts one first round. `sent` has the id of each server's query. */
  record(round: Round, sent: readonly Named[]): void {
    const { fetches, requests, answerBytes: bytes } = round;
    this.costs?.record(round);
    const [{ form, crowd }, wanted] = [fetches[0]!, fetches[0]!.wanted[0]!];
    this.retrievals++;
    this.answerBytes += bytes;
    const { layout } = this;
    const padded = layout.stripedBytes(wanted, form.stripes);
    this.fileBytes += layout.isPacked ? layout.sizes[wanted]! : padded;
    const cost = bytes / (layout.isPacked ? this.strategy.downloadOf(crowd) : padded);
    this.relativeCosts += cost;
    this.costRange[0] = Math.min(this.costRange[0], cost);
    this.costRange[1] = Math.max(this.costRange[1], cost);
    if (this.retrievals >= CHECKPOINT_GROWTH * (this.checkpoints.at(-1)?.retrievals ?? 0)) {
      this.checkpoints.push({ retrievals: this.retrievals, cost: this.cost });
    }
    const queries = requests.map(({ query }) => query!);
    const readings = queries.map((query, at) => {
      const read = (): Reading => readQuery(this.strategy, query);
      const reading = query.count <= KEPT_FILES ? this.readings.get(sent[at]!.id, read) : read();
      const neighbour = queries[(at + 1) % queries.length]!;
      this.observers[at]!.observe(sent[at]!, query, reading, neighbour, wanted);
      return reading;
    });
    this.repeats.observe(readings[0]!.likelihoods, wanted);
    this.coalitions?.observe(queries, readings, wanted);
  }

  /** What messages call the thing that a retrieval wants. */
  get noun(): string {
    return nounFor(this.strategy.setting.isTable);
  }

  /** How many servers may pool their queries without breaking the promise. */
  get collude(): number {
    return Math.min(this.observers.length, this.strategy.setting.collude);
  }

  /** The leakage in bits that is claimed for one server, which may be less than a group's. */
  get claimForOne(): number {
    const { figures, leakageToOne } = this.strategy;
    return Math.min(figures.leakageBits, this.collude > 1 ? leakageToOne : Infinity);
  }

  /** Why statistical tests cannot be used on this phase, or undefined if they can. */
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
