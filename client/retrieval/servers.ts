/**
 * What a client knows of its servers: the edition that it uses, which servers hold it, and why each of the
 * others is left out. A command needs this for one retrieval. The client of `connect` keeps it, and looks
 * at the servers again when one reports a new edition or has been left out for long enough.
 */

import { keepAlive, now } from "#runtime";
import { InputError } from "../../shared/errors.ts";
import { headerIdOf } from "../../shared/formats/edition.ts";
import { type Manifest, shortId } from "../../shared/formats/manifest.ts";
import { type Store, storeOf } from "../../shared/formats/store.ts";
import { quote } from "../../shared/text.ts";
import { Connection, type ConnectionOptions, normaliseUrl } from "../transport/connection.ts";
import { EditionNews } from "../transport/news.ts";
import { type Discovery, discover, type Problem, type Server } from "./discovery.ts";
import type { Platform } from "./platform.ts";

export interface ServerOptions extends ConnectionOptions {
  /** Use only the store whose id starts with these 12 to 64 hex digits. */
  readonly storeId?: string;
  /** Whether to keep manifests for later clients, where the platform can. The default is true. */
  readonly cache?: boolean;
  /** Told of each server that is not used, and of each restart. */
  readonly onWarning?: (message: string) => void;
}

/** A kept client decides once in this time whether to look at its servers again. */
const TICK_MS = 1000;
/** A server that fails again and again is left out for 1 s, then 2 s, and so on up to this. */
const LONGEST_PAUSE_SECONDS = 30;
/** After so long without a failure, a server's next pause is the shortest again. */
const FORGIVEN_AFTER_SECONDS = 60;
/** A name that a folder lacks sends no query, and so hears of no new edition. Hence this limit. */
const FOLDER_STALE_AFTER_SECONDS = 5;
const EDITIONS_REMEMBERED = 64;

/** The time for which a server is left out. */
interface Pause {
  readonly from: number;
  readonly seconds: number;
  /** It failed a request, so to ask it anything before the pause ends might only mean a wait. */
  readonly hasFailed: boolean;
}

function pinOf(storeId: string | undefined): string {
  const pin = storeId?.trim().toLowerCase();
  if (pin === undefined || /^[0-9a-f]{12,64}$/.test(pin)) return pin ?? "";
  throw new InputError(`a store id is 12 to 64 hex digits, got ${quote(storeId!)}`);
}

export class Servers {
  manifest!: Manifest;
  store!: Store;
  /** In order of shard. The list is replaced and never changed. */
  usable: readonly Server[] = [];
  /** Why each of the others is not usable. */
  readonly problems = new Map<Connection, Problem>();
  readonly connections: readonly Connection[];
  /** Why the client does not move to another edition, if it was not the user who pinned it. */
  whyPinned: string | undefined;
  private pin: string;
  private onWarning: ServerOptions["onWarning"];
  private readonly earlier = new Set<string>();
  private readonly liars = new Set<Connection>();
  private readonly pauses = new Map<Connection, Pause>();
  private looking: Promise<void> | undefined;
  private nextLook: Promise<void> | undefined;
  private lookedAt = now();
  private calledAt = this.lookedAt;
  private catchingUp: Promise<void> | undefined;
  private isStale = false;
  private ticks: ReturnType<typeof setInterval> | undefined;
  private isClosed = false;

  /** Contacts nobody yet: `open` does. */
  constructor(
    urls: readonly string[],
    private readonly options: ServerOptions,
    readonly platform: Platform,
  ) {
    if (urls.length === 0) throw new InputError("no servers given: use --server URL for each");
    this.onWarning = options.onWarning;
    this.pin = pinOf(options.storeId);
    // An address that stands for several servers would be sent several queries, and learn the file.
    const all = urls.map(normaliseUrl);
    for (const url of new Set(all.filter((one, at) => all.indexOf(one) < at)))
      this.warn(`${url} is given more than once, and counts as one server`);
    this.connections = [...new Set(all)].map(
      (url) => new Connection(url, options, platform.link, new EditionNews(this.earlier)),
    );
  }

