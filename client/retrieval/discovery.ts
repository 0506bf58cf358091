/** Finds the store and its servers. None of this knows which file is wanted. */

import { keepAlive } from "#runtime";
import { InputError, messageOf } from "../../shared/errors.ts";
import {
  identitySchema,
  type Manifest,
  parseServedManifest,
  shortId,
} from "../../shared/formats/manifest.ts";
import { parseWith } from "../../shared/formats/parse.ts";
import { KiB, LIMITS } from "../../shared/limits.ts";
import { quote } from "../../shared/text.ts";
import type { Connection } from "../transport/connection.ts";
import { Refusal } from "../transport/failures.ts";
import type { ManifestCache, Platform } from "./platform.ts";

export interface Server {
  /** The shard that it holds, from 1. */
  readonly index: number;
  /** What messages call it, such as "server 2 (http://127.0.0.1:8002)". */
  readonly name: string;
  readonly connection: Connection;
  /** Those on which it takes a binary query. A server of release 0.1 has none. */
  readonly routes: readonly string[];
}

export interface DiscoveryOptions {
  /** Use this store and no other: its id, or the first 12 or more digits. */
  readonly storeId?: string;
  /** False to neither read nor write the cache of manifests. */
  readonly cache?: boolean;
}

interface Candidate extends Server {
  readonly storeId: string;
  /** From a server that could tell its id in no other way. */
  readonly manifest?: Manifest;
}

/** Why a server is not used. */
export interface Problem {
  /** The shard that it holds, if the message names it by that. */
  readonly index?: number;
  readonly message: string;
}

type Problems = Map<Connection, Problem>;

/** What a server without the route, or a proxy that does not pass it, replies. */
const NO_SUCH_ROUTE = [400, 403, 404, 405, 501];

const describeFailure = ({ url }: Connection, error: unknown): Problem => ({
  message: `${url} ${error instanceof InputError ? "cannot be used: " : ""}${messageOf(error)}`,
});

function pinOf(storeId: string): string {
  const pin = storeId.trim().toLowerCase();
  if (/^[0-9a-f]{12,64}$/.test(pin)) return pin;
  throw new InputError(`a store id is 12 to 64 hex digits, got ${quote(storeId)}`);
}

const askForManifest = async (
  connection: Connection,
  signal?: AbortSignal,
): Promise<{ manifest: Manifest; index: number }> =>
  parseServedManifest(await connection.getJson("/v1/manifest", LIMITS.manifestBytes, signal));

async function identify(connection: Connection): Promise<Omit<Candidate, "name">> {
  try {
    const reply = await connection.getJson("/v1/store", 64 * KiB);
    return { connection, ...parseWith(identitySchema, reply, "its /v1/store") };
  } catch (error) {
    if (!(error instanceof Refusal && NO_SUCH_ROUTE.includes(error.status))) throw error;
    const { manifest, index } = await askForManifest(connection);
    return { connection, index, manifest, storeId: manifest.storeId, routes: [] };
  }
}

/** Those of the pinned store, or else of the one with the most different shards on offer. */
function chooseStore(candidates: readonly Candidate[], pin: string): Candidate[] {
  const ids = new Set(candidates.map(({ storeId }) => storeId).filter((id) => id.startsWith(pin)));
  const shards = (holders: readonly Candidate[]): number =>
    new Set(holders.map(({ index }) => index)).size;
  const [first = [], second] = [...ids]
    .map((id) => candidates.filter(({ storeId }) => storeId === id))
    .sort((a, b) => shards(b) - shards(a));
  if (!second || shards(first) > shards(second)) return first;
  const held = candidates.map((one) => `${one.name} holds ${shortId(one.storeId)}`);
  throw new Error(`the servers hold different stores: ${held.join(", ")}; choose with --store-id`);
}

