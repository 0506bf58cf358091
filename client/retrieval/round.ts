/** One round of the protocol: query, answer, decode. */
import { sum } from "../../shared/numbers.ts";
import type { Query } from "../../shared/protocol/query.ts";
import { Answers, type Request } from "./answers.ts";
import { Arena } from "./arena.ts";
import type { Cluster, Server } from "./cluster.ts";
import { type Equations, equationsOf } from "./equations.ts";
import { type OnRow, Reception } from "./reception.ts";

export interface RoundPlan {
  readonly servers: readonly Server[];
  /** One for each server. */
  readonly queries: readonly Query[];
  /** The r of the strategy. At 0 the servers send whole shards. */
  readonly stripes: number;
  readonly wanted: number;
  /** A further server, which is sent a copy of the first query. retrieve.ts says why. */
  readonly witness?: Server;
  /** Set if the file is already in hand, and the round is run only so that the servers see it. */
  readonly isDecoy?: boolean;
}

export interface RoundHooks {
  /** Takes decoded bytes, not yet verified. It must take as long over those it need not keep. */
  readonly write?: (bytes: Uint8Array, offset: number, keep: boolean) => void;
  readonly onProgress?: (done: number, total: number) => void;
  readonly onRow?: OnRow;
}

export interface Round {
  readonly plan: RoundPlan;
  readonly requests: readonly Request[];
  /** Received from all the servers. */
  readonly answerBytes: number;
  /** Whether every server answered in full. */
  readonly isComplete: boolean;
  /** Whether, on top of that, the file matched its SHA-256. */
  readonly isVerified: boolean;
  /** Whether the witness's answer disagrees with data that was verified without it. */
  readonly witnessIsWrong: boolean;
}

/** Whole shards are a direct download, in one stripe, of every file in turn. */
function equationsFor({ queries, stripes, wanted }: RoundPlan, K: number): Equations {
  if (stripes > 0) return equationsOf(queries, wanted, stripes, K);
  const direct = queries.map((): Query => [[0]]);
  return equationsOf(direct, 0, 1, K);
}

export async function runRound(
  cluster: Cluster,
  plan: RoundPlan,
  hooks: RoundHooks,
): Promise<Round> {
  const { manifest, layout, arenas } = cluster;
  const { servers, queries, stripes, witness } = plan;
  const wanted = manifest.files[plan.wanted]!;
  const equations = equationsFor(plan, manifest.K);

  // Query.
  const answers = witness
    ? new Answers(layout, [...servers, witness], [...queries, queries[0]!], stripes)
    : new Answers(layout, servers, queries, stripes);

  // Answer and decode. Whole shards bring every file, and each is treated as if it were wanted.
  const arena = arenas.pop() ?? new Arena();
  const reception = new Reception(layout, plan, equations, answers, arena);
  const files = stripes === 0 ? manifest.files : [wanted];
  let done = 0;
  let isVerified = false;
  let witnessIsWrong = false;
  for (const file of files) {
    const write = (bytes: Uint8Array, offset: number): void => {
      hooks.write?.(bytes, offset, file === wanted && !plan.isDecoy);
      done += bytes.length;
      hooks.onProgress?.(done, files.length * layout.paddedBytes);
    };
    const decoded = await reception.decodeFile(file, write, hooks.onRow);
    if (!decoded) break;
    isVerified ||= decoded.isVerified && file === wanted;
    witnessIsWrong ||= decoded.isVerified && decoded.witnessDisagrees;
  }
  arenas.push(arena);

  const requests = await answers.finish();
  const isComplete = requests.every(({ failure }) => failure === undefined);
  const answerBytes = sum(requests.map((request) => request.answerBytes));
  return {
    plan,
    requests,
    answerBytes,
    isComplete,
    isVerified: isComplete && isVerified,
    witnessIsWrong,
  };
}
