/** One round of the protocol: query, answer, decode. */

import { sum } from "../../shared/numbers.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { type Crowd, crowdOf } from "../../shared/protocol/query.ts";
import { type Answer, exchange } from "./answers.ts";
import type { Cluster } from "./cluster.ts";
import type { Server } from "./discovery.ts";
import type { Decode, RoundPlan } from "./plan.ts";

export interface Round {
  readonly plan: RoundPlan;
  readonly crowd: Crowd;
  readonly requests: readonly Answer[];
  /** Received from all the servers. */
  readonly answerBytes: number;
  /** Whether every server answered in full. */
  readonly isComplete: boolean;
  /** Whether the answers gave the file, and it matched its SHA-256. */
  readonly isVerified: boolean;
  /** The servers whose wrong answers were corrected. */
  readonly liars: readonly Server[];
}

export async function runRound(
  cluster: Cluster,
  plan: RoundPlan,
  decode: Decode,
  onDownload?: OnProgress,
): Promise<Round> {
  // Query and answer.
  const answers = await exchange(cluster, plan.servers, plan.queries, onDownload);

  // Decode.
  try {
    for (const { content } of answers) if (content.failure) throw content.failure;
    const { isVerified, liars = [] } = await decode(answers);
    return {
      plan,
      crowd: crowdOf(plan.queries),
      requests: answers,
      answerBytes: sum(answers.map(({ answerBytes }) => answerBytes)),
      isComplete: answers.every(({ failure }) => failure === undefined),
      isVerified,
      liars,
    };
  } finally {
    for (const { content } of answers) content.discard();
  }
}

/** The indices of the servers that failed or lied in a round that gave the file all the same. */
export const correctedIn = ({ isVerified, requests, liars }: Round): number[] =>
  requests
    .filter(({ server, failure }) => isVerified && (failure || liars.includes(server)))
    .map(({ server }) => server.index);
