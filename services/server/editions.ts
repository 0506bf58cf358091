/**
 * Lets a running server change to a new shard without breaking retrievals in progress. An *edition*
 * is one loaded version of the shard's folder, with the app that serves it. A connection keeps the
 * edition that was newest when it opened, so that its manifest and answers belong to one store.
 * All editions share one budget of memory in which to hold their shards.
 */
import type { Socket } from "node:net";
import type { FastifyInstance } from "fastify";
import { attempt, messageOf } from "../../shared/errors.ts";
import { shortId } from "../../shared/formats/manifest.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { showBytes } from "../../shared/text.ts";
import { readHeader } from "../store/format.ts";
import { MemoryBudget } from "../store/memory.ts";
import { Shard } from "../store/shard.ts";
import { type AppOptions, buildApp } from "./app.ts";
import { Ledger } from "./ledger.ts";

/**
 * How often the folder is checked for another shard. That only logs a warning, and reloads nothing.
 */
const WATCH_MS = 1000;

export interface LoadOptions extends AppOptions {
  /** The most bytes of shards to hold in memory, over all editions. 0 holds none. */
  readonly memory?: number;
  /** Reports the progress of checking the shard at startup. Reloads do not report. */
  readonly onProgress?: OnProgress;
}

interface Edition {
  readonly shard: Shard;
  readonly app: FastifyInstance;
  /** A reference count: its open connections, plus one while it is the newest edition. */
  users: number;
}

/** For the log: whether a shard is held in memory, and if not, why. */
function whereKept({ held, layout }: Shard, budget: MemoryBudget): string {
  const shard = `the shard of ${showBytes(layout.shardBytes)}`;
  if (held) return `${shard} is held in memory`;
  const reason = budget.hasRoomFor(layout.shardBytes)
    ? "so much memory cannot be allocated in one piece"
    : `--memory, which is ${showBytes(budget.bytes)}, has no room for it`;
  return `${shard} is read from the disk: ${reason}`;
}

async function load(
  folder: string,
  options: LoadOptions,
  ledger: Ledger,
  budget: MemoryBudget,
): Promise<Edition> {
  const shard = await Shard.open(folder, options.onProgress, budget);
  try {
    const app = await buildApp(shard, options, ledger);
    await app.ready();
    options.logger?.info(whereKept(shard, budget));
    return { shard, app, users: 1 };
  } catch (error) {
    shard.close();
    throw error;
  }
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
    const budget = new MemoryBudget(options.memory);
    const first = await load(folder, options, ledger, budget);
    return new Editions(first, { ...options, onProgress: undefined }, ledger, budget);
  }

  private constructor(
    private newest: Edition,
    private readonly options: LoadOptions,
    private readonly ledger: Ledger,
    private readonly budget: MemoryBudget,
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
    socket.once("close", () => this.release(edition));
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
    this.release(this.newest);
  }

  private get served(): string {
    return nameOf(this.shard.index, this.shard.manifest.storeId);
  }

  /** Closes a shard when its last user is gone, which frees its memory, and its disk space if replaced. */
  private release(edition: Edition): void {
    if (--edition.users > 0) return;
    edition.shard.close();
    if (!this.isClosed) this.reloading = this.reloading.then(() => this.holdNewest());
  }

  /**
   * A new shard may not fit the budget beside the one that it replaces. It is then served from the
   * disk at first, and moved into memory here, once the old one has made room.
   */
  private async holdNewest(): Promise<void> {
    const { shard, options } = this;
    try {
      if (await shard.hold()) options.logger?.info(whereKept(shard, this.budget));
    } catch (error) {
      options.logger?.error(`cannot hold ${this.served} in memory: ${messageOf(error)}`);
    }
  }

  private async replace(): Promise<void> {
    const { options } = this;
    try {
      const edition = await load(this.shard.folder, options, this.ledger, this.budget);
      if (this.isClosed) return this.release(edition);
      this.release(this.newest);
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
