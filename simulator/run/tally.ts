/**
 * Adds up the retrievals of a simulation: bytes, times, failures, and each server's queries. It
 * passes each first round on to its phase, which gathers the retrievals made with one strategy on
 * one set of live servers. Retrievals must be recorded in the order in which they began, so that
 * the same seed gives the same result however many ran at once.
 */

import type { Cluster } from "../../client/retrieval/cluster.ts";
import type { Server } from "../../client/retrieval/discovery.ts";
import { correctedIn } from "../../client/retrieval/round.ts";
import { type Named, nameOf } from "../../shared/formats/query-id.ts";
import { sum } from "../../shared/numbers.ts";
import { plural, quote, showCount } from "../../shared/text.ts";
import { outcome } from "../../theory/proof/judgement.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { Phase } from "../audit/phase.ts";
import type { Design } from "../audit/query-table.ts";
import type { Check, HistogramRow, LogEntry, SimulationResult } from "../audit/result.ts";
import type { Replayable } from "../audit/sent.ts";
import { hasCover, type Trace, type Tracer } from "../audit/trace.ts";
import { Durations } from "../line/durations.ts";
import type { StageSeconds } from "../line/emulated.ts";
import { Timing } from "../line/timing.ts";
import type { ServerAccount } from "./account.ts";

/** What came of looking a key up. With neither `rows` nor `fault`, its bucket did not come back. */
export interface LookupOutcome {
  readonly key: string;
  /** How many the client found. */
  readonly rows?: number;
  /** How they differ from the input's. */
  readonly fault?: string;
}

/** A retrieval that has ended, with or without its file. */
export interface Attempt extends Replayable {
  readonly latencyMs: number;
  readonly tracer?: Tracer;
  /** Where its time went. Present on an emulated line. */
  readonly stages?: StageSeconds;
  /** Present if it was for a key of a table. */
  readonly lookup?: LookupOutcome;
}

export class Tally {
  readonly counts = { retrievals: 0, failures: 0, restarted: 0, corrected: 0 };
  /** The files that were wanted. */
  readonly files = new Set<number>();
  /**
   * The retrieval that the report walks through: the first that mixed the wanted file with others,
   * since that shows most, or else simply the first.
   */
  trace: Trace | undefined;
  /** The count of each server's work, by the server's index. */
  readonly accounts = new Map<number, ServerAccount>();
  readonly timing = new Timing();
  private firstFailure = "";
  /** Retrievals that met a wrong answer, whether or not the file was recovered. */
  private spoiled = 0;
  private answerBytes = 0;
  private fileBytes = 0;
  private paddedSymbols = 0;
  private readonly latencies = new Durations();
  /** Each is of one strategy, on one set of servers. */
  phases: Phase[] = [];

  /** `designAt` describes a phase that begins at a retrieval. */
  constructor(
    private readonly cluster: Cluster,
    private readonly designAt: (retrieval: number) => Design,
    private readonly seed: number,
  ) {}

  /** For the live page, which runs without end and would otherwise gather ever more phases. */
  forgetPhases(): void {
    this.phases = [];
  }

  /**
   * Counts a retrieval, and returns its line of the log. Pass false for `isByDesign` if a person
   * chose the file. It is then kept from the phases, whose measure of leakage assumes that files
   * are chosen as their `Design` says.
   */
  record(attempt: Attempt, isByDesign = true): LogEntry {
    const { number, wanted, strategy, rounds, failure, latencyMs, tracer, stages, lookup } =
      attempt;
    const { manifest, layout } = this.cluster;
    const name = this.cluster.store.nameOf(wanted);
    const sent = rounds.map(({ requests }) =>
      requests.map((request): Named => {
        const named = nameOf(request.query!, manifest.M);
        this.accounts.get(request.server.index)!.record(request, named.id);
        return named;
      }),
    );
    const [first] = rounds;
    // A round with a wrong answer counts too. Whether an answer is wrong can depend on the query,
    // so leaving such rounds out would bias the sample of queries.
    if (isByDesign && first?.isComplete)
      this.phaseOf(first.servers, strategy!, number).record(first, sent[0]!);
    if (tracer && first?.isVerified && first.isComplete && !(this.trace && hasCover(this.trace))) {
      const trace = tracer.traceOf(number, first);
      if (!this.trace || (trace && hasCover(trace))) this.trace = trace;
    }

