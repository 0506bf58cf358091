/**
 * The step before a retrieval: asks each address which store and shard it holds, chooses one store,
 * and gets its manifest (the parameters and the list of files) from the cache or from a server. None
 * of this knows which file is wanted, so it cannot leak that.
 */

import { keepAlive } from "#runtime";
import { InputError, messageOf } from "../../shared/errors.ts";
import {
  identitySchema,
  isTable,
  type Manifest,
  parseServedManifest,
  shortId,
} from "../../shared/formats/manifest.ts";
import { parseWith } from "../../shared/formats/parse.ts";
import { ROUTES } from "../../shared/formats/wire.ts";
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
  /**
   * The HTTP routes on which it takes a binary query. A server of release 0.1 has none, and takes
   * JSON only.
   */
  readonly routes: readonly string[];
}

export interface DiscoveryOptions {
  /** Use this store and no other: its id, or the first 12 or more digits. */
  readonly storeId?: string;
  /** False to neither read nor write the cache of manifests. */
  readonly cache?: boolean;
}

/** A server that has said what it holds, and is not yet accepted. */
interface Candidate extends Server {
  readonly storeId: string;
  /**
   * Set if the server has no /v1/store, so that its whole manifest had to be read to learn the
   * store's id.
   */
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

/**
 * Checks the store id that the user gave. The result, the "pin", is what a store's id must start
 * with.
 */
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

/**
 * Asks a server which store and shard it holds. One without /v1/store is asked for its manifest
 * instead.
 */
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

/**
 * Chooses a store, and returns the servers that hold it. Of the stores whose id starts with `pin`
 * (which may be empty), it takes the one with the most different shards on offer: shards 1 and 2 of
 * one store beat three copies of shard 1 of another. A tie is an error.
 */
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

/**
 * Downloads the manifest. It can be large, so one server is asked at a time. Once that has taken a
 * whole time-out, a second is asked as well, so that one slow server cannot hold the client up.
 * Servers that fail are added to `problems`. The result is undefined if all do.
 */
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

/**
 * Why a candidate cannot join `servers`, if it cannot. A second holder of a shard is refused: it may
 * be the same server at another address, and two queries together would give the wanted file away.
 */
function whyUnusable(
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
  const sameShard = servers.find((server) => server.index === index);
  return sameShard && { message: `${connection.url} holds the same shard as ${sameShard.name}` };
}

/**
 * Returns the manifest, the usable servers in order of shard, and why the others are not usable. One
 * working server is enough to list the files, so this does not check that K are left.
 */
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
    const problem = whyUnusable(candidate, manifest?.storeId ?? pin, manifest?.N ?? 0, servers);
    const { index, name, connection } = candidate;
    // Any server that can hold a table has the binary routes. One that denied it could otherwise make
    // the client send it a full matrix, or download whole shards.
    const routes = manifest && isTable(manifest) ? ROUTES : candidate.routes;
    if (problem) problems.set(connection, problem);
    else servers.push({ index, name, connection, routes });
  }
  for (const connection of problems.keys()) connection.close();
  const listed = connections.flatMap((connection) => problems.get(connection) ?? []);
  if (!manifest)
    throw new Error(`no server can be used: ${listed.map(({ message }) => message).join("; ")}`);
  return { manifest, servers: servers.sort((a, b) => a.index - b.index), problems: listed };
}
