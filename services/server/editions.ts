/**
 * Lets a running server change to a new shard without breaking retrievals in progress. An *edition*
 * is one loaded version of the shard's folder, with the app that serves it. The server *offers* the
 * newest, and for `keepOldMs` after a reload the one before. An edition that is no longer offered
 * stays open while a connection or an answer still uses it (dispatch.ts).
 *
 * All open editions share one budget of memory in which to hold their shards. One that is held stays
 * so, since clients go on asking the old edition until every server has the new one.
 */
import type { FastifyInstance } from "fastify";
import { attempt, InputError, messageOf } from "../../shared/errors.ts";
import { editionHeaderOf, type Offer } from "../../shared/formats/edition.ts";
import { shortId } from "../../shared/formats/manifest.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { showBytes } from "../../shared/text.ts";
import { readHeader } from "../store/format.ts";
import { MemoryBudget } from "../store/memory.ts";
import { Shard } from "../store/shard.ts";
import { type AppOptions, buildApp, offerOf } from "./app.ts";
import { originsOf } from "./cors.ts";
import { Ledger } from "./ledger.ts";

/**
 * How often the folder is checked for another shard. That only logs a warning, and reloads nothing.
 */
const WATCH_MS = 1000;

export interface LoadOptions extends AppOptions {
  /** For how many milliseconds after a reload the edition before is still offered. */
  readonly keepOldMs?: number;
  /** The most bytes of shards to hold in memory, over all editions. 0 holds none. */
  readonly memory?: number;
  /** Reports the progress of checking the shard at startup. Reloads do not report. */
  readonly onProgress?: OnProgress;
}

export interface Edition {
  readonly shard: Shard;
  readonly offer: Offer;
  readonly app: FastifyInstance;
  /** A reference count: connections, requests in progress, and one while it is offered. At 0 it is closed. */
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

const nameOf = (index: number, storeId: string): string =>
  `shard ${index} of store ${shortId(storeId)}`;

export class Editions {
  /** Newest first: one edition, or two of different stores. */
  private offered: Edition[] = [];
  private readonly ledger: Ledger;
  private readonly budget: MemoryBudget;
  private watcher: NodeJS.Timeout | undefined;
  private oldExpires: NodeJS.Timeout | undefined;
  private lastSeen: string | undefined;
  private reloading: Promise<void> = Promise.resolve();
  private isClosed = false;

  static async open(folder: string, options: LoadOptions): Promise<Editions> {
    const { keepOldMs = 0, logger, onProgress } = options;
    if (!(keepOldMs >= 0 && keepOldMs <= LIMITS.keepOldMs))
      throw new InputError(`an old edition can be kept for 0 ms to a day, got ${keepOldMs} ms`);
    // A mistake in an origin is reported before the long check of the shard.
    originsOf(options.allowOrigin);
    const editions = new Editions(folder, options);
    editions.offered = [await editions.load(onProgress)];
    // Polling works on every file system, and also when the folder itself is replaced.
    if (logger) editions.watcher = setInterval(() => editions.warnIfReplaced(), WATCH_MS).unref();
    return editions;
  }

  private constructor(
    private readonly folder: string,
    private readonly options: LoadOptions,
  ) {
    this.ledger = new Ledger(options.recordQueries);
    this.budget = new MemoryBudget(options.memory);
  }

  get newest(): Edition {
    return this.offered[0]!;
  }

  /** The offered edition that a request's header names, or else the newest, which will refuse it. */
  named(header: string): Edition {
    return this.offered.find(({ offer }) => editionHeaderOf(offer) === header) ?? this.newest;
  }

  /** Keeps an edition open until the matching `release`. */
  use(edition: Edition): Edition {
    edition.users++;
    return edition;
  }

  /** Closes a shard when its last user is gone, which frees its memory, and its disk space if replaced. */
  release(edition: Edition): void {
    if (--edition.users > 0) return;
    edition.shard.close();
    if (!this.isClosed) this.reloading = this.reloading.then(() => this.holdNewest());
  }

  /**
   * Loads the folder again; if that fails, it rejects and nothing changes. Reloads run one at a
   * time, so that a slow check of an older shard cannot finish last and displace a newer one.
   */
  reload(): Promise<void> {
    const replacing = this.reloading.then(() => this.replace());
    this.reloading = replacing.catch((error) =>
      this.options.logger?.error(`still serving ${this.served}: ${messageOf(error)}`),
    );
    return replacing;
  }

  close(): void {
    this.isClosed = true;
    clearInterval(this.watcher);
    this.withdrawOld();
    this.release(this.newest);
  }

  private get served(): string {
    const { index, storeId } = this.newest.offer;
    return nameOf(index, storeId);
  }

  private async load(onProgress?: OnProgress): Promise<Edition> {
    const { options, budget } = this;
    const shard = await Shard.open(this.folder, onProgress, budget);
    try {
      const offers = (): Offer[] => this.offered.map(({ offer }) => offer);
      const app = await buildApp(shard, options, this.ledger, offers);
      await app.ready();
      options.logger?.info(whereKept(shard, budget));
      return { shard, offer: offerOf(shard), app, users: 1 };
    } catch (error) {
      shard.close();
      throw error;
    }
  }

  /**
   * A new shard may not fit the budget beside the one that it replaces. It is then served from the
   * disk at first, and moved into memory here, once the old one has made room.
   */
  private async holdNewest(): Promise<void> {
    const [{ shard }, { options }] = [this.newest, this];
    try {
      if (await shard.hold()) options.logger?.info(whereKept(shard, this.budget));
    } catch (error) {
      options.logger?.error(`cannot hold ${this.served} in memory: ${messageOf(error)}`);
    }
  }

  private async replace(): Promise<void> {
    const { keepOldMs, logger } = this.options;
    const edition = await this.load();
    if (this.isClosed) {
      this.release(edition);
      throw new Error("the server is closed");
    }
    const before = this.newest;
    // The same store only takes its own place. Were two of its shards offered, one server could be
    // sent two queries of a retrieval.
    if (keepOldMs && before.offer.storeId !== edition.offer.storeId) {
      this.withdrawOld();
      this.offered.unshift(edition);
      this.oldExpires = setTimeout(() => this.withdrawOld(), keepOldMs).unref();
    } else {
      this.offered[0] = edition;
      this.release(before);
    }
    logger?.info(`now serving ${this.served}`);
  }

  private withdrawOld(): void {
    clearTimeout(this.oldExpires);
    for (const edition of this.offered.splice(1)) {
      const { index, storeId } = edition.offer;
      this.options.logger?.info(`no longer keeping ${nameOf(index, storeId)}`);
      this.release(edition);
    }
  }

  private warnIfReplaced(): void {
    const header = attempt(() => readHeader(this.folder));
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
