/**
 * Lets a running server change to a new shard without breaking retrievals in progress. An *edition*
 * is one loaded version of the shard's folder, with the app that serves it. A connection keeps the
 * edition that was newest when it opened, so that its manifest and answers belong to one store.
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

/**
 * How often the folder is checked for another shard. That only logs a warning, and reloads nothing.
 */
const WATCH_MS = 1000;

export interface LoadOptions extends AppOptions {
  /** Reports the progress of checking the shard at startup. Reloads do not report. */
  readonly onProgress?: OnProgress;
}

interface Edition {
  readonly shard: Shard;
  readonly app: FastifyInstance;
  /** A reference count: its open connections, plus one while it is the newest edition. */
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

/** Closes the shard when its last user is gone, which frees the disk space of a replaced one. */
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

  /** Binds a new connection to the newest edition until the connection closes. */
  admit(socket: Socket): void {
    const edition = this.newest;
    edition.users++;
    this.bySocket.set(socket, edition);
    socket.once("close", () => release(edition));
  }

  appFor(socket: object): FastifyInstance {
    return (this.bySocket.get(socket) ?? this.newest).app;
  }

  /**
   * Loads the folder again; if that fails, the old shard is still served. Reloads run one at a
   * time, so that a slow check of an older shard cannot finish last and displace a newer one.
   */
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
