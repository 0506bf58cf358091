/**
 * Counts the three costs of a lookup in a table from the requests that were sent: the bytes up, the bytes
 * down, and the bytes of its shard that a server has to read. A server does not report what it reads, so
 * that is counted as the stripes which its query names.
 */

import type { Round } from "../../client/retrieval/round.ts";
import type { Layout } from "../../shared/formats/layout.ts";
import { type Query, usesOf } from "../../shared/formats/query.ts";
import { clamp, sum, times } from "../../shared/numbers.ts";
import { readBytesOf } from "../../theory/strategy/costs.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { trafficOf } from "../../theory/strategy/time.ts";
import type { PhaseResult } from "./result.ts";

/** The stored bytes of each stripe of a bucket. A share of 10 symbols in 3 stripes has 4, 4 and 2. */
function stripeLengths(layout: Layout, stripes: number): number[] {
  const shares = Array.from(layout.segments(0), ({ share }) => share);
  const symbolsIn = (share: number, stripe: number): number => {
    const length = Math.ceil(share / stripes);
    return clamp(share - stripe * length, 0, length);
  };
  return times(
    stripes,
    (stripe) => layout.field.symbolBytes * sum(shares.map((share) => symbolsIn(share, stripe))),
  );
}

function namedBytes(layout: Layout, query: Query): number {
  const { form, count, rows } = query;
  // A linear query has a coefficient for every stripe of its crowd.
  if (form.kind !== "sums") return layout.offsetOf(count);
  const [uses, lengths] = [usesOf(query), stripeLengths(layout, form.stripes)];
  let bytes = 0;
  for (const row of rows)
    for (let column = 0; column < uses.length; column++)
      bytes += uses[column]! * (lengths[row[column]!] ?? 0);
  return bytes;
}

export class CostCounter {
  private rounds = 0;
  private uploadBytes = 0;
  private downloadBytes = 0;
  private readBytes = 0;

  constructor(
    private readonly strategy: Strategy,
    private readonly layout: Layout,
  ) {}

  record({ requests, answerBytes }: Round): void {
    this.rounds++;
    this.uploadBytes += sum(requests.map(({ payload = "" }) => payload.length));
    this.downloadBytes += answerBytes;
    this.readBytes +=
      sum(requests.map(({ query }) => namedBytes(this.layout, query!))) / requests.length;
  }

  result(): NonNullable<PhaseResult["costs"]> {
    const { strategy, layout, rounds } = this;
    const { up, down } = trafficOf(strategy, layout);
    return {
      expected: { uploadBytes: up, downloadBytes: down, readBytes: readBytesOf(strategy, layout) },
      measured: {
        uploadBytes: this.uploadBytes / rounds,
        downloadBytes: this.downloadBytes / rounds,
        readBytes: this.readBytes / rounds,
      },
    };
  }
}
