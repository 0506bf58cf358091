/**
 * The protocol (§II-B and §III-A of the paper), in three steps from values to values.
 *
 *     const { queries, secret } = query(store, planFor(strategy, m, random), m, random);  // client
 *     const answers = shards.map((shard, j) => answer(shard, queries[j]));                // server j
 *     for (const { offset, bytes } of recover(store, secret, answers)) …                  // client
 *
 * Nothing here knows of networks, disks or time. The client wraps the first and the last step with
 * connections and restarts (client/retrieval/), and the server wraps the second with HTTP
 * (services/server/). Answers and files can be larger than memory, so both come in chunks.
 */
import { crowdOf, leadersOf, type Query } from "../shared/formats/query.ts";
import type { Store } from "../shared/formats/store.ts";
import type { Random } from "../shared/random.ts";
import { equationsOf } from "../theory/strategy/equations.ts";
import { drawQueries, type QueryPlan } from "../theory/strategy/sampler.ts";
import type { ShardData } from "./answer/shard-data.ts";
import { type Answer, sumsFor } from "./answer/sums.ts";
import { decode } from "./recover/decode.ts";
import type { Listener, Piece, Recovery, Reply, Secret } from "./recover/types.ts";

/**
 * Step 1. Draws one query for each server, to fetch the file `wanted`. The `plan` comes from the
 * strategy: it holds the crowd that hides the file, and the distribution to draw from.
 *
 * Each server may see its own query and no other, and the secret never leaves the client. If the
 * queries would not determine the file, this throws, so that nothing is sent in vain.
 */
export function query(
  { K }: Store,
  plan: QueryPlan,
  wanted: number,
  random: Random,
): { queries: Query[]; secret: Secret } {
  const queries = drawQueries(plan, wanted, random);
  const { form } = plan;
  const isAsked = ({ count }: Query): boolean => count > 0;
  const secret = {
    wanted,
    form,
    crowd: crowdOf(queries),
    leaders: queries.map((one) => (isAsked(one) ? leadersOf(one) : undefined)),
    equations: form.kind === "sums" ? equationsOf(queries.filter(isAsked), wanted, K) : undefined,
  };
  return { queries, secret };
}

/**
 * Step 2. For each row of the query, adds up the stripes that the row names, as this shard holds them.
 * The row [0, dummy, 1] gives stripe 0 of the first file plus stripe 1 of the third. A row of dummies
 * gives nothing, so the answer's length follows from the query alone.
 */
export const answer = (shard: ShardData, query: Query): Answer => sumsFor(shard, query);

/**
 * Step 3. Takes the answers, in the order of the queries. It removes the other files from the sums,
 * which leaves K shares of each stripe of the wanted file, and interpolates those to the file's bytes.
 *
 * It yields the file in pieces, with its padding and not yet checked. At the end it returns whether
 * they passed the store's check. Where a crowd is downloaded whole, it yields all of the crowd's files.
 */
export const recover = (
  store: Store,
  secret: Secret,
  answers: readonly Reply[],
  listener?: Listener,
): Generator<Piece, Recovery> => decode(store, secret, answers, listener);
