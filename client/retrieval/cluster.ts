/**
 * The servers as one retrieval sees them: one edition of the store, and those of its servers that are still
 * in use. A retrieval drops each server that fails or sends wrong data, and never takes one back, whatever
 * its client learns in the meantime (servers.ts).
 */

import { now } from "#runtime";
import type { Layout } from "../../shared/formats/layout.ts";
import type { Manifest } from "../../shared/formats/manifest.ts";
import type { Store } from "../../shared/formats/store.ts";
import { range, sum } from "../../shared/numbers.ts";
import { plural } from "../../shared/text.ts";
import type { Problem, Server } from "./discovery.ts";
import type { Platform } from "./platform.ts";
import { type ServerOptions, Servers } from "./servers.ts";

export type ClusterOptions = ServerOptions;

export class Cluster {
  readonly manifest: Manifest;
  readonly store: Store;
  readonly layout: Layout;
  readonly platform: Platform;
  /**
   * The servers still in use, in order of shard. The list is replaced and never changed, so a round
   * can keep the one that it started with.
   */
  servers: readonly Server[];
  /** Why each of the other servers is not used. */
  private readonly problems: Problem[];

  /** Connects for one retrieval, or for the many of a simulation. `close` ends the connections. */
  static async connect(
    urls: readonly string[],
    options: ClusterOptions,
    platform: Platform,
  ): Promise<Cluster> {
    const [begun, client] = [now(), new Servers(urls, options, platform)];
    await client.open();
    return new Cluster(client, undefined, begun);
  }

  constructor(
    readonly client: Servers,
    /** Ends the retrieval. */
    readonly signal?: AbortSignal,
    private readonly begun: number = now(),
  ) {
    this.manifest = client.manifest;
    this.store = client.store;
    this.layout = client.store.layout;
    this.platform = client.platform;
    this.servers = client.usable;
    this.problems = [...client.problems.values()];
  }

  /** Asks the servers what they hold. If the client then uses another edition, this returns its cluster. */
  async lookAgain(): Promise<Cluster | undefined> {
    const { client } = this;
    if (client.manifest === this.manifest) await client.look();
    this.signal?.throwIfAborted();
    return client.manifest === this.manifest
      ? undefined
      : new Cluster(client, this.signal, this.begun);
  }

  /**
   * How many bytes of one server's answers may wait in memory. The rest go to a temporary file. With
   * 64 MiB for answers and N = 4, it is 16 MiB.
   */
  get longAnswerBytes(): number {
    return this.platform.answerMemory / this.manifest.N;
  }

  /**
   * Fails now, and not after a download, if a long answer would have nowhere to go. Only the store
   * and the number of files decide whether one is possible, so that a refusal says nothing of the wanted file.
   */
  requireTemporaryFolder(files: number = 1, largestCrowd: number = this.store.M): void {
    const { layout, manifest } = this;
    // An answer is part of a shard, or at most K rows, none longer than the first file's share.
    const longest = Math.max(layout.offsetOf(largestCrowd), manifest.K * layout.rowBytes(0, 1));
    if (files * longest <= this.longAnswerBytes) return;
    const trial = this.platform.placeForLongAnswer?.();
    if (!trial) return;
    trial.append(new Uint8Array(1));
    trial.discard();
    if (trial.failure) throw trial.failure;
  }

  /** The time since the retrieval began. For a command, that is its first contact with the servers. */
  get seconds(): number {
    return now() - this.begun;
  }

  get wireBytes(): number {
    return sum(this.client.connections.map((connection) => connection.wireBytes));
  }

  get uploadBytes(): number {
    return sum(this.client.connections.map((connection) => connection.uploadBytes));
  }

  warn(message: string): void {
    this.client.warn(message);
  }

  /** Stops using a server. `reason` follows its name in a sentence. */
  drop(server: Server, reason: string, { hasLied = false }: { hasLied?: boolean } = {}): void {
    if (!this.servers.includes(server)) return;
    this.servers = this.servers.filter((other) => other !== server);
    const problem = { index: server.index, message: `${server.name} ${reason}` };
    this.problems.push(problem);
    // What a server did in an edition that the client has left says nothing of the present one.
    if (this.client.manifest === this.manifest)
      this.client.leaveOut(server.connection, problem, hasLied);
    this.warn(`${problem.message}; not using it`);
  }

  /** The numbers, from 1, of the shards that no server in use holds. */
  missing(): number[] {
    const live = new Set(this.servers.map(({ index }) => index));
    return range(this.manifest.N).flatMap((at) => (live.has(at + 1) ? [] : [at + 1]));
  }

  /**
   * The servers in use. Throws if they are fewer than K, the least from which a file can be decoded.
   */
  quorum(): readonly Server[] {
    const { N, K } = this.manifest;
    if (this.servers.length >= K) return this.servers;
    // A command gives each reason once. A kept client may have warned of it long ago.
    const reasons = this.client.isHeard && !this.client.isKept ? [] : this.problems;
    const { whyPinned, problems } = this.client;
    const isOutdated = [...problems.values()].some(({ isNotHeld }) => isNotHeld);
    const missing = this.missing()
      .filter((index) => !reasons.some((reason) => reason.index === index))
      .map((index) => `server ${index}`);
    throw new Error(
      [
        `only ${this.servers.length} of ${plural(N, "server")} can be used, and ${K} are needed`,
        ...(missing.length > 0 ? [`missing: ${missing.join(", ")}`] : []),
        ...reasons.map(({ message }) => message),
        ...(whyPinned && isOutdated ? [whyPinned] : []),
      ].join("; "),
    );
  }

  /** Closes the connections, unless the client keeps them for later retrievals. */
  close(): void {
    if (!this.client.isKept) this.client.close();
  }
}
