/** The two ways to fetch a file with no cover at all. */

import { logChoose, range, times } from "../../shared/numbers.ts";
import { type Query, WHOLE_SHARD } from "../../shared/protocol/query.ts";
import { distinct, type Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import { type QueryClass, sentBy } from "./measures/classes.ts";
import { type Part, sameForAll } from "./strategy.ts";

/** K servers, chosen uniformly, are asked for the file's r stripes; the rest for nothing. */
export function directDownload({ M, N, K, r }: Shape): Part {
  const dummies = (): number[] => new Array<number>(M).fill(r);
  return {
    cost: 1,
    L: 1 + ((M - 1) * K) / N,
    sample(wanted: number, random: Random): Query[] {
      const asked = new Set(distinct(random, K, N));
      const naming = times(r, (stripe) => dummies().with(wanted, stripe));
      const empty = [dummies()];
      return range(N).map((server) => (asked.has(server) ? naming : empty));
    },
    logLikelihoods(query: Query): Float64Array {
      const named = query[0]?.indexOf(0) ?? -1;
      const matches = query.every(
        (row, stripe) =>
          row.length === M && row.every((entry, file) => entry === (file === named ? stripe : r)),
      );
      const logs = sameForAll(M, -Infinity);
      if (!matches || query.length !== (named < 0 ? 1 : r)) return logs;
      return named < 0
        ? logs.fill(Math.log(1 - K / N))
        : logs.fill(Math.log(K / N), named, named + 1);
    },
    *classes(): Generator<QueryClass> {
      const columns = [
        [range(r), 1],
        [times(r, () => r), M - 1],
      ] as const;
      yield {
        logCount: Math.log(M),
        senders: sentBy([{ files: 1, log: Math.log(K / N) }], M),
        columns,
      };
    },
    logQuerySets: (): number => logChoose(N, K),
  };
}

/** With K = N there is no redundancy to hide in: the only private retrieval takes everything. */
export function wholeShards({ M, N }: Shape): Part {
  return {
    cost: M,
    L: 1,
    sample: (): Query[] => times(N, () => WHOLE_SHARD),
    logLikelihoods: (query: Query): Float64Array =>
      sameForAll(M, query.length === 0 ? 0 : -Infinity),
    logQuerySets: (): number => 0,
  };
}
