/**
 * The step before a retrieval: asks each address which editions and shard it holds, chooses one edition,
 * and gets its manifest (the parameters and the list of files) from the cache or from a server. None
 * of this knows which file is wanted, so it cannot leak that.
 */

import { keepAlive } from "#runtime";
import { InputError, messageOf } from "../../shared/errors.ts";
import { editionHeaderOf, headerIdOf, type Offer } from "../../shared/formats/edition.ts";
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
import type { Connection } from "../transport/connection.ts";
import { isNotHeld, Refusal } from "../transport/failures.ts";
import { bestEditions, type History, olderThan } from "./editions.ts";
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
  /** The header with which a request names its edition and shard, if the server understands that. */
  readonly edition?: string;
}

/** What a server has said that it holds. */
interface Identity extends Pick<Server, "connection" | "routes"> {
  /** Newest first. */
  readonly offers: readonly Offer[];
  readonly namesEditions: boolean;
  /**
   * Set if the server has no /v1/store, so that its whole manifest had to be read to learn the
   * store's id.
   */
  readonly manifest?: Manifest;
}

/** A server with one of its offers. It is not yet accepted. */
interface Holder extends Server, Offer, Pick<Identity, "manifest"> {}

/** Why a server is not used. */
export interface Problem {
  /** The shard that it holds, if the message names it by that. */
  readonly index?: number;
  readonly message: string;
  /** It does not hold the edition or the shard that the client uses. */
  readonly isNotHeld?: boolean;
}

export type Problems = Map<Connection, Problem>;

/** What a server without the route, or a proxy that does not pass it, replies. */
const NO_SUCH_ROUTE = [400, 403, 404, 405, 501];

const describeFailure = ({ url }: Connection, error: unknown): Problem => ({
  message: `${url} ${error instanceof InputError ? "cannot be used: " : ""}${messageOf(error)}`,
  isNotHeld: isNotHeld(error),
});

const askForManifest = async (
  connection: Connection,
  edition?: string,
  signal?: AbortSignal,
): Promise<{ manifest: Manifest; index: number }> =>
  parseServedManifest(
    await connection.getJson("/v1/manifest", LIMITS.manifestBytes, { edition, signal }),
  );

/**
 * Asks a server which editions and shard it holds. One without /v1/store is asked for its manifest
 * instead.
 */
async function identify(connection: Connection): Promise<Identity> {
  try {
    const reply = await connection.getJson("/v1/store", 64 * KiB);
    const { editions, routes, ...only } = parseWith(identitySchema, reply, "its /v1/store");
    const offers = editions ?? [only];
    connection.news.catchUp(headerIdOf(offers[0]!.storeId));
    return { connection, routes, offers, namesEditions: editions !== undefined };
  } catch (error) {
    if (!(error instanceof Refusal && NO_SUCH_ROUTE.includes(error.status))) throw error;
    const { manifest, index } = await askForManifest(connection);
    const offers = [{ storeId: manifest.storeId, index }];
    return { connection, routes: [], offers, namesEditions: false, manifest };
  }
}

/**
 * Downloads the manifest. It can be large, so one server is asked at a time. Once that has taken a
 * whole time-out, a second is asked as well, so that one slow server cannot hold the client up.
 * Servers that fail are added to `problems`. The result is undefined if all do.
 */
