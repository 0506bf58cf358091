/** One real retrieval, cut down to the first few symbols of each stripe, for a reader to follow. */

import type { Cluster } from "../../client/retrieval/cluster.ts";
import { Decoder } from "../../client/retrieval/decoder.ts";
import { equationsOf } from "../../client/retrieval/equations.ts";
import type { RoundPlan } from "../../client/retrieval/plan.ts";
import type { Block } from "../../shared/field/field.ts";
import { clamp, largest, range, times } from "../../shared/numbers.ts";
import { split } from "../../shared/protocol/layout.ts";
import { isAnswered, type Query } from "../../shared/protocol/query.ts";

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

export interface Trace {
  readonly retrieval: number;
  readonly file: string;
  readonly wanted: number;
  readonly servers: readonly number[];
  /** The files whose columns are shown. */
  readonly columns: readonly number[];
  readonly queries: readonly Query[];
  /** By row and then by server. Null where a server sent nothing. */
  readonly rows: readonly (readonly (TraceCell | null)[])[];
  /** For each stripe, the servers that it came from, and K runs of the file's symbols. */
  readonly stripes: readonly {
    readonly servers: readonly number[];
    readonly runs: readonly { readonly offset: number; readonly symbols: readonly number[] }[];
  }[];
}

/** Listens to a round. The code works symbol by symbol, so the start of each answer decodes alone. */
export class Tracer {
  private readonly heads: Block[][] = [];

  constructor(private readonly cluster: Cluster) {}

  readonly onRow = (row: number, answers: readonly Block[]): void => {
    const length = SYMBOLS * this.cluster.layout.field.symbolBytes;
    this.heads[row] ??= answers.map((answer) => Uint8Array.from(answer.subarray(0, length)));
  };

  /** Decodes what it heard again, and notes each step. */
  replay(
    retrieval: number,
    { servers, queries, form: { stripes }, wanted }: RoundPlan,
  ): Trace | undefined {
    const { layout, manifest } = this.cluster;
    const { M, K } = manifest;
    const sums = servers.length * largest(queries.map((query) => query.length));
    if (stripes === 0 || sums > MAX_SUMS) return undefined;
    const { symbolBytes } = layout.field;
    const read = (block: Block): number[] =>
      times(block.length / symbolBytes, (at) =>
        Buffer.from(block).readUIntLE(at * symbolBytes, symbolBytes),
      );
    const indices = servers.map(({ index }) => index);
    const equations = equationsOf(queries, wanted, stripes, K);
    const length = this.heads[0]![0]!.length;
    const decoder = new Decoder(
      layout.code,
      indices.map((index) => index - 1),
      equations,
      length,
    );

    const rows = equations.rows.map(({ helpers, carriers }, row) => {
      decoder.takeRow(row, this.heads[row]!);
      return queries.map((query, server): TraceCell | null => {
        if (!isAnswered(query[row] ?? [], stripes)) return null;
        const answer = read(this.heads[row]![server]!);
        const turn = carriers.findIndex((carrier) => carrier.server === server);
        if (turn < 0) return { answer };
        const { stripe, slot } = carriers[turn]!;
        const cover = helpers.length > 0 ? read(decoder.covers[turn]!) : undefined;
        return { answer, stripe, cover, share: read(decoder.shares[stripe]![slot]!) };
      });
    });
    const blocks = split(decoder.finish(stripes * length, length).symbols, K).map((block) =>
      split(block, stripes),
    );
    const share = layout.shareIn(wanted, 0);
    const stripeSymbols = Math.ceil(share / stripes);
    const first = Math.max(0, Math.min(wanted - COLUMNS / 2, M - COLUMNS));
    const columns = range(Math.min(M, COLUMNS)).map((at) => first + at);
    return {
      retrieval,
      file: manifest.files[wanted]!.name,
      wanted,
      servers: indices,
      columns,
      queries: queries.map((query) => query.map((row) => columns.map((file) => row[file]!))),
      rows,
      stripes: equations.sources.map((sources, stripe) => {
        const start = stripe * stripeSymbols;
        return {
          servers: sources.map((server) => indices[server]!),
          runs: blocks.map((block, at) => ({
            offset: at * share + start,
            symbols: read(block[stripe]!).slice(0, clamp(share - start, 0, stripeSymbols)),
          })),
        };
      }),
    };
  }
}

/** A retrieval with a cover to cancel shows more than a direct download does. */
export const hasCover = (trace: Trace): boolean => trace.rows.flat().some((cell) => cell?.cover);
