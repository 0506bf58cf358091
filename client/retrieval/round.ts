/**
 * One round, for a list of files whose queries are already drawn (fetches.ts): sends them, waits for
 * all the answers, and decodes. retrieve.ts decides from the result whether another round is needed.
 */

import { flatten, sum } from "../../shared/numbers.ts";
import { pacer } from "../../shared/progress.ts";
import { exchange } from "./answers.ts";
import type { Cluster } from "./cluster.ts";
import { decodeFetch } from "./decoding.ts";
import type { Server } from "./discovery.ts";
import type { Decoded, Fetch, RoundHooks, ServerAnswer } from "./plan.ts";

export interface Round {
  /** The servers that were asked, not counting a witness. */
  readonly servers: readonly Server[];
  readonly fetches: readonly Fetch[];
  /**
   * Every request with its answer: those of the first fetch in order of server, then those of the
   * second, and so on.
   */
  readonly requests: readonly ServerAnswer[];
  /** Received from all the servers. */
  readonly answerBytes: number;
  /** Whether every server answered in full. */
  readonly isComplete: boolean;
  /** Whether the answers gave every file, and each matched its SHA-256. */
  readonly isVerified: boolean;
  /** The servers whose wrong answers were corrected. */
  readonly liars: readonly Server[];
  /**
   * Whether the witness (an extra server, asked only to be checked) disagreed with answers that gave
   * a verified file.
   */
  readonly witnessIsWrong: boolean;
}

export async function runRound(
  cluster: Cluster,
  servers: readonly Server[],
  fetches: readonly Fetch[],
  hooks: RoundHooks,
): Promise<Round> {
  // Query and answer.
  const answers = await exchange(cluster, fetches, hooks);
  const requests = flatten(answers);
  const answerBytes = sum(requests.map((answer) => answer.answerBytes));

  // Decode every fetch, even after one fails its check: stopping early would show which one failed.
  try {
    cluster.signal?.throwIfAborted();
    for (const { content } of requests) if (content.failure) throw content.failure;
    const isSingle = fetches.length === 1;
    const advance = pacer(answerBytes, hooks.onDecode);
    const found: Decoded[] = [];
    for (const [at, fetch] of fetches.entries()) {
      found.push(
        await decodeFetch(
          cluster.store,
          fetch,
          answers[at]!,
          isSingle ? hooks : { write: hooks.write },
        ),
      );
      if (!isSingle) await advance(sum(answers[at]!.map((answer) => answer.answerBytes)));
    }
    return {
      servers,
      fetches,
      requests,
      answerBytes,
      isComplete: requests.every(({ failure }) => failure === undefined),
      isVerified: found.every(({ isVerified }) => isVerified),
      liars: [...new Set(flatten(found.map(({ liars }) => liars)))].map(
        (index) => requests.find(({ server }) => server.index === index)!.server,
      ),
      witnessIsWrong: found.some(({ witnessIsWrong }) => witnessIsWrong),
    };
  } finally {
    for (const { content } of requests) content.discard();
  }
}

/** The servers that did not answer some request of the round in full. */
export const failedIn = ({ requests }: Round): Server[] => [
  ...new Set(requests.filter(({ failure }) => failure).map(({ server }) => server)),
];

/** The indices of the servers that failed or lied in a round that gave the files all the same. */
export const correctedIn = (round: Round): number[] =>
  round.isVerified && (!round.isComplete || round.liars.length > 0)
    ? [...new Set([...failedIn(round), ...round.liars])]
        .map(({ index }) => index)
        .sort((a, b) => a - b)
    : [];
