/**
 * The shards that a server has loaded from its folder. A connection keeps the one that was newest
 * when it opened, so that the manifest and the answers that it carries belong to one store.
 */
import type { Socket } from "node:net";
import type { FastifyInstance } from "fastify";
import { attempt, messageOf } from "../../shared/errors.ts";
import { shortId } from "../../shared/formats/manifest.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { readHeader } from "../store/format.ts";
import { Shard } from "../store/shard.ts";
import { type AppOptions, buildApp } from "./app.ts";
import { Ledger } from "./ledger.ts";

const WATCH_MS = 1000;

export interface LoadOptions extends AppOptions {
  /** Follows the first check of the shard. */
  readonly onProgress?: OnProgress;
}

interface Edition {
  readonly shard: Shard;
  readonly app: FastifyInstance;
  /** Its open connections, and one more while it is the newest. */
  users: number;
}

async function load(folder: string, options: LoadOptions, ledger: Ledger): Promise<Edition> {
  const shard = await Shard.open(folder, options.onProgress);
  try {
    const app = await buildApp(shard, options, ledger);
    await app.ready();
    return { shard, app, users: 1 };
  } catch (error) {
    shard.close();
    throw error;
  }
}

/** A replaced shard takes up its disk space until it is closed. */
function release(edition: Edition): void {
  if (--edition.users === 0) edition.shard.close();
}

const nameOf = (index: number, storeId: string): string =>
  `shard ${index} of store ${shortId(storeId)}`;

export class Editions {
  private readonly bySocket = new WeakMap<object, Edition>();
  private readonly watcher: NodeJS.Timeout | undefined;
  private lastSeen: string | undefined;
  private reloading: Promise<void> = Promise.resolve();
  private isClosed = false;

  static async open(folder: string, options: LoadOptions): Promise<Editions> {
    const ledger = new Ledger(options.recordQueries);
    const first = await load(folder, options, ledger);
    return new Editions(first, { ...options, onProgress: undefined }, ledger);
  }

  private constructor(
    private newest: Edition,
    private readonly options: LoadOptions,
    private readonly ledger: Ledger,
  ) {
    // Polling works on every file system, and also when the folder itself is replaced.
    if (options.logger) this.watcher = setInterval(() => this.warnIfReplaced(), WATCH_MS).unref();
  }

  get shard(): Shard {
    return this.newest.shard;
  }

  admit(socket: Socket): void {
    const edition = this.newest;
    edition.users++;
    this.bySocket.set(socket, edition);
    socket.once("close", () => release(edition));
  }

  appFor(socket: object): FastifyInstance {
    return (this.bySocket.get(socket) ?? this.newest).app;
  }

  /** One at a time, so that a slow check of an older shard cannot finish last. */
  reload(): Promise<void> {
    this.reloading = this.reloading.then(() => this.replace());
    return this.reloading;
  }

  close(): void {
    this.isClosed = true;
    clearInterval(this.watcher);
    release(this.newest);
  }

  private get served(): string {
    return nameOf(this.shard.index, this.shard.manifest.storeId);
  }

  private async replace(): Promise<void> {
    const { options } = this;
    try {
      const edition = await load(this.shard.folder, options, this.ledger);
      if (this.isClosed) return release(edition);
      release(this.newest);
      this.newest = edition;
      options.logger?.info(`now serving ${this.served}`);
    } catch (error) {
      options.logger?.error(`still serving ${this.served}: ${messageOf(error)}`);
    }
  }

  private warnIfReplaced(): void {
    const header = attempt(() => readHeader(this.shard.folder));
    const found = header ? nameOf(header.index, header.storeId) : "no readable shard";
    if (found !== this.served && found !== this.lastSeen) {
      this.options.logger?.warn(
        `the folder now holds ${found}, but the old one is still served (${this.served}); ` +
          "restart the server, or send it SIGHUP if it is not on a terminal",
      );
    }
    this.lastSeen = found;
  }
}
