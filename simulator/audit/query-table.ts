/**
 * Counts how often one server got each query for each wanted file in a simulation, and works out
 * the counts that the strategy's P(q|m) predicts. The goodness-of-fit test, histogram.csv and the
 * report's chart all come from this table. With 1,000 retrievals of 2 files and P(q|m) = 1/4, the
 * pair (q, m) is expected 1,000 × 1/2 × 1/4 = 125 times.
 *
 * Memory is bounded: if there are too many different queries, only those with the smallest ids are
 * kept, with complete counts.
 */

import type { Matrix } from "../../shared/field/field.ts";
import { QueryHistogram } from "../../shared/formats/histogram.ts";
import type { Named } from "../../shared/formats/query-id.ts";
import type { Store } from "../../shared/formats/store.ts";
import { largest, sum, times } from "../../shared/numbers.ts";
import { type Likelihoods, logFor } from "../../theory/strategy/strategy.ts";
import { type Reading, seriesCount, seriesLabel, seriesOf } from "./reading.ts";
import type { HistogramChart, HistogramRow } from "./result.ts";
import type { Cell } from "./statistics.ts";

/** The count that a cell must expect, for the chi-square approximation to hold. */
export const MIN_EXPECTED = 10;
/** With more different queries than this, the chart has a bar for each kind of query instead. */
const MAX_BARS = 24;

/** How a phase of a run chooses its files and queries, which decides the counts to expect. */
export interface Design {
  readonly M: number;
  /** The files are the buckets of a table. */
  readonly isTable?: boolean;
  /** The most retrievals that the phase will have. */
  readonly planned: number;
  /** The file that every retrieval wants. If absent, each wants a uniformly random file. */
  readonly want?: number;
  /** Every possible set of queries is sent once, so the counts do not follow P(q|m). */
  readonly exhaustive?: boolean;
  /** How many different queries to remember. The default is `LIMITS.histogram`. */
  readonly histogramCap?: number;
}

/** What is kept for one query. */
interface Bin {
  /** Its matrix, if that is short. */
  readonly json?: string;
  /** ln P(q|m) for each file, if the query is short or common enough to be tested. */
  readonly logs?: Likelihoods;
  readonly byFile: Map<number, number>;
}

const showQuery = (json: string): string =>
  (JSON.parse(json) as Matrix).map((row) => row.join(" ")).join(" | ") || "whole shard";

export class QueryTable {
  private total = 0;
  private readonly histogram: QueryHistogram<Bin>;
  /**
   * Counts by kind of query, such as "favours file 2", and by series: a file or a range of files.
   */
  private readonly kinds = new Map<string, { measured: number[]; expected: number[] }>();

  constructor(private readonly design: Design) {
    this.histogram = new QueryHistogram(design.histogramCap);
  }

  add({ id, json }: Named, reading: Reading, wanted: number): void {
    const { M, planned, want } = this.design;
    this.total++;
    const bin = this.histogram.bin(id, (): Bin => {
      const { likelihoods } = reading;
      const chance = want === undefined ? reading.chance : Math.exp(logFor(likelihoods, want));
      const isKept = json !== undefined || planned * chance >= MIN_EXPECTED;
      return { json, logs: isKept ? likelihoods : undefined, byFile: new Map() };
    });
    bin?.byFile.set(wanted, (bin.byFile.get(wanted) ?? 0) + 1);

    let kind = this.kinds.get(reading.kind);
    if (!kind) {
      kind = { measured: this.zeros(), expected: this.zeros() };
      this.kinds.set(reading.kind, kind);
    }
    kind.measured[seriesOf(wanted, M)]!++;
    for (let at = 0; at < kind.expected.length; at++) kind.expected[at]! += reading.posterior[at]!;
  }

  /**
   * The right guesses of a guesser that is shown this table first, and names each query's commonest
   * file. No real guesser can beat it. A query that was sent 5 times for one file and 3 times for
   * another gives 5. A query that was not kept counts as guessed, so this stays an upper limit.
   */
  hindsightHits(): number {
    let misses = 0;
    for (const { byFile } of this.histogram.read().bins.values()) {
      const counts = [...byFile.values()];
      misses += sum(counts) - largest(counts);
    }
    return this.total - misses;
  }

