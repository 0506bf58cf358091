/** One real retrieval, cut down to the first few symbols of each stripe, for a reader to follow. */

import type { Cluster } from "../../client/retrieval/cluster.ts";
import type { Listener } from "../../client/retrieval/plan.ts";
import type { Round } from "../../client/retrieval/round.ts";
import type { Block, Matrix } from "../../shared/field/field.ts";
import { toSymbols } from "../../shared/field/symbols.ts";
import { digitOf, writeDiagonal } from "../../shared/formats/diagonal.ts";
import { entriesOver, entryOf, leadersOf, widthOf } from "../../shared/formats/query.ts";
import { clamp, times } from "../../shared/numbers.ts";
import type { Slot } from "../../theory/strategy/slots.ts";

const SYMBOLS = 3;
const COLUMNS = 6;
/** Servers times rows, beyond which nobody would follow it. */
const MAX_SUMS = 256;

/** What one server returned for one row, and what the client made of it. */
export interface TraceCell {
  readonly answer: readonly number[];
  /** The rest is for a server that carries a share of the wanted file. */
  readonly stripe?: number;
  readonly cover?: readonly number[];
  readonly share?: readonly number[];
}

type Share = Slot & { readonly share: readonly number[] };

export interface Trace {
  readonly retrieval: number;
  readonly file: string;
  readonly wanted: number;
  readonly servers: readonly number[];
  /** The files whose columns are shown. */
  readonly columns: readonly number[];
  readonly queries: readonly Matrix[];
  /** For diagonal queries: by server, the digit that stands for each column, or none if it is outside. */
  readonly digits?: readonly (readonly (number | null)[])[];
  /** For linear queries: by row, the shares that its answers gave at points where no server stands. */
  readonly linear?: {
    readonly isAlone: boolean;
    readonly spare: number;
    /** The servers whose answers were wrong somewhere, and were left out. */
    readonly corrected: readonly number[];
    readonly rows: readonly (readonly Share[])[];
  };
  /** By row and then by server. Null where a server sent nothing. */
  readonly rows: readonly (readonly (TraceCell | null)[])[];
  /** For each stripe, the servers that it came from, and K runs of the file's symbols. */
  readonly stripes: readonly {
    readonly servers: readonly number[];
    readonly runs: readonly { readonly offset: number; readonly symbols: readonly number[] }[];
  }[];
}

/** Listens to the decoder in a round's first segment, and keeps the start of each block. */
export class Tracer implements Listener {
  private readonly heard: { sums: number[][]; shares: Share[] }[] = [];
  private runs: Trace["stripes"][number]["runs"][] | undefined;

  constructor(
    private readonly cluster: Cluster,
    private readonly wanted: number,
  ) {}

  onRow(
    sums: readonly Block[],
    slots: readonly Slot[],
    shares: readonly (readonly Block[])[],
  ): void {
    if (this.runs) return;
    this.heard.push({
      sums: sums.map((sum) => this.head(sum)),
      shares: slots.map((slot) => ({
        ...slot,
        share: this.head(shares[slot.stripe]![slot.turn]!),
      })),
    });
  }

  onSegment(symbols: Block): void {
    const { layout, manifest } = this.cluster;
    const stripes = this.heard.flatMap(({ shares }) => shares).length / manifest.K;
    const share = layout.shareIn(this.wanted, 0);
    const length = Math.ceil(share / stripes);
    this.runs ??= times(stripes, (stripe) =>
      times(manifest.K, (block) => {
        const offset = block * share + stripe * length;
        const head = this.head(symbols.subarray(offset * layout.field.symbolBytes));
        return { offset, symbols: head.slice(0, clamp(share - stripe * length, 0, length)) };
      }),
    );
  }

  /** Of the round that it heard. Undefined if that had nothing, or too much, to follow. */
  traceOf(retrieval: number, { servers, fetches, requests, liars }: Round): Trace | undefined {
    const { layout, manifest } = this.cluster;
    const [{ form, crowd }, queries] = [fetches[0]!, requests.map(({ query }) => query!)];
    const { heard, runs, wanted } = this;
    if (!runs || servers.length * heard.length * widthOf(form) > MAX_SUMS) return undefined;
    const asked = servers.filter((_, at) => queries[at]!.count > 0);
    const leaders = queries.map(leadersOf);
    const rows = heard.map(({ sums, shares }, row) => {
      const isAnswered = (at: number): boolean => (leaders[at]![row] ?? -1) >= 0;
      const isCovered = queries.some(
        (query, at) => isAnswered(at) && entryOf(query, row, wanted) >= form.stripes,
      );
      return servers.map((server, at): TraceCell | null => {
        if (!isAnswered(at)) return null;
        const answer = sums[asked.indexOf(server)]!;
        const own = form.kind === "sums" && shares.find(({ point }) => point === server.index - 1);
        if (!own) return { answer };
        const cover = answer.map((symbol, turn) => layout.field.sub(symbol, own.share[turn]!));
        return {
          answer,
          stripe: own.stripe,
          cover: isCovered ? cover : undefined,
          share: own.share,
        };
      });
    });
    const count = Math.min(manifest.M, Math.max(2, Math.floor(COLUMNS / widthOf(form))));
    const first = clamp(wanted - (count >> 1), 0, manifest.M - count);
    const shown = queries.map((query) => entriesOver(query, { first, count }));
    const digits = shown.map((matrix) =>
      times(count, (at) => digitOf(matrix, at, form.stripes) ?? null),
    );
    const isDiagonal = queries.every((query) => writeDiagonal(query, manifest.M));
    const shares = heard.map((row) => row.shares);
    const trusted = asked.filter((server) => !liars.includes(server)).map(({ index }) => index);
    const sourcesOf = (stripe: number): number[] =>
      form.kind === "linear"
        ? trusted.slice(0, asked.length - form.spare)
        : shares.flat().flatMap((slot) => (slot.stripe === stripe ? [slot.point + 1] : []));
    const corrected = liars.map(({ index }) => index);
    return {
      retrieval,
      file: manifest.files[wanted]!.name,
      wanted,
      servers: servers.map(({ index }) => index),
      columns: times(count, (at) => first + at),
      queries: shown,
      digits: isDiagonal ? digits : undefined,
      linear:
        form.kind === "linear"
          ? { isAlone: crowd.isAlone, spare: form.spare, corrected, rows: shares }
          : undefined,
      rows,
      stripes: runs.map((own, stripe) => ({ servers: sourcesOf(stripe), runs: own })),
    };
  }

  private head(block: Block): number[] {
    const { field } = this.cluster.layout;
    return toSymbols(field, block.subarray(0, SYMBOLS * field.symbolBytes));
  }
}

/** A retrieval that hides its file shows more than a direct download does. */
export const hasCover = ({ linear, rows }: Trace): boolean =>
  linear ? !linear.isAlone : rows.flat().some((cell) => cell?.cover);
