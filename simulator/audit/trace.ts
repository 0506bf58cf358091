/**
 * Records one real retrieval in enough detail for a reader to follow by hand: the queries, the
 * answers, the cover that was subtracted, and the symbols of the file. The report and the live page
 * show it. Only a few columns of each query and the first few symbols of each block are kept.
 */

import type { Cluster } from "../../client/retrieval/cluster.ts";
import type { Round } from "../../client/retrieval/round.ts";
import type { Listener } from "../../protocol/recover/types.ts";
import type { Block, Matrix } from "../../shared/field/field.ts";
import { toSymbols } from "../../shared/field/symbols.ts";
import { digitOf, writeDiagonal } from "../../shared/formats/diagonal.ts";
import { entriesOver, entryOf, leadersOf, widthOf } from "../../shared/formats/query.ts";
import { clamp, times } from "../../shared/numbers.ts";
import type { Slot } from "../../theory/strategy/slots.ts";

/** How many symbols of each block are shown. */
const SYMBOLS = 3;
/** About how many entries of each query row are shown, around the wanted file's. */
const COLUMNS = 6;
/**
 * A retrieval is too large to follow if servers × rows × a file's entries in a row exceeds this.
 */
const MAX_SUMS = 256;

/** What one server returned for one row, and what the client made of it. */
export interface TraceCell {
  readonly answer: readonly number[];
  /**
   * This and the next two are present if the answer holds a share of the wanted file: which stripe
   * it is, what the other files added, and the share that remains. In GF(7), an answer of 2 with a
   * cover of 5 leaves the share 4.
   */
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
  /**
   * For the `diagonal` scheme, where one digit determines a whole column: each server's digit for
   * each file shown. Null for a column that no digit stands for, as outside the crowd.
   */
  readonly digits?: readonly (readonly (number | null)[])[];
  /**
   * For linear queries. The answers to a row are values of one polynomial, and `rows` has the
   * shares of the wanted file that the client gets by evaluating it at the row's slots.
   */
  readonly linear?: {
    readonly isAlone: boolean;
    readonly spare: number;
    /** The servers whose answers were wrong somewhere, and were left out. */
    readonly corrected: readonly number[];
    readonly rows: readonly (readonly Share[])[];
  };
  /** By row and then by server. Null where a server sent nothing. */
  readonly rows: readonly (readonly (TraceCell | null)[])[];
  /**
   * For each stripe of the wanted file: the servers whose answers gave it, and the first symbols of
   * each of its K decoded blocks, with their offsets in the file.
   */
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

  /**
   * The trace of the round that it listened to. Undefined if nothing was decoded, or if the round
   * is too large to follow.
   */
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
      file: this.cluster.store.nameOf(wanted),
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

/** Whether the answers mixed the wanted file with others, and were not a direct download. */
export const hasCover = ({ linear, rows }: Trace): boolean =>
  linear ? !linear.isAlone : rows.flat().some((cell) => cell?.cover);