  /**
   * The cells of the goodness-of-fit test, each of which must expect `MIN_EXPECTED` retrievals. A
   * (query, file) pair that is common enough is a cell. The other files of that query are pooled
   * into a second kind of cell, and whatever is still too rare goes into one last cell. `tested` is
   * the share of the retrievals in cells of the first kind.
   */
  cells(): { cells: Cell[]; tested: number } {
    let paired = 0;
    const cells: Cell[] = [];
    const restOf = (whole: Cell, parts: readonly Cell[]): Cell => ({
      observed: whole.observed - sum(parts.map(({ observed }) => observed)),
      expected: whole.expected - sum(parts.map(({ expected }) => expected)),
    });
    const isLarge = ({ expected }: Cell): boolean => expected >= MIN_EXPECTED;
    for (const { logs, byFile } of this.histogram.read().bins.values()) {
      if (!logs) continue;
      const whole = { observed: sum([...byFile.values()]), expected: 0 };
      const pairs: Cell[] = [];
      for (const [file, chance] of this.chances(logs)) {
        const expected = this.total * chance;
        whole.expected += expected;
        if (expected >= MIN_EXPECTED) pairs.push({ observed: byFile.get(file) ?? 0, expected });
      }
      const rest = restOf(whole, pairs);
      paired += sum(pairs.map(({ observed }) => observed));
      for (const cell of [...pairs, rest]) if (isLarge(cell)) cells.push(cell);
    }
    const all = { observed: this.total, expected: this.total };
    // If the last cell would be too small, the one before it is merged into it.
    if (!isLarge(restOf(all, cells))) cells.pop();
    return { cells: [...cells, restOf(all, cells)], tested: paired / this.total };
  }

  /** The rows of histogram.csv: one for each (query, file) pair that was seen. */
  *rows(store: Store): Generator<Omit<HistogramRow, "phase" | "server">> {
    for (const [id, { json, logs, byFile }] of this.histogram.read().bins) {
      for (const [file, measured] of [...byFile].sort(([a], [b]) => a - b)) {
        const expected =
          logs && !this.design.exhaustive ? this.total * this.chanceOf(logs, file) : undefined;
        yield { id, query: json, file: store.nameOf(file), measured, expected };
      }
    }
  }

  chart(): HistogramChart {
    const { M, want, exhaustive } = this.design;
    const series = times(seriesCount(M), (at) => seriesLabel(at, this.design));
    const bins = [...this.histogram.read().bins.values()];
    // A matrix of more than 40 characters is too long to label a bar.
    const grouped = bins.length > MAX_BARS || bins.some(({ json }) => !json || json.length > 40);
    const bars = grouped
      ? [...this.kinds].map(([label, { measured, expected }]) => ({
          label,
          measured,
          expected: exhaustive || want !== undefined ? undefined : expected,
        }))
      : bins.map(({ json, logs, byFile }) => ({
          label: showQuery(json!),
          measured: this.bySeries(byFile, 1),
          expected: exhaustive ? undefined : this.bySeries(this.chances(logs!), this.total),
        }));
    bars.sort((a, b) => a.label.localeCompare(b.label, "en", { numeric: true }));
    return { grouped, series, bars };
  }

  /** The chance that a retrieval wants this file and sends this query. */
  private chanceOf(logs: Likelihoods, file: number): number {
    const { M, want } = this.design;
    return (want === undefined ? 1 / M : Number(file === want)) * Math.exp(logFor(logs, file));
  }

  /** That chance for each file in the query's range, one at a time, since there may be millions. */
  private *chances(logs: Likelihoods): Generator<[file: number, chance: number]> {
    for (let file = logs.first; file < logs.first + logs.picks.length; file++)
      yield [file, this.chanceOf(logs, file)];
  }

  /** Adds up values by file into the chart's series, each multiplied by `scale`. */
  private bySeries(byFile: Iterable<[number, number]>, scale: number): number[] {
    const totals = this.zeros();
    for (const [file, value] of byFile) totals[seriesOf(file, this.design.M)]! += scale * value;
    return totals;
  }

  private zeros(): number[] {
    return times(seriesCount(this.design.M), () => 0);
  }
}