/** Asks one holder at a time, and a second as well once the first has taken a whole time-out. */
async function download(
  holders: readonly Candidate[],
  problems: Problems,
): Promise<Manifest | undefined> {
  const finished = new AbortController();
  async function ask({ connection, storeId }: Candidate): Promise<Manifest | undefined> {
    try {
      const { manifest } = await askForManifest(connection, finished.signal);
      if (manifest.storeId === storeId) return manifest;
      throw new Error("sent the manifest of another store than it named");
    } catch (error) {
      if (error !== finished.signal.reason)
        problems.set(connection, describeFailure(connection, error));
      return undefined;
    }
  }
  const waiting = [...holders];
  const running = new Set<Promise<Manifest | undefined>>();
  let manifest: Manifest | undefined;
  while (!manifest && running.size + waiting.length > 0) {
    if (running.size < 2 && waiting.length > 0) {
      const request = ask(waiting.shift()!).finally(() => running.delete(request));
      running.add(request);
    }
    const slow = new Promise<undefined>((resolve) =>
      keepAlive(setTimeout(resolve, holders[0]!.connection.patience.timeoutMs), false),
    );
    manifest = await Promise.race([...running, slow]);
  }
  finished.abort();
  await Promise.all(running);
  return manifest;
}

async function manifestOf(
  holders: readonly Candidate[],
  cache: ManifestCache | undefined,
  problems: Problems,
): Promise<Manifest | undefined> {
  const known =
    holders.find(({ manifest }) => manifest)?.manifest ?? cache?.get(holders[0]!.storeId);
  if (known) return known;
  const manifest = await download(holders, problems);
  if (manifest) cache?.set(manifest);
  return manifest;
}

/** Two queries to one shard would give the file away. */
function whyNot(
  candidate: Candidate,
  storeId: string,
  N: number,
  servers: readonly Server[],
): Problem | undefined {
  const { index, name, connection } = candidate;
  if (candidate.storeId !== storeId) {
    const ids = `${shortId(candidate.storeId)}, not ${shortId(storeId)}`;
    return { index, message: `${name} holds a shard of another store (${ids})` };
  }
  if (candidate.index > N) return { index, message: `${name} claims a shard beyond N = ${N}` };
  const twin = servers.find((server) => server.index === index);
  return twin && { message: `${connection.url} holds the same shard as ${twin.name}` };
}

/** One sound server is enough to list the files. The servers come in order of index. */
export async function discover(
  connections: readonly Connection[],
  { storeId, cache = true }: DiscoveryOptions,
  platform: Platform,
): Promise<{ manifest: Manifest; servers: Server[]; problems: Problem[] }> {
  const pin = storeId === undefined ? "" : pinOf(storeId);
  const problems: Problems = new Map();
  const replies = await Promise.all(
    connections.map((connection) =>
      identify(connection).then(
        (found): Candidate => ({
          ...found,
          name: `server ${found.index}${platform.hidesAddresses ? "" : ` (${connection.url})`}`,
        }),
        (error) => void problems.set(connection, describeFailure(connection, error)),
      ),
    ),
  );
  const usable = (): Candidate[] =>
    replies.flatMap((one) => (one && !problems.has(one.connection) ? [one] : []));
  let manifest: Manifest | undefined;
  while (!manifest) {
    const holders = chooseStore(usable(), pin);
    if (holders.length === 0) break;
    manifest = await manifestOf(holders, cache ? platform.cache : undefined, problems);
  }
  const servers: Server[] = [];
  for (const candidate of usable()) {
    const problem = whyNot(candidate, manifest?.storeId ?? pin, manifest?.N ?? 0, servers);
    const { index, name, connection, routes } = candidate;
    if (problem) problems.set(connection, problem);
    else servers.push({ index, name, connection, routes });
  }
  for (const connection of problems.keys()) connection.close();
  const listed = connections.flatMap((connection) => problems.get(connection) ?? []);
  if (!manifest)
    throw new Error(`no server can be used: ${listed.map(({ message }) => message).join("; ")}`);
  return { manifest, servers: servers.sort((a, b) => a.index - b.index), problems: listed };
}
