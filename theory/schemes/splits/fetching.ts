/** How a scheme fetches a file from a crowd, and one that stands alone. */

import { range, times } from "../../../shared/numbers.ts";
import { compactBytes } from "../../../shared/protocol/compact.ts";
import { type Query, WHOLE_SHARD } from "../../../shared/protocol/query.ts";
import { type Crowd, type Form, widen } from "../../../shared/protocol/question.ts";
import { distinct, type Random } from "../../../shared/random.ts";
import type { LinearForm } from "../../strategy/slots.ts";
import type { Setting } from "../../strategy/strategy.ts";

/** The queries are over the crowd's own columns. A server that is not asked has none. */
export interface Way {
  /** The download, as a multiple of the lengths that count. */
  readonly factor: number;
  /** The chance that a given server is asked. */
  readonly asked: number;
  /** The chance that a group of colluding servers has one that is. */
  readonly seen: number;
  sample(size: number, member: number, random: Random): (Query | undefined)[];
  /** ln of the chance that a server which is asked gets these rows. */
  logChance(size: number, rows: Query): number;
  /** Of one query. */
  uploadBytes(size: number): number;
}

export interface Fetching {
  readonly form: Form | LinearForm;
  /** A crowd with the lengths ℓ₁ ≥ ℓ₂ ≥ … counts as Σ ℓᵢ · decay^(i − 1). */
  readonly decay: number;
  readonly crowd: Way;
  /** Absent where it would be no better than a crowd of one. */
  readonly alone?: Way;
}

/** `count` of the N servers, chosen uniformly, get the query. */
function askSome(N: number, count: number, query: Query, random: Random): (Query | undefined)[] {
  const asked = new Set(count === N ? range(N) : distinct(random, count, N));
  return times(N, (server) => (asked.has(server) ? query : undefined));
}

/** A way that sends one fixed query to `count` servers. */
export function fixedWay(
  { N, K, collude = 1 }: Setting,
  count: number,
  queryFor: (size: number) => Query,
  uploadBytes: Way["uploadBytes"],
): Way {
  return {
    factor: count / K,
    asked: count / N,
    seen:
      1 -
      range(collude).reduce(
        (missed, at) => (missed === 0 ? 0 : (missed * (N - count - at)) / (N - at)),
        1,
      ),
    sample: (size: number, _: number, random: Random): (Query | undefined)[] =>
      askSome(N, count, queryFor(size), random),
    logChance: (size: number, rows: Query): number =>
      JSON.stringify(rows) === JSON.stringify(queryFor(size)) ? 0 : -Infinity,
    uploadBytes,
  };
}

/** With no redundancy to hide in, K servers each send all of the crowd's files. */
export function wholeCrowds(shape: Setting): Fetching {
  const queryFor = (size: number): Query => [new Array<number>(size).fill(0)];
  const crowd = fixedWay(shape, shape.K, queryFor, () => compactBytes(0, 1));
  return { form: { stripes: 0, outside: 1 }, decay: 1, crowd };
}

/** The full matrices for a member of a crowd. */
export function sampleCrowd(
  { form, crowd, alone }: Fetching,
  M: number,
  { first, count, isAlone }: Crowd,
  wanted: number,
  random: Random,
): Query[] {
  const queries = (isAlone ? alone! : crowd).sample(count, wanted - first, random);
  const full = new Map<Query | undefined, Query>();
  for (const rows of new Set(queries)) {
    const isAll = rows !== undefined && count === M;
    if (isAll) full.set(rows, form.stripes === 0 ? WHOLE_SHARD : rows);
    else full.set(rows, widen({ ...form, first, rows: rows ?? [[]] }, M));
  }
  return queries.map((rows) => full.get(rows)!);
}
