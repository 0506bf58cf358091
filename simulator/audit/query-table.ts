/** One server's histogram of queries by wanted file, against what P(q|m) predicts. */

import type { Matrix } from "../../shared/field/field.ts";
import { QueryHistogram } from "../../shared/formats/histogram.ts";
import type { Named } from "../../shared/formats/query-id.ts";
import { largest, sum, times } from "../../shared/numbers.ts";
import { type Likelihoods, logFor } from "../../theory/strategy/strategy.ts";
import { type Reading, seriesCount, seriesLabel, seriesOf } from "./reading.ts";
import type { HistogramChart, HistogramRow } from "./result.ts";
import type { Cell } from "./statistics.ts";

/** The count that a cell must expect, for the chi-square approximation to hold. */
export const MIN_EXPECTED = 10;
const MAX_BARS = 24;

/** How a run chooses its files and queries. */
export interface Design {
  readonly M: number;
  /** The most retrievals that there will be. */
  readonly planned: number;
  /** The one file wanted, if it is not uniform. */
  readonly want?: number;
  /** Every set of queries once, and so not with the strategy's probabilities. */
  readonly exhaustive?: boolean;
  /** How many different queries to remember, if not the most. */
  readonly histogramCap?: number;
}

interface Bin {
  /** Kept if the query is short. */
  readonly json?: string;
  /** Kept if the query is short, or common enough to be tested. */
  readonly logs?: Likelihoods;
  readonly byFile: Map<number, number>;
}

const showQuery = (json: string): string =>
  (JSON.parse(json) as Matrix).map((row) => row.join(" ")).join(" | ") || "whole shard";

export class QueryTable {
  private total = 0;
  private readonly histogram: QueryHistogram<Bin>;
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

  /** The hits of a guesser that is told the results first. A query beyond the cap counts as one. */
  hindsightHits(): number {
    let misses = 0;
    for (const { byFile } of this.histogram.read().bins.values()) {
      const counts = [...byFile.values()];
      misses += sum(counts) - largest(counts);
    }
    return this.total - misses;
  }

  /**
   * Cells that each expect enough: (query, file) pairs, the rest of each query, and all else.
   * `tested` is the share of the retrievals in the pairs.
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
      const expected = this.chances(logs).map((chance) => this.total * chance);
      const pairs = expected
        .map((count, file) => ({ observed: byFile.get(file) ?? 0, expected: count }))
        .filter(isLarge);
      const rest = restOf({ observed: sum([...byFile.values()]), expected: sum(expected) }, pairs);
      paired += sum(pairs.map(({ observed }) => observed));
      for (const cell of [...pairs, rest]) if (isLarge(cell)) cells.push(cell);
    }
    const all = { observed: this.total, expected: this.total };
    if (!isLarge(restOf(all, cells))) cells.pop();
    return { cells: [...cells, restOf(all, cells)], tested: paired / this.total };
  }

  *rows(files: readonly { name: string }[]): Generator<Omit<HistogramRow, "phase" | "server">> {
    for (const [id, { json, logs, byFile }] of this.histogram.read().bins) {
      const chances = logs && !this.design.exhaustive ? this.chances(logs) : undefined;
      for (const [file, measured] of [...byFile].sort(([a], [b]) => a - b)) {
        const expected = chances && this.total * chances[file]!;
        yield { id, query: json, file: files[file]!.name, measured, expected };
      }
    }
  }

  chart(): HistogramChart {
    const { M, want, exhaustive } = this.design;
    const series = times(seriesCount(M), (at) => seriesLabel(at, M));
    const bins = [...this.histogram.read().bins.values()];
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
          expected: exhaustive
            ? undefined
            : this.bySeries(this.chances(logs!).entries(), this.total),
        }));
    bars.sort((a, b) => a.label.localeCompare(b.label, "en", { numeric: true }));
    return { grouped, series, bars };
  }

  /** For each file, the chance that a retrieval wants it and sends this query. */
  private chances(logs: Likelihoods): number[] {
    const { M, want } = this.design;
    const prior = (file: number): number => (want === undefined ? 1 / M : Number(file === want));
    return times(M, (file) => prior(file) * Math.exp(logFor(logs, file)));
  }

  private bySeries(byFile: Iterable<[number, number]>, scale: number): number[] {
    const totals = this.zeros();
    for (const [file, value] of byFile) totals[seriesOf(file, this.design.M)]! += scale * value;
    return totals;
  }

  private zeros(): number[] {
    return times(seriesCount(this.design.M), () => 0);
  }
}
