/** The servers of one store, identified by the shards that they report. */

import { InputError, messageOf } from "../../shared/errors.ts";
import { LIMITS, MiB } from "../../shared/limits.ts";
import { range, sum } from "../../shared/numbers.ts";
import { Layout } from "../../shared/protocol/layout.ts";
import { type Manifest, parseServedManifest, shortId } from "../../shared/protocol/manifest.ts";
import { plural, quote } from "../../shared/text.ts";
import { Connection, type ConnectionOptions } from "../transport/connection.ts";
import type { Arena } from "./arena.ts";

/** For the answers of one round. Retrievals that run at once get less each, but more in all. */
const ANSWER_MEMORY = 64 * MiB;

export interface Server {
  /** The shard that it holds, from 1. */
  readonly index: number;
  readonly connection: Connection;
}

export interface ClusterOptions extends ConnectionOptions {
  /** Use this store and no other: its id, or the first 12 or more digits. */
  readonly storeId?: string;
  /** Told of each server that is not used, and of each restart. */
  readonly onWarning?: (message: string) => void;
}

interface Candidate extends Server {
  readonly manifest: Manifest;
}

export const showServer = ({ index, connection }: Server): string =>
  `server ${index} (${connection.url})`;

function pinOf(storeId: string): string {
  const pin = storeId.trim().toLowerCase();
  if (/^[0-9a-f]{12,64}$/.test(pin)) return pin;
  throw new InputError(`a store id is 12 to 64 hex digits, got ${quote(storeId)}`);
}

/** The pinned store, or else the one with the most different shards on offer. */
function chooseStore(candidates: readonly Candidate[], pin?: string): Manifest | undefined {
  const stores = new Map<string, { manifest: Manifest; shards: Set<number> }>();
  for (const { manifest, index } of candidates) {
    if (!manifest.storeId.startsWith(pin ?? "")) continue;
    const store = stores.get(manifest.storeId) ?? { manifest, shards: new Set<number>() };
    stores.set(manifest.storeId, store);
    store.shards.add(index);
  }
  const [first, second] = [...stores.values()].sort((a, b) => b.shards.size - a.shards.size);
  if (first?.shards.size !== second?.shards.size || !first) return first?.manifest;
  const held = candidates.map((one) => `${showServer(one)} holds ${shortId(one.manifest.storeId)}`);
  throw new Error(`the servers hold different stores: ${held.join(", ")}; choose with --store-id`);
}

export class Cluster {
  readonly layout: Layout;
  /** Memory that finished rounds have left for later ones. */
  readonly arenas: Arena[] = [];
  private concurrency: number | undefined;

  /** Asks every address for its whole manifest. One sound reply is enough to list the files. */
  static async connect(urls: readonly string[], options: ClusterOptions = {}): Promise<Cluster> {
    if (urls.length === 0) throw new InputError("no servers given: use --server URL for each");
    const pin = options.storeId === undefined ? undefined : pinOf(options.storeId);
    const connections = urls.map((url) => new Connection(url, options));
    const replies = await Promise.allSettled(
      connections.map(async (connection): Promise<Candidate> => {
        const document = await connection.getJson("/v1/manifest", LIMITS.manifestBytes);
        return { connection, ...parseServedManifest(document) };
      }),
    );
    try {
      const candidates = replies.flatMap((reply) => ("value" in reply ? [reply.value] : []));
      const manifest = chooseStore(candidates, pin);
      const servers: Server[] = [];
      const problems = replies.flatMap((reply, at) => {
        const problem =
          "value" in reply
            ? admit(reply.value, manifest?.storeId ?? pin!, servers)
            : describeFailure(connections[at]!, reply.reason);
        if (problem) connections[at]!.close();
        return problem ?? [];
      });
      if (!manifest) throw new Error(`no server can be used: ${problems.join("; ")}`);
      for (const problem of problems) options.onWarning?.(`${problem}; not using it`);
      servers.sort((a, b) => a.index - b.index);
      return new Cluster(manifest, servers, problems, connections, options.onWarning);
    } catch (error) {
      for (const connection of connections) connection.close();
      throw error;
    }
  }

  private constructor(
    readonly manifest: Manifest,
    /** Those still in use, by index. The list is replaced, never changed. */
    public servers: readonly Server[],
    /** Why each of the others is not. */
    readonly problems: string[],
    private readonly connections: readonly Connection[],
    readonly warn: (message: string) => void = () => {},
  ) {
    this.layout = new Layout(manifest);
  }

  /** From now on so many retrievals run at once, and keep the connections open between them. */
  share(concurrency: number): void {
    this.concurrency = concurrency;
  }

  get isShared(): boolean {
    return this.concurrency !== undefined;
  }

  /** A longer answer goes to a temporary file. */
  get longAnswerBytes(): number {
    return ANSWER_MEMORY / this.manifest.N / Math.sqrt(this.concurrency ?? 1);
  }

  get wireBytes(): number {
    return sum(this.connections.map((connection) => connection.wireBytes));
  }

  get uploadBytes(): number {
    return sum(this.connections.map((connection) => connection.uploadBytes));
  }

  /** Stops using a server. `reason` follows its name in a sentence. */
  drop(server: Server, reason: string): void {
    if (!this.servers.includes(server)) return;
    this.servers = this.servers.filter((other) => other !== server);
    this.problems.push(`${showServer(server)} ${reason}`);
    this.warn(`${showServer(server)} ${reason}; not using it`);
  }

  /** The shards that no server in use holds. */
  missing(): number[] {
    const live = new Set(this.servers.map(({ index }) => index));
    return range(this.manifest.N).flatMap((at) => (live.has(at + 1) ? [] : [at + 1]));
  }

  /** The servers in use, if they are enough to decode. */
  quorum(): readonly Server[] {
    const { N, K } = this.manifest;
    if (this.servers.length >= K) return this.servers;
    const missing = this.missing().map((index) => `server ${index}`);
    throw new Error(
      [
        `only ${this.servers.length} of ${plural(N, "server")} can be used, and ${K} are needed`,
        `missing: ${missing.join(", ")}`,
        ...this.problems,
      ].join("; "),
    );
  }

  close(): void {
    for (const connection of this.connections) connection.close();
  }
}

function describeFailure({ url }: Connection, error: unknown): string {
  return `${url} ${error instanceof InputError ? "cannot be used: " : ""}${messageOf(error)}`;
}

/** Adds the candidate to `servers`, or says why not. Two queries to one shard would give the file away. */
function admit(candidate: Candidate, storeId: string, servers: Server[]): string | undefined {
  const { index, connection, manifest } = candidate;
  if (manifest.storeId !== storeId) {
    const ids = `${shortId(manifest.storeId)}, not ${shortId(storeId)}`;
    return `${showServer(candidate)} holds a shard of another store (${ids})`;
  }
  const twin = servers.find((server) => server.index === index);
  if (twin) return `${connection.url} holds the same shard as ${showServer(twin)}`;
  servers.push({ index, connection });
  return undefined;
}
