/** One real retrieval, cut down to the first few symbols of each stripe, for a reader to follow. */

import { cancelling } from "../../client/retrieval/cancel.ts";
import type { Cluster } from "../../client/retrieval/cluster.ts";
import { Corrector } from "../../client/retrieval/correct.ts";
import { Decoder, type Solver } from "../../client/retrieval/decoder.ts";
import { equationsOf } from "../../client/retrieval/equations.ts";
import type { Round } from "../../client/retrieval/round.ts";
import type { Block } from "../../shared/field/field.ts";
import { toSymbols } from "../../shared/field/symbols.ts";
import { clamp, largest, range, times } from "../../shared/numbers.ts";
import { split } from "../../shared/protocol/layout.ts";
import { isAnswered, type Query } from "../../shared/protocol/query.ts";
import { widthOf } from "../../shared/protocol/question.ts";
import { isLinear, type LinearForm, type Slot } from "../../theory/strategy/slots.ts";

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
  /** For linear queries: by row, the shares that its answers gave at points where no server stands. */
  readonly linear?: {
    readonly isAlone: boolean;
    readonly spare: number;
    /** The servers whose answers were wrong somewhere, and were left out. */
    readonly corrected: readonly number[];
    readonly rows: readonly (readonly (Slot & { readonly share: readonly number[] })[])[];
  };
  /** By row and then by server. Null where a server sent nothing. */
  readonly rows: readonly (readonly (TraceCell | null)[])[];
  /** For each stripe, the servers that it came from, and K runs of the file's symbols. */
  readonly stripes: readonly {
    readonly servers: readonly number[];
    readonly runs: readonly { readonly offset: number; readonly symbols: readonly number[] }[];
  }[];
}

interface Steps extends Pick<Trace, "rows" | "linear"> {
  readonly decoder: Decoder;
  /** For each stripe, the places of the servers that it came from. */
  readonly sources: readonly (readonly number[])[];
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
  replay(retrieval: number, round: Round): Trace | undefined {
    const { layout, manifest } = this.cluster;
    const { servers, queries, form, wanted } = round.plan;
    const { M, K } = manifest;
    const { stripes } = form;
    const sums = servers.length * largest(queries.map((query) => query.length));
    if (stripes === 0 || sums * widthOf(form) > MAX_SUMS) return undefined;
    const steps = isLinear(form) ? this.replayLinear(round, form) : this.replaySums(round);
    const length = this.heads[0]![0]!.length;
    const blocks = split(steps.decoder.finish(stripes * length, length).symbols, K).map((block) =>
      split(block, stripes),
    );
    const share = layout.shareIn(wanted, 0);
    const stripeSymbols = Math.ceil(share / stripes);
    const count = Math.min(M, Math.max(2, Math.floor(COLUMNS / widthOf(form))));
    const first = clamp(wanted - (count >> 1), 0, M - count);
    return {
      retrieval,
      file: manifest.files[wanted]!.name,
      wanted,
      servers: servers.map(({ index }) => index),
      columns: times(count, (at) => first + at),
      queries: queries.map((query) =>
        query.map((row) => row.slice(first * widthOf(form), (first + count) * widthOf(form))),
      ),
      linear: steps.linear,
      rows: steps.rows,
      stripes: steps.sources.map((sources, stripe) => ({
        servers: sources.map((server) => servers[server]!.index),
        runs: blocks.map((block, at) => ({
          offset: at * share + stripe * stripeSymbols,
          symbols: this.read(block[stripe]!).slice(
            0,
            clamp(share - stripe * stripeSymbols, 0, stripeSymbols),
          ),
        })),
      })),
    };
  }

  private read(block: Block): number[] {
    return toSymbols(this.cluster.layout.field, block);
  }

  private decode(solver: Solver): Decoder {
    const decoder = new Decoder(this.cluster.layout.code, solver, this.heads[0]![0]!.length);
    for (let row = 0; row < solver.rows; row++) decoder.takeRow(row, this.heads[row]!);
    return decoder;
  }

  private replaySums({ plan: { servers, queries, form, wanted } }: Round): Steps {
    const { code, field } = this.cluster.layout;
    const equations = equationsOf(queries, wanted, form.stripes, code.K);
    const decoder = this.decode(
      cancelling(
        code,
        servers.map(({ index }) => index - 1),
        equations,
      ),
    );
    const rows = equations.rows.map(({ helpers, carriers }, row) =>
      queries.map((query, server): TraceCell | null => {
        if (!isAnswered(query[row] ?? [], form.stripes)) return null;
        const answer = this.read(this.heads[row]![server]!);
        const carrier = carriers.find((one) => one.server === server);
        if (!carrier) return { answer };
        const share = this.read(decoder.shares[carrier.stripe]![carrier.slot]!);
        const cover =
          helpers.length > 0
            ? answer.map((symbol, at) => field.sub(symbol, share[at]!))
            : undefined;
        return { answer, stripe: carrier.stripe, cover, share };
      }),
    );
    return { decoder, rows, sources: equations.sources };
  }

  private replayLinear({ requests, crowd: { isAlone }, liars }: Round, form: LinearForm): Steps {
    const asked = range(requests.length).filter((at) => requests[at]!.message.question.count > 0);
    const isLiar = (at: number): boolean => liars.includes(requests[asked[at]!]!.server);
    const positions = asked.map((at) => requests[at]!.server.index - 1);
    const solver = new Corrector(this.cluster.layout.code, form, isAlone, positions, isLiar);
    const decoder = this.decode(solver);
    const shares = solver.slots.map((slots) =>
      slots.map((slot) => ({
        ...slot,
        share: this.read(decoder.shares[slot.stripe]![slot.turn]!),
      })),
    );
    return {
      decoder,
      linear: {
        isAlone,
        spare: form.spare,
        corrected: liars.map(({ index }) => index),
        rows: shares,
      },
      rows: this.heads.map((heads) =>
        requests.map((_, at) =>
          asked.includes(at) ? { answer: this.read(heads[asked.indexOf(at)]!) } : null,
        ),
      ),
      sources: times(form.stripes, () =>
        asked.filter((_, at) => !isLiar(at)).slice(0, asked.length - form.spare),
      ),
    };
  }
}

/** A retrieval that hides its file shows more than a direct download does. */
export const hasCover = ({ linear, rows }: Trace): boolean =>
  linear ? !linear.isAlone : rows.flat().some((cell) => cell?.cover);
