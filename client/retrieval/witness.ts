/** The two wrappers of a round that serve to find a server that lied. */

import type { Query } from "../../shared/protocol/query.ts";
import type { Answer } from "./answers.ts";
import type { Cluster } from "./cluster.ts";
import { decodeFor } from "./decode.ts";
import type { Server } from "./discovery.ts";
import { type Decoded, type Hooks, NOTHING, type RoundPlan } from "./plan.ts";
import { type Round, runRound } from "./round.ts";

/**
 * A round with one more server, whose answer is never used for the file. The answers are decoded a
 * second time with the witness's in place of another's. If that spoils a file that was right, the
 * witness is wrong, unless the others were wrong in ways that cancel. A linear witness has a
 * `query` of its own, and any other gets a copy of another server's.
 */
export async function runWitnessed(
  cluster: Cluster,
  plan: RoundPlan,
  server: Server,
  query: Query | undefined,
  hooks: Hooks,
): Promise<Round & { witnessIsWrong: boolean }> {
  const decode = decodeFor(cluster, plan, hooks);
  const decodeAgain = decodeFor(cluster, plan, {});
  const twin = plan.queries.findIndex(({ count }) => count > 0);
  const wider = {
    ...plan,
    servers: [...plan.servers, server],
    queries: [...plan.queries, query ?? plan.queries[twin]!],
  };
  let witnessIsWrong = false;
  async function decodeBoth(answers: readonly Answer[]): Promise<Decoded> {
    const [others, witness] = [answers.slice(0, -1), answers.at(-1)!];
    const decoded = await decode(others);
    const again = await decodeAgain(others.with(twin, witness));
    const stillRight = new Set(again.liars?.includes(server) ? [] : again.files);
    if (witness.failure) return NOTHING;
    witnessIsWrong = decoded.files.some((file) => !stillRight.has(file));
    return decoded;
  }
  const round = await runRound(cluster, wider, decodeBoth, hooks.onDownload);
  return { ...round, plan, witnessIsWrong };
}

/**
 * A *decoy* is a round that is run although the file is in hand, because the round at which to
 * stop would depend on the file. It writes past the file's end, so it takes as long as a real one.
 */
export const asDecoy = ({ layout }: Cluster, hooks: Hooks): Hooks => ({
  ...hooks,
  write: (bytes: Uint8Array, offset: number): void =>
    hooks.write?.(bytes, layout.paddedBytes(0) + offset),
});