  /** Finds the store. If it throws, the connections are closed. */
  async open(): Promise<void> {
    try {
      const found = await this.discover(this.connections);
      if (!found.manifest) {
        const reasons = this.connections.map((one) => found.problems.get(one)!.message);
        throw new Error(`no server can be used: ${reasons.join("; ")}`);
      }
      this.adopt(found, this.lookedAt, true);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /**
   * Makes this a kept client. Its looks start on a steady clock, and not when a retrieval ends, since that
   * moment depends on the wanted file. What they find applies only to retrievals that start afterwards.
   */
  keep(): void {
    this.ticks = setInterval(() => {
      if (!this.looking && this.isDue()) this.start(false).catch(() => {});
    }, TICK_MS);
    keepAlive(this.ticks, false);
  }

  get isKept(): boolean {
    return this.ticks !== undefined;
  }

  get isHeard(): boolean {
    return this.onWarning !== undefined;
  }

  warn(message: string): void {
    this.onWarning?.(message);
  }

  /**
   * Called before each retrieval of a kept client, whatever it is for. While calls keep coming, a folder's
   * list of names is refreshed in the background. After an idle spell it may be of any age, so calls wait.
   */
  async prepare(): Promise<void> {
    const isOld = (time: number): boolean =>
      !this.store.isTable && now() - time > FOLDER_STALE_AFTER_SECONDS;
    if (isOld(this.lookedAt)) this.lookSoon();
    if (isOld(this.lookedAt) && isOld(this.calledAt))
      this.catchingUp = (this.looking ?? this.start(false)).catch(() => {});
    this.calledAt = now();
    await this.catchingUp;
    if (this.usable.length < this.manifest.K) await this.look();
  }

  /** Makes a kept client look at its servers at the next tick of its clock. */
  lookSoon(): void {
    this.isStale = true;
  }

  /**
   * Asks every server what it holds. A look that is under way may have been answered before whatever
   * calls for this one, so callers who arrive during it share the next.
   */
  look(): Promise<void> {
    if (!this.looking) return this.start(true);
    const next = (): Promise<void> => {
      this.nextLook = undefined;
      return this.looking ?? this.start(true);
    };
    this.nextLook ??= this.looking.then(next, next);
    return this.nextLook;
  }

  /** From now on, the client does not move to another edition. */
  stay(reason: string): void {
    this.pin = this.manifest.storeId;
    this.whyPinned = reason;
  }

  /** Leaves a server out for a pause, or if it `hasLied`, until the edition changes. */
  leaveOut(connection: Connection, problem: Problem, hasLied: boolean): void {
    if (hasLied) this.liars.add(connection);
    else if (this.problems.has(connection)) return;
    this.usable = this.usable.filter((server) => server.connection !== connection);
    this.problems.set(connection, problem);
    this.pause(connection, true);
  }

  /**
   * Closes every connection. Requests that are under way then fail through no fault of a server, so
   * warnings are turned off first.
   */
  close(): void {
    this.onWarning = undefined;
    this.isClosed = true;
    clearInterval(this.ticks);
    for (const connection of this.connections) connection.close();
  }

  private isPaused(connection: Connection): boolean {
    const pause = this.pauses.get(connection);
    return pause !== undefined && now() < pause.from + pause.seconds;
  }

  private pause(connection: Connection, hasFailed: boolean): void {
    const [last, from] = [this.pauses.get(connection), now()];
    const isAgain = last && from < last.from + last.seconds + FORGIVEN_AFTER_SECONDS;
    const seconds = isAgain ? Math.min(2 * last.seconds, LONGEST_PAUSE_SECONDS) : 1;
    this.pauses.set(connection, { from, seconds, hasFailed });
  }

  private isDue(): boolean {
    const isDue = (one: Connection): boolean =>
      this.problems.has(one) ? !this.liars.has(one) && !this.isPaused(one) : one.news.isUnread;
    return this.isStale || this.connections.some(isDue);
  }

  private discover(connections: readonly Connection[]): Promise<Discovery> {
    const { manifest: present, earlier, usable: servers, pin, platform } = this;
    const cache = this.options.cache === false ? undefined : platform.cache;
    const known = present && { present, earlier, servers };
    return discover(connections, { pin, cache, known }, platform);
  }

  private start(asksAll: boolean): Promise<void> {
    const begun = now();
    [this.lookedAt, this.isStale] = [begun, false];
    const isSkipped = (one: Connection): boolean =>
      this.isPaused(one) && this.pauses.get(one)!.hasFailed && !this.liars.has(one);
    this.looking = this.discover(this.connections.filter((one) => asksAll || !isSkipped(one)))
      .then((found) => this.isClosed || this.adopt(found, begun, this.isKept))
      .then(() => {})
      .finally(() => {
        this.looking = undefined;
      });
    return this.looking;
  }

  /** Takes over what a look found that started at `begun`. */
  private adopt(
    { manifest, servers, problems, older }: Discovery,
    begun: number,
    warns: boolean,
  ): void {
    const left = this.manifest;
    if (manifest !== left) {
      [this.manifest, this.store] = [manifest!, storeOf(manifest!)];
      this.liars.clear();
      this.pauses.clear();
      if (left)
        this.warn(`moving from edition ${shortId(left.storeId)} to ${shortId(manifest!.storeId)}`);
    }
    for (const storeId of left ? [...older, left.storeId] : older)
      this.earlier.add(headerIdOf(storeId));
    this.earlier.delete(headerIdOf(this.manifest.storeId));
    for (const id of [...this.earlier].slice(0, -EDITIONS_REMEMBERED)) this.earlier.delete(id);

    // A server that failed a retrieval while the look was under way stays out.
    const staysOut = (one: Connection): boolean =>
      this.liars.has(one) || (this.pauses.get(one)?.from ?? -Infinity) > begun;
    this.usable = servers.filter(({ connection }) => !staysOut(connection));
    for (const { connection } of this.usable) this.problems.delete(connection);
    for (const connection of this.connections) {
      const problem = problems.get(connection);
      if (!problem || staysOut(connection)) continue;
      if (warns && !this.problems.has(connection)) this.warn(`${problem.message}; not using it`);
      this.problems.set(connection, problem);
      if (!this.isPaused(connection)) this.pause(connection, problem.index === undefined);
      // Left open, it would be closed when the retrieval ends, and that moment depends on the file.
      if (!this.isKept) connection.release();
    }
  }
}
