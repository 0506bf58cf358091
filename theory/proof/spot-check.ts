/**
 * The `likelihoods` check of the proof by parts (docs/proof.md). A strategy states its own P(q|m),
 * usually by a formula, and the proof finds P(q|m) by walking the query distributions: that is, by
 * going through all their random choices. This file compares the two on a few queries.
 */

import type { Query } from "../../shared/formats/query.ts";
import { logAdd, times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { sample } from "../strategy/sampler.ts";
import { logFor, type Strategy } from "../strategy/strategy.ts";
import { ROUNDING, TOLERANCE } from "./claims.ts";
import type { WalkedDistribution, WalkedStretch } from "./distribution.ts";
import { type Judgement, outcome } from "./judgement.ts";

/**
 * ln P(query | file) at a server, for each of `files`, summed over the splits by what was walked.
 */
function logOf(
  stretches: readonly WalkedStretch[],
  query: Query,
  server: number,
  files: readonly number[],
): number[] {
  const logs = new Map<WalkedDistribution, ReturnType<WalkedDistribution["logsOf"]>>();
  return files.map((file) => {
    let total = -Infinity;
    for (const { first, size, count, probability, distribution } of stretches) {
      if (file < first || file >= first + size * count) continue;
      const unseen = 1 - distribution.asked(server);
      if (query.count === 0)
        total = logAdd(total, Math.log(unseen < ROUNDING ? 0 : probability * unseen));
      if (query.count !== size || query.first !== file - ((file - first) % size)) continue;
      const own =
        logs.get(distribution) ??
        logs.set(distribution, distribution.logsOf(query, server)).get(distribution)!;
      const log = typeof own === "number" ? own : own[query.picks[file - query.first]!]!;
      total = logAdd(total, Math.log(probability) + log);
    }
    return total;
  });
}

/**
 * Compares the P(q|m) that the strategy states with the proof's, on a few seeded queries and four
 * files for each. No proved figure rests on this. It is there because the simulator's guessers use
 * the stated one.
 */
export function spotCheck(strategy: Strategy, stretches: readonly WalkedStretch[]): Judgement {
  const { M, N } = strategy.setting;
  // Drawing the queries takes time in proportion to M · N, so a large store gets fewer.
  const draws = M * N > 20_000 ? 2 : 24;
  for (let turn = 0; turn < draws; turn++) {
    const random = seededRandom(turn, "spot check");
    const [server, ...files] = [random.int(N), ...times(4, () => random.int(M))];
    const query = sample(strategy, files[0]!, random)[server]!;
    const [stated, found] = [strategy.likelihoods(query), logOf(stretches, query, server, files)];
    const wrong = files.findIndex((file, at) => {
      const [says, is] = [logFor(stated, file), found[at]!];
      // With many files, ln P is a long sum with more rounding in it. So the tolerance grows once
      // ln P is below −10,000, by a factor of up to 1,000.
      return (
        says !== is && !(Math.abs(says - is) <= TOLERANCE * Math.max(1, Math.min(1e3, -is / 1e4)))
      );
    });
    if (wrong < 0) continue;
    const logs = `${found[wrong]!.toFixed(6)}, but the strategy's logLikelihoods gives ${logFor(stated, files[wrong]!).toFixed(6)}`;
    return outcome(
      false,
      `for file ${files[wrong]}, a query to server ${server + 1} has ln P = ${logs}`,
    );
  }
  return outcome(true, `P(q|m) is as stated for ${draws} queries that were drawn`);
}
