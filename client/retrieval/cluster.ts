/**
 * The client's view of one store: its manifest, the servers that are still in use, and the bytes that
 * have crossed their connections. A retrieval starts with `Cluster.connect`, and drops each server
 * that fails or sends wrong data.
 */

import { now } from "#runtime";
import { InputError } from "../../shared/errors.ts";
import type { Layout } from "../../shared/formats/layout.ts";
import type { Manifest } from "../../shared/formats/manifest.ts";
import { type Store, storeOf } from "../../shared/formats/store.ts";
import { range, sum } from "../../shared/numbers.ts";
import { plural } from "../../shared/text.ts";
import { Connection, type ConnectionOptions, normaliseUrl } from "../transport/connection.ts";
import { type DiscoveryOptions, discover, type Problem, type Server } from "./discovery.ts";
import type { Platform } from "./platform.ts";

export interface ClusterOptions extends ConnectionOptions, DiscoveryOptions {
  /** Told of each server that is not used, and of each restart. */
  readonly onWarning?: (message: string) => void;
}

export class Cluster {
  readonly layout: Layout;
  readonly store: Store;

  static async connect(
    urls: readonly string[],
    options: ClusterOptions,
    platform: Platform,
  ): Promise<Cluster> {
    if (urls.length === 0) throw new InputError("no servers given: use --server URL for each");
    const { onWarning } = options;
    const begun = now();
    // An address that stands for several servers would be sent several queries, and learn the file.
    const all = urls.map(normaliseUrl);
    for (const url of new Set(all.filter((one, at) => all.indexOf(one) < at)))
      onWarning?.(`${url} is given more than once, and counts as one server`);
    const connections = [...new Set(all)].map((url) => new Connection(url, options, platform.link));
    try {
      const { manifest, servers, problems } = await discover(connections, options, platform);
      for (const problem of problems) onWarning?.(`${problem.message}; not using it`);
      return new Cluster(manifest, servers, problems, connections, platform, begun, onWarning);
    } catch (error) {
      for (const connection of connections) connection.close();
      throw error;
    }
  }

  private constructor(
    readonly manifest: Manifest,
    /**
     * The servers still in use, in order of shard. The list is replaced and never changed, so a round
     * can keep the one that it started with.
     */
    public servers: readonly Server[],
    /** Why each of the other servers is not used. */
    readonly problems: Problem[],
    private readonly connections: readonly Connection[],
    readonly platform: Platform,
    private readonly begun: number,
    private onWarning?: (message: string) => void,
  ) {
    this.store = storeOf(manifest);
    this.layout = this.store.layout;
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

  /** The time since the servers were first contacted. */
  get seconds(): number {
    return now() - this.begun;
  }

  get wireBytes(): number {
    return sum(this.connections.map((connection) => connection.wireBytes));
  }

  get uploadBytes(): number {
    return sum(this.connections.map((connection) => connection.uploadBytes));
  }

  warn(message: string): void {
    this.onWarning?.(message);
  }

  /** Stops using a server. `reason` follows its name in a sentence. */
  drop(server: Server, reason: string): void {
    if (!this.servers.includes(server)) return;
    this.servers = this.servers.filter((other) => other !== server);
    this.problems.push({ index: server.index, message: `${server.name} ${reason}` });
    this.warn(`${server.name} ${reason}; not using it`);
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
    // Each reason is given once: here only if nobody has been warned of it.
    const reasons = this.onWarning ? [] : this.problems;
    const missing = this.missing()
      .filter((index) => !reasons.some((reason) => reason.index === index))
      .map((index) => `server ${index}`);
    throw new Error(
      [
        `only ${this.servers.length} of ${plural(N, "server")} can be used, and ${K} are needed`,
        ...(missing.length > 0 ? [`missing: ${missing.join(", ")}`] : []),
        ...reasons.map(({ message }) => message),
      ].join("; "),
    );
  }

  /**
   * Closes every connection. Requests that are under way then fail through no fault of a server, so
   * warnings are turned off first.
   */
  close(): void {
    this.onWarning = undefined;
    for (const connection of this.connections) connection.close();
  }
}