async function download(
  holders: readonly Holder[],
  problems: Problems,
): Promise<Manifest | undefined> {
  const finished = new AbortController();
  async function ask({ connection, storeId, edition }: Holder): Promise<Manifest | undefined> {
    try {
      const { manifest } = await askForManifest(connection, edition, finished.signal);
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
  holders: readonly Holder[],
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
 * Why a holder cannot join `servers`, if it cannot. A second holder of a shard is refused: it may
 * be the same server at another address, and two queries together would give the wanted file away.
 */
function whyUnusable(
  { storeId: own, index, name, connection }: Holder,
  storeId: string,
  N: number,
  servers: readonly Server[],
): Problem | undefined {
  if (own !== storeId) {
    const ids = `${shortId(own)}, not ${shortId(storeId)}`;
    return { index, message: `${name} holds a shard of another store (${ids})`, isNotHeld: true };
  }
  if (index > N) return { index, message: `${name} claims a shard beyond N = ${N}` };
  const sameShard = servers.find((server) => server.index === index);
  return sameShard && { message: `${connection.url} holds the same shard as ${sameShard.name}` };
}

/**
 * Behind a load balancer, a server's reply may come from a replica that is not yet updated. So one that
 * served the present edition, and now lists only earlier ones, is taken to hold the present one still,
 * until it refuses a query for that. Then its operator has gone back to the earlier edition.
 */
function withPresent(identity: Identity, known: Known | undefined): Identity {
  const { connection, offers, namesEditions } = identity;
  const index = known?.servers.find((server) => server.connection === connection)?.index;
  if (!known || index === undefined || !namesEditions) return identity;
  if (!offers.every(({ storeId }) => known.earlier.has(headerIdOf(storeId)))) return identity;
  return { ...identity, offers: [{ storeId: known.present.storeId, index }, ...offers] };
}

/** What an earlier discovery found, with the servers that are still in use. */
export interface Known extends History {
  readonly servers: readonly Server[];
}

export interface Search {
  /** What the edition's id must start with. It may be empty. */
  readonly pin: string;
  readonly cache: ManifestCache | undefined;
  readonly known?: Known;
}

export interface Discovery {
  /** Absent if no server can be used, and none was `known`. */
  readonly manifest?: Manifest;
  /** In order of shard. There may be fewer than K, since one is enough to list the files. */
  readonly servers: readonly Server[];
  /** Why each of the others is not usable. */
  readonly problems: Problems;
  /** The ids of editions that came before this one. */
  readonly older: readonly string[];
}

export async function discover(
  connections: readonly Connection[],
  { pin, cache, known }: Search,
  { hidesAddresses }: Platform,
): Promise<Discovery> {
  const problems: Problems = new Map();
  const replies = await Promise.all(
    connections.map((connection) => {
      const { hasRefused } = connection.news;
      return identify(connection).then(
        (identity) => [hasRefused ? identity : withPresent(identity, known)],
        (error) => {
          problems.set(connection, describeFailure(connection, error));
          return [];
        },
      );
    }),
  );
  const identities = replies.flat();

  /** A server as the holder of the edition `storeId`, or else of its newest. */
  function holderOf({ offers, namesEditions, ...rest }: Identity, storeId?: string): Holder {
    const offer = offers.find((one) => one.storeId === storeId) ?? offers[0]!;
    const name = `server ${offer.index}${hidesAddresses ? "" : ` (${rest.connection.url})`}`;
    return { ...rest, ...offer, name, edition: namesEditions ? editionHeaderOf(offer) : undefined };
  }

  /** The servers that were asked for a manifest, and did not send it. They are not asked again. */
  const failed: Problems = new Map();
  let manifest: Manifest | undefined;
  while (!manifest) {
    const willing = identities.filter(({ connection }) => !failed.has(connection));
    const offers = willing.map((identity) => identity.offers);
    const [storeId, rival] = bestEditions(offers, pin, known);
    if (!storeId) break;
    const all = willing.map((identity) => holderOf(identity, storeId));
    if (rival) {
      const held = willing
        .map((identity) => holderOf(identity))
        .map((one) => `${one.name} holds ${shortId(one.storeId)}`);
      throw new Error(
        `the servers hold different stores: ${held.join(", ")}; choose with --store-id`,
      );
    }
    const holders = all.filter((holder) => holder.storeId === storeId);
    manifest =
      storeId === known?.present.storeId ? known.present : await manifestOf(holders, cache, failed);
  }
  // A failure to send another edition's manifest says nothing of the present one. And where one replica
  // lacks the edition, the server's others may have it.
  for (const [connection, problem] of manifest && manifest === known?.present ? [] : failed)
    if (!(manifest && problem.isNotHeld)) problems.set(connection, problem);

  const servers: Server[] = [];
  for (const identity of identities.filter(({ connection }) => !problems.has(connection))) {
    const holder = holderOf(identity, manifest?.storeId);
    const problem = whyUnusable(holder, manifest?.storeId ?? pin, manifest?.N ?? 0, servers);
    const { index, name, connection, edition } = holder;
    // Any server that can hold a table has the binary routes. One that denied it could otherwise make
    // the client send it a full matrix, or download whole shards.
    const routes = manifest && isTable(manifest) ? ROUTES : holder.routes;
    if (problem) problems.set(connection, problem);
    else servers.push({ index, name, connection, routes, edition });
  }
  const offers = identities.map((identity) => identity.offers);
  const older = manifest ? olderThan(manifest.storeId, offers) : [];
  return { manifest, servers: servers.sort((a, b) => a.index - b.index), problems, older };
}
