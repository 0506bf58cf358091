/**
 * `npm run soak -- updates` updates a table 20 times, one server after another, under clients that never
 * stop. Each shard has two replicas behind nginx. Every row says which edition it is from, so each lookup
 * is held against the input of the edition that its receipt names.
 */

import { renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { trapSignals } from "../../cli/signals.ts";
import { type Client, connect } from "../../client/node/index.ts";
import { encode } from "../../library/library.ts";
import { messageOf } from "../../shared/errors.ts";
import { MiB } from "../../shared/limits.ts";
import { largest, range, sum, times } from "../../shared/numbers.ts";
import { secureRandom } from "../../shared/random.ts";
import { type ForkedServer, scratchFolder, serveShard } from "../measure.ts";
import { startNginx } from "./nginx.ts";

const [UPDATES, ROWS, N, REPLICAS, OPEN_CLIENTS] = [20, 100_000, 5, 2, 3];
const OPTIONS = { leakageBits: 8, cache: false };
/** The pauses after one server has the new edition, and after all have. */
const [SERVER_PAUSE_MS, UPDATE_PAUSE_MS] = [200, 2000];
/** Memory at the end may be so many times that at half time. */
const MOST_GROWTH = 1.15;

trapSignals();
const scratch = scratchFolder();
const inScratch = (name: string): string => join(scratch.path, name);
const random = secureRandom();

/** Edition e has the keys from 100 e on, so some keys come and some go. */
const cellOf = (key: number, edition: number): string | undefined =>
  key >= 100 * edition && key < ROWS + 100 * edition ? `${key} in edition ${edition}` : undefined;

const storeIds: string[] = [];
for (const edition of range(UPDATES + 1)) {
  const keys = times(ROWS, (at) => at + 100 * edition);
  const rows = keys.map((key) => `${key},${cellOf(key, edition)}\n`);
  const [table, out] = [inScratch("table.csv"), inScratch(`edition-${edition}`)];
  writeFileSync(table, `key,value\n${rows.join("")}`);
  storeIds.push((await encode({ table, key: "key", leakageBits: 4, N, out })).manifest.storeId);
}

/** Each replica serves through a link of its own, which this points at an edition. */
function point(replica: number, edition: number): string {
  const link = inScratch(`replica-${replica}`);
  symlinkSync(inScratch(`edition-${edition}`), `${link}.next`);
  renameSync(`${link}.next`, link);
  return link;
}

const shardOf = (replica: number): number => Math.floor(replica / REPLICAS) + 1;
const replicas = await Promise.all(
  times(N * REPLICAS, (at) => serveShard(point(at, 0), shardOf(at), 0, [], ["--keep-old", "60s"])),
);
const groups = times(N, (at) => replicas.slice(at * REPLICAS, (at + 1) * REPLICAS));
const nginx = await startNginx(
  scratch.path,
  groups.map((group) => group.map(({ url }) => url)),
);

const counts = { lookups: 0, misses: 0, failed: 0, wrong: 0, wentBack: 0, restarted: 0 };
/** Up and down, with the answers' headers. */
const bytes = { usual: 0, most: 0 };
let isRunning = true;

/** Returns the number of the edition that answered. */
async function lookUp(client: Client): Promise<number> {
  const key = random.int(ROWS + 100 * UPDATES);
  const { rows, receipt } = await client.lookup(String(key));
  const edition = storeIds.indexOf(receipt.storeId);
  const expected = cellOf(key, edition);
  if (rows.length !== (expected ? 1 : 0) || rows[0]?.value !== expected) counts.wrong++;
  if (!expected) counts.misses++;
  if (receipt.restarted) counts.restarted++;
  bytes.most = Math.max(bytes.most, receipt.wireBytes + receipt.uploadBytes);
  counts.lookups++;
  return edition;
}

async function keepAsking(ask: () => Promise<number>): Promise<void> {
  while (isRunning)
    await ask().catch((error) => {
      if (counts.failed++ < 10) console.error(messageOf(error));
    });
}

async function onOpenClient(): Promise<void> {
  const client = await connect({ ...OPTIONS, servers: nginx.urls });
  let newest = 0;
  await keepAsking(async () => {
    const edition = await lookUp(client);
    if (edition < newest) counts.wentBack++;
    newest = Math.max(newest, edition);
    return edition;
  });
  await client.close();
  if (newest !== UPDATES) throw new Error(`a client ended at edition ${newest}`);
}

/** As a command does, it connects for each lookup. */
const onNewClients = (): Promise<void> =>
  keepAsking(async () => {
    const client = await connect({ ...OPTIONS, servers: nginx.urls });
    return lookUp(client).finally(client.close);
  });

async function residentBytesOf({ url }: ForkedServer): Promise<number> {
  const metrics = await (await fetch(`${url}/metrics`)).text();
  return Number(/^process_resident_memory_bytes (\d+)/m.exec(metrics)![1]);
}

/** In MiB: the mean resident size of a server, and the clients' heap after a collection. */
async function memory(): Promise<number[]> {
  const servers = sum(await Promise.all(replicas.map(residentBytesOf))) / replicas.length;
  gc!();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return [servers, heapUsed + arrayBuffers].map((size) => Number((size / MiB).toFixed(1)));
}

const newestAt = async (url: string): Promise<string> =>
  (await (await fetch(`${url}/v1/store`)).json()).editions[0].storeId;

const memories: number[][] = [];
async function update(): Promise<void> {
  await setTimeout(UPDATE_PAUSE_MS);
  const client = await connect({ ...OPTIONS, servers: nginx.urls });
  const { receipt } = await client.lookup("0").finally(client.close);
  bytes.usual = receipt.wireBytes + receipt.uploadBytes;
  for (let edition = 1; edition <= UPDATES; edition++) {
    for (const [at, { url, signal }] of replicas.entries()) {
      point(at, edition);
      signal("SIGHUP");
      while ((await newestAt(url)) !== storeIds[edition]) await setTimeout(20);
      await setTimeout(SERVER_PAUSE_MS);
    }
    await setTimeout(UPDATE_PAUSE_MS);
    if (edition % (UPDATES / 4) === 0) memories.push(await memory());
  }
  isRunning = false;
}

// Whatever goes wrong, the run ends by itself.
const deadline = globalThis.setTimeout(() => process.kill(process.pid, "SIGTERM"), 10 * 60_000);
try {
  await Promise.all([update(), onNewClients(), ...times(OPEN_CLIENTS, onOpenClient)]);
} finally {
  isRunning = false;
  clearTimeout(deadline);
  await Promise.all([nginx, ...replicas].map((running) => running.stop()));
  scratch.remove();
}
const [serverMiB, clientMiB] = [0, 1].map((at) => memories.map((sizes) => sizes[at]!));
console.log({ ...counts, bytes, serverMiB, clientMiB });
const growth = largest([serverMiB!, clientMiB!].map((sizes) => sizes[3]! / sizes[1]!));
const isSound = counts.failed + counts.wrong + counts.wentBack === 0;
process.exitCode = isSound && bytes.most <= 2 * bytes.usual && growth <= MOST_GROWTH ? 0 : 1;
