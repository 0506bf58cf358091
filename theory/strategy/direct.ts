/**
 * The two parts that need no random cover: a direct download, which names the wanted file to K
 * servers, and downloading every shard whole. They have cost 1 and cost M, where cost is 1 / rate.
 * L is 2^(maximal leakage). A file has r stripes, and the entry r is a dummy.
 */

import { diagonalBytes } from "../../shared/formats/diagonal.ts";
import type { Column, Query } from "../../shared/formats/query.ts";
import { logChoose, range, times } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { countedIn, type Part } from "./blend.ts";
import { type QueryClass, sentBy } from "./measures.ts";
import type { ColumnDistribution, Draw } from "./sampler.ts";

/**
 * `asked` of the N servers, chosen uniformly, get `column` for the wanted file. If `blank` is
 * given, it is the column of all other files, and of the wanted file at the other servers. If it is
 * not, the chosen servers get `column` for every file, and the others are asked nothing.
 */
export function askingDistribution(
  N: number,
  asked: number,
  column: Column,
  blank?: Column,
): ColumnDistribution {
  const wanted = times(N, (server) => (server < asked ? column : blank));
  return {
    kind: "columns",
    columnClasses: blank ? [[blank], [column]] : [[column]],
    // An empty `cover` gives every other file the first column class.
    draw: (): Draw => ({ cover: [], wanted }),
    isShuffled: true,
    isRelabelled: false,
  };
}

/**
 * K servers are asked for the file's r stripes, and the rest get one row of dummies.
 *
 * A server sees the query that names file m with probability K/N if m is wanted, and the query of
 * dummies with 1 − K/N whatever is wanted. So L = M · K/N + 1 − K/N, which is 5/3 at
 * (M, N, K) = (2, 3, 2).
 */
export function directDownload({ M, N, K, r }: Shape): Part {
  return {
    cost: 1,
    L: 1 + ((M - 1) * K) / N,
    distribution: askingDistribution(N, K, range(r), [r]),
    uploadBytes: K * diagonalBytes(M, r, r) + (N - K) * diagonalBytes(M, 1, r),
    filesRead: (): number => K / N,
    logsOf(query: Query): number[] | number {
      const columns = countedIn(query);
      const named = columns.filter(([column, files]) => files && column.some((at) => at !== r));
      if (named.length === 0) return query.rows.length === 1 ? Math.log(1 - K / N) : -Infinity;
      const [column, files] = named[0]!;
      const isDirect = named.length === 1 && files === 1 && `${column}` === `${range(r)}`;
      return columns.map((one) => (isDirect && one === named[0] ? Math.log(K / N) : -Infinity));
    },
    // The query of dummies is left out, since it says nothing about the file.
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

/**
 * With K = N there is no redundancy, and the only private retrieval downloads everything. The
 * column [0] is a placeholder, since a query for whole files has no stripes to choose.
 */
export const wholeShards = ({ M, N }: Shape): Part => ({
  cost: M,
  L: 1,
  distribution: askingDistribution(N, N, [0]),
  uploadBytes: 0,
  logsOf: (): number => 0,
  logQuerySets: (): number => 0,
});
