/**
 * `npm run soak [-- RETRIEVALS [spare]]` is a long test of faults. It retrieves from loopback
 * servers while they are killed and restarted, and compares every delivered file with the original,
 * byte for byte. With the word `spare`, the client asks for spare answers (`--spare`), one server
 * gives wrong answers throughout, and at most one other is down. Every fault must then be corrected
 * without a restart.
 */

import { randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { trapSignals } from "../../cli/signals.ts";
import { NODE } from "../../client/node/platform.ts";
import { pooledLink } from "../../client/node/pooled-link.ts";
import { Cluster } from "../../client/retrieval/cluster.ts";
import { Planner } from "../../client/retrieval/planner.ts";
import { retrieve } from "../../client/retrieval/retrieve.ts";
import { correctedIn } from "../../client/retrieval/round.ts";
import { encode } from "../../library/library.ts";
import { requireInteger } from "../../shared/errors.ts";
import { times } from "../../shared/numbers.ts";
import { secureRandom } from "../../shared/random.ts";
import { type ForkedServer, scratchFolder, serveShard } from "../measure.ts";

const IS_SPARE = process.argv[3] === "spare";
const SHAPE = IS_SPARE ? { M: 8, N: 8, K: 2 } : { M: 8, N: 5, K: 3 };
/** A round corrects e lying and d dead servers if 2e + d ≤ spare. Here e = d = 1, which needs 3. */
const DEMANDS = IS_SPARE ? { collude: 2, spare: 3 } : {};
/** The position, from 0, of the server that gives wrong answers, or −1 for none. */
const LIAR = IS_SPARE ? 3 : -1;
const TOTAL = Number(process.argv[2] ?? 100_000);
const CONCURRENCY = 16;
/**
 * After this many retrievals the client connects again, to find the servers that have come back.
 */
const BATCH = 200;
const DEADLINE = performance.now() + 30 * 60_000;

const random = secureRandom();
const files = times(SHAPE.M, (at) => randomBytes(300 * at));
const planner = new Planner(
  { scheme: "auto", budget: { kind: "leakageBits", amount: 1 }, ...DEMANDS },
  SHAPE,
);
const counts = {
  retrievals: 0,
  right: 0,
  wrong: 0,
  /** Refused, since the client had lost more than N − K servers in this batch. */
  tooFewServers: 0,
  /** Failed although K servers were left, which must never happen. */
  refused: 0,
  restarted: 0,
  corrected: 0,
  wholeShards: 0,
  kills: 0,
};

const isRunning = (): boolean => counts.retrievals < TOTAL && performance.now() < DEADLINE;

async function retrieveOne(cluster: Cluster): Promise<void> {
  const wanted = random.int(SHAPE.M);
  const padded = Buffer.alloc(cluster.layout.paddedBytes(0));
  const write = (bytes: Uint8Array, offset: number): void => {
    if (offset < padded.length) padded.set(bytes, offset);
  };
  const { rounds, failure } = await retrieve(cluster, planner, wanted, random, { write });
  if (rounds.length > 1) counts.restarted++;
  if (rounds.some((round) => correctedIn(round).length > 0)) counts.corrected++;
  if (rounds.at(-1)?.fetches[0]?.form.kind === "whole") counts.wholeShards++;
  if (failure) counts[cluster.servers.length < SHAPE.K ? "tooFewServers" : "refused"]++;
  else
    counts[files[wanted]!.equals(padded.subarray(0, files[wanted]!.length)) ? "right" : "wrong"]++;
}

async function retrieveAll(urls: readonly string[]): Promise<void> {
  while (isRunning()) {
    const cluster = await Cluster.connect(urls, { cache: false }, { ...NODE, link: pooledLink });
    const end = Math.min(TOTAL, counts.retrievals + BATCH);
    const work = async (): Promise<void> => {
      // A client that has lost too many servers looks for them again at once.
      while (counts.retrievals < end && cluster.servers.length >= SHAPE.K) {
        counts.retrievals++;
        await retrieveOne(cluster);
      }
    };
    await Promise.all(times(CONCURRENCY, work));
    cluster.close();
  }
}

/**
 * Kills a random server every few seconds, and restarts it on the same port. Without `spare`, two
 * of these loops run at once, so that up to N − K = 2 servers are down.
 */
async function killAndRestart(
  store: string,
  servers: ForkedServer[],
  down: Set<number>,
): Promise<void> {
  while (isRunning()) {
    await setTimeout(IS_SPARE ? 1000 + random.int(2000) : random.int(4000));
    const at = random.int(SHAPE.N);
    if (down.has(at) || at === LIAR) continue;
    down.add(at);
    await servers[at]!.stop("SIGKILL");
    counts.kills++;
    servers[at] = await serveShard(store, at + 1, Number(new URL(servers[at]!.url).port));
    down.delete(at);
  }
}

requireInteger("the number of retrievals", TOTAL, 1, 1_000_000);
trapSignals();
const folder = scratchFolder();
const [input, store] = [join(folder.path, "files"), join(folder.path, "store")];
mkdirSync(input);
for (const [at, bytes] of files.entries()) writeFileSync(join(input, String(at)), bytes);
await encode({ ...SHAPE, folder: input, out: store });
const servers = await Promise.all(
  times(SHAPE.N, (at) => serveShard(store, at + 1, 0, [], at === LIAR ? ["--corrupt"] : [])),
);
const down = new Set<number>();
const start = performance.now();
try {
  await Promise.all([
    retrieveAll(servers.map(({ url }) => url)),
    ...times(IS_SPARE ? 1 : 2, () => killAndRestart(store, servers, down)),
  ]);
} finally {
  await Promise.all(servers.map((server) => server.stop()));
  folder.remove();
}
console.log({ ...counts, seconds: Math.round((performance.now() - start) / 1000) });
const isCorrected = !IS_SPARE || counts.restarted + counts.tooFewServers === 0;
process.exitCode =
  isCorrected && counts.wrong + counts.refused === 0 && counts.retrievals === TOTAL ? 0 : 1;
