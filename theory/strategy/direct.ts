/** The two ways to fetch a file with no cover at all. */

import { diagonalBytes } from "../../shared/formats/diagonal.ts";
import type { Column, Query } from "../../shared/formats/query.ts";
import { logChoose, range, times } from "../../shared/numbers.ts";
import type { Shape } from "../../shared/shape.ts";
import { countedIn, type Part } from "./blend.ts";
import { type QueryClass, sentBy } from "./measures.ts";
import type { ColumnDistribution, Draw } from "./sampler.ts";

/**
 * `asked` of the N servers, chosen uniformly, get `column` for the wanted file. With `blank`, the
 * other servers and the other files get that. Without, every file gets `column`.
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
    draw: (): Draw => ({ cover: [], wanted }),
    isShuffled: true,
    isRelabelled: false,
  };
}

/** K servers are asked for the file's r stripes; the rest for nothing. */
export function directDownload({ M, N, K, r }: Shape): Part {
  return {
    cost: 1,
    L: 1 + ((M - 1) * K) / N,
    distribution: askingDistribution(N, K, range(r), [r]),
    uploadBytes: K * diagonalBytes(M, r, r) + (N - K) * diagonalBytes(M, 1, r),
    logsOf(query: Query): number[] | number {
      const columns = countedIn(query);
      const named = columns.filter(([column, files]) => files && column.some((at) => at !== r));
      if (named.length === 0) return query.rows.length === 1 ? Math.log(1 - K / N) : -Infinity;
      const [column, files] = named[0]!;
      const isDirect = named.length === 1 && files === 1 && `${column}` === `${range(r)}`;
      return columns.map((one) => (isDirect && one === named[0] ? Math.log(K / N) : -Infinity));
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
export const wholeShards = ({ M, N }: Shape): Part => ({
  cost: M,
  L: 1,
  distribution: askingDistribution(N, N, [0]),
  uploadBytes: 0,
  logsOf: (): number => 0,
  logQuerySets: (): number => 0,
});
