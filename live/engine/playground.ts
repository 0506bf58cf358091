/**
 * All that stands behind the live page. It has three stores, each with servers of its own: the paper's
 * example, the files of the other chapters, and a table of words. It passes each action to the right one,
 * replaces a store when the visitor changes its shape or its numbers, and sends the state as it changes.
 */

import { keepAlive } from "#runtime";
import { InputError, requireInteger } from "../../shared/errors.ts";
import { type Dimensions, shapeOf } from "../../shared/shape.ts";
import { Engine } from "./engine.ts";
import type { Host, PageStore } from "./host.ts";
import { Lookups } from "./lookups.ts";
import { queue } from "./queue.ts";
import { exampleStore, MOST_PICTURES } from "./samples.ts";
import {
  DEFAULT_SETTINGS,
  EXAMPLE_SHAPE,
  FIRST_NUMBERS,
  MOST_SERVERS,
  type Settings,
  SHAPE_KEYS,
} from "./settings.ts";
import type { Action, PageState } from "./state.ts";

/** The page is brought up to date within this time of a change. Changes close together are sent as one. */
const FRAME_MS = 50;
/** The wait between two requests for the servers' own counts, while the state keeps changing. */
const POLL_MS = 500;

/** A timer that does not keep the process running. */
const after = (ms: number, work: () => void): void => keepAlive(setTimeout(work, ms), false);

export interface Setup {
  /** Those with which the page opens. */
  readonly settings: Settings;
  storeFor(shape: Dimensions): PageStore;
}

export class Playground {
  /** Called with the whole state after a change, while a page is watching. */
  onState: (state: PageState) => void = () => {};
  files: Engine;
  private example: Engine;
  private numbers = FIRST_NUMBERS;
  private readonly words: Lookups;
  private readonly changes = queue();
  private isChanging = false;
  private isWatched = false;
  /** A state is about to be sent. */
  private isDue = false;
  /** The state has changed since the servers were last asked for their counts. */
  private isStale = false;
  private isPolling = false;

  /** Throws InputError if the first settings are impossible. */
  constructor(
    private readonly setup: Setup,
    private readonly host: Host,
  ) {
    this.files = this.engineFor(setup.storeFor(setup.settings), setup.settings);
    this.example = this.engineFor(exampleStore(host, this.numbers), {
      ...DEFAULT_SETTINGS,
      ...EXAMPLE_SHAPE,
    });
    this.words = new Lookups(host, () => this.changed());
  }

  /** The page opens on the example, so that starts first. The table starts when its chapter is opened. */
  start(): Promise<void> {
    return this.changes(async () => {
      await this.example.start();
      await this.files.start().catch(async (error) => {
        await this.example.stop();
        throw error;
      });
    });
  }

  /** Says whether any page is open. Play rests while none is. */
  watch(isWatched: boolean): void {
    this.isWatched = isWatched;
    this.files.watch(isWatched);
    this.changed();
  }

  /** An action that is not possible now throws InputError, and changes nothing. */
  async act(action: Action): Promise<void> {
    switch (action.do) {
      case "open table":
        return this.words.start();
      case "look up":
        return this.words.lookUp(action.word, action.bits);
      case "fetch example":
        if (`${action.numbers}` !== `${this.numbers}`)
          await this.change(async () => {
            const store = exampleStore(this.host, action.numbers);
            this.example = await this.replaced(this.example, store, this.example.settings);
            this.numbers = action.numbers;
          });
        return this.example.act({ do: "fetch", file: action.file });
      case "set example":
        return this.example.act({ do: "set", settings: action.settings });
      case "set":
        return this.set(action.settings);
      default:
        return this.files.act(action);
    }
  }

  state(): PageState {
    const { files, example, words, isChanging } = this;
    return {
      ...files.state(),
      example: example.state(),
      words: words.state(),
      mostFiles: files.store.contents && MOST_PICTURES,
      isChanging,
    };
  }

  /** Sends the state again soon. */
  changed(): void {
    this.sendSoon();
    this.isStale = true;
    if (!this.isPolling && this.isWatched) after(2 * FRAME_MS, () => this.poll());
    this.isPolling ||= this.isWatched;
  }

  private engineFor(store: PageStore, settings: Settings): Engine {
    return new Engine(store, settings, this.host, () => this.changed());
  }

  private async set(changes: Partial<Settings>): Promise<void> {
    const isReshaped = (): boolean =>
      SHAPE_KEYS.some((key) => (changes[key] ?? this.files.store[key]) !== this.files.store[key]);
    if (!isReshaped() && !this.isChanging) return this.files.act({ do: "set", settings: changes });
    await this.change(async () => {
      if (!isReshaped()) return this.files.act({ do: "set", settings: changes });
      const { files, setup } = this;
      const settings = { ...files.settings, ...changes };
      requireInteger("N (servers)", settings.N, 1, Math.max(MOST_SERVERS, setup.settings.N));
      if (!files.store.contents && settings.M !== files.store.M)
        throw new InputError(
          `these files are ${files.store.M}, and only the pictures can be more or fewer`,
        );
      this.files = await this.replaced(files, setup.storeFor(shapeOf(settings)), settings);
      this.files.watch(this.isWatched);
    });
  }

  private change(job: () => Promise<void>): Promise<void> {
    return this.changes(async () => {
      this.isChanging = true;
      this.changed();
      await job().finally(() => {
        this.isChanging = false;
        this.changed();
      });
    });
  }

  /** The old servers stop only once the new ones run, so a failure leaves all as it was. */
  private async replaced(old: Engine, store: PageStore, settings: Settings): Promise<Engine> {
    const next = this.engineFor(store, settings);
    await next.start();
    await old.stop();
    return next;
  }

  private sendSoon(): void {
    if (this.isDue || !this.isWatched) return;
    this.isDue = true;
    const send = (): void => {
      this.isDue = false;
      this.onState(this.state());
    };
    after(FRAME_MS, send);
  }

  private async poll(): Promise<void> {
    this.isStale = false;
    if (await this.files.servers?.poll()) this.sendSoon();
    if (this.isStale && this.isWatched) after(POLL_MS, () => this.poll());
    else this.isPolling = false;
  }
}