    const answerBytes = sum(rounds.map((round) => round.answerBytes));
    this.counts.retrievals++;
    if (stages) this.timing.record(stages);
    this.files.add(wanted);
    this.answerBytes += answerBytes;
    this.latencies.record(latencyMs);
    if (rounds.length > 1) this.counts.restarted++;
    if (rounds.some((round) => correctedIn(round).length > 0)) this.counts.corrected++;
    if (rounds.some((round) => round.liars.length > 0 || (round.isComplete && !round.isVerified)))
      this.spoiled++;
    if (failure === undefined) {
      this.fileBytes += layout.sizeOf(wanted);
      const { stripes } = rounds.find((round) => round.isVerified)!.fetches[0]!.form;
      this.paddedSymbols += layout.stripedBytes(wanted, stripes) / layout.field.symbolBytes;
    } else if (this.counts.failures++ === 0) {
      this.firstFailure = `the first was ${quote(lookup?.key ?? name)}: ${failure}`;
    }
    const requests = first?.requests ?? [];
    return {
      retrieval: number,
      file: name,
      ...(lookup && { key: lookup.key, rows: lookup.rows }),
      ok: failure === undefined,
      failure,
      rounds: rounds.length,
      answerBytes,
      latencyMs: Math.round(1000 * latencyMs) / 1000,
      servers: requests.map(({ server }) => server.index),
      queries: (sent[0] ?? []).map(({ id, json }) => (json ? JSON.parse(json) : id)),
    };
  }

  /** `corrupt` lists the servers that were told to send wrong data. */
  checks(corrupt: readonly number[]): Check[] {
    const { retrievals, failures } = this.counts;
    const [noun, evidence] = this.cluster.store.isTable
      ? ["bucket", "the table's Merkle root"]
      : ["file", "their SHA-256"];
    const delivered = `${showCount(retrievals - failures)} of ${plural(retrievals, noun)} came back and matched ${evidence}`;
    const wrong = `${plural(this.spoiled, "retrieval")} met a wrong answer`;
    return [
      {
        name: "retrievability",
        ...outcome(
          failures === 0,
          failures === 0
            ? delivered
            : `${plural(failures, "retrieval")} failed; ${this.firstFailure}`,
        ),
      },
      corrupt.length > 0
        ? { name: "answers", status: "skipped", detail: `${wrong}, as --corrupt intends` }
        : { name: "answers", ...outcome(this.spoiled === 0, wrong) },
    ];
  }

  measured(): Omit<SimulationResult["measured"], "manifestBytes" | "seconds"> {
    const { answerBytes, fileBytes, paddedSymbols, latencies, cluster } = this;
    const { symbolBytes, symbolBits } = cluster.layout.field;
    const answerSymbols = answerBytes / symbolBytes;
    const ms = (percentile: number): number => latencies.percentile(percentile);
    return {
      rate:
        answerSymbols === 0
          ? 0
          : cluster.layout.isPacked
            ? fileBytes / answerBytes
            : paddedSymbols / answerSymbols,
      answerBytes,
      answerSymbols,
      wireBytes: cluster.wireBytes,
      uploadBytes: cluster.uploadBytes,
      fileBytes,
      paddedBytes: Math.ceil((paddedSymbols * symbolBits) / 8),
      paddedSymbols,
      latencyMs: { p50: ms(50), p90: ms(90), p99: ms(99), max: ms(100) },
    };
  }

  *histogram(): Generator<HistogramRow> {
    for (const { number, observers } of this.phases) {
      for (const { index, table } of observers)
        for (const row of table.rows(this.cluster.store))
          yield { phase: number, server: index, ...row };
    }
  }

  /** The phase for this strategy on these servers. If there is none, it begins at `retrieval`. */
  private phaseOf(servers: readonly Server[], strategy: Strategy, retrieval: number): Phase {
    const { phases, cluster, seed } = this;
    const isOn = ({ observers }: Phase): boolean =>
      observers.length === servers.length &&
      observers.every(({ index }, at) => index === servers[at]!.index);
    const known = phases.findLast((phase) => phase.strategy === strategy && isOn(phase));
    if (known) return known;
    const indices = servers.map(({ index }) => index);
    phases.push(
      new Phase(
        phases.length + 1,
        indices,
        strategy,
        this.designAt(retrieval),
        cluster.layout,
        seed,
      ),
    );
    return phases.at(-1)!;
  }
}
