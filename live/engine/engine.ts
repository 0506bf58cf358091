/**
 * The engine for one store of files. It carries out the visitor's actions by making real retrievals from
 * real servers, and keeps the state that the page draws (state.ts has both). The host (host.ts) provides
 * the servers, and playground.ts holds the page's engines.
 *
 * "Play" is the page's Play button: random files are retrieved one after another, so that the rate
 * and the leakage can be measured.
 */

import { InputError, messageOf, requireInteger } from "../../shared/errors.ts";
import { requireFolder } from "../../shared/formats/manifest.ts";
import { times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { shellLine } from "../../shared/text.ts";
import type { AttemptOptions } from "../../simulator/run/session.ts";
import type { Attempt } from "../../simulator/run/tally.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import { flagsOf } from "./controls.ts";
import { CurrentPlan } from "./current-plan.ts";
import { isOpen, lineFigures, measuredFigures } from "./figures.ts";
import { Games } from "./games.ts";
import type { Host, PageStore } from "./host.ts";
import { queue } from "./queue.ts";
import { ServerControl } from "./server-control.ts";
import { freshSeed, openSession } from "./session.ts";
import type { Settings } from "./settings.ts";
import type { EngineAction, State, Tosses } from "./state.ts";
import { PREVIEW_BYTES, Views } from "./views.ts";

/** How many of the latest faults the page lists. */
const LOG_LINES = 4;
/** The wait between two retrievals of play, so that play does not take all of the processor. */
const PAUSE_MS = 10;
/** How many of the latest tosses of the coin the page shows. */
const TOSSES_SHOWN = 24;
const NO_TOSSES: Tosses = { latest: [], open: 0, all: 0 };

/** The part of the state that the engine keeps itself. `state()` gathers the rest. */
type Shown = Pick<State, "log" | "isPlaying" | "isFetching" | "latest" | "fetched">;

export class Engine {
  readonly views: Views;
  /** Undefined until the servers have started. */
  servers: ServerControl | undefined;
  private shown: Shown;
  private readonly games: Games;
  private readonly current: CurrentPlan;
  /**
   * Retrievals and changes of settings queue apart, so a new budget never waits for a slow
   * retrieval.
   */
  private readonly retrievalQueue = queue();
  private readonly settingsQueue = queue();
  private isWatched = false;
  private isLooping = false;
  private readonly tosses = new WeakMap<Strategy, Tosses>();
  /** What it took to find the servers and get the manifest. */
  private manifestBytes = 0;

  /** `onChange` is called whenever the state may have changed. */
  constructor(
    readonly store: PageStore,
    settings: Settings,
    private readonly host: Host,
    private readonly onChange: () => void,
  ) {
    this.current = new CurrentPlan(store, host.solver, settings, (problem) =>
      problem ? this.log(problem) : this.onChange(),
    );
    this.views = new Views(store);
    this.games = new Games(store.M, this.views, seededRandom(freshSeed()));
    this.shown = {
      latest: { number: 0, files: this.views.window(store.M >> 1), kind: "sums", grids: [] },
      log: [],
      isPlaying: false,
      isFetching: false,
    };
  }

  /** Starts the servers and connects to them. Until then the page shows them as starting. */
  async start(): Promise<void> {
    const { host, store, current } = this;
    const hosted = await store.start();
    const session = await openSession(host, hosted, current.planner, store.M, (line) =>
      this.log(line),
    );
    this.manifestBytes = session.cluster.wireBytes;
    this.servers = new ServerControl(hosted, session, this.onChange);
    await this.replan();
  }

  /** Lets a retrieval that is under way end, and then stops the servers. */
  stop(): Promise<void> {
    this.watch(false);
    return this.retrievalQueue(async () => this.servers?.stop());
  }

  get settings(): Settings {
    return this.current.settings;
  }

  /** Tells the engine whether any page is open. Play rests while none is. */
  watch(isWatched: boolean): void {
    this.isWatched = isWatched;
    void this.play();
  }

  /**
   * Carries out one action. An action that is not possible now throws InputError, and changes
   * nothing.
   */
  async act(action: EngineAction): Promise<void> {
    const { games, store } = this;
    if ("file" in action) requireInteger("file", action.file ?? 0, 0, store.M - 1);
    if ("server" in action) requireInteger("server", action.server, 1, store.N);
    switch (action.do) {
      case "set":
        return this.settingsQueue(() => this.set(action.settings));
      case "play":
        if (action.on) this.requireUsable();
        this.show({ isPlaying: action.on });
        return void this.play();
      case "fetch":
        return this.fetch(action.file);
      case "kill":
        return this.requireServers().kill(action.server);
      case "lie":
      case "mend":
        return this.retrievalQueue(async () => {
          await this.requireServers().restart(action.server, action.do === "lie");
          this.show({ log: [] });
          await this.replan();
        });
      case "ask":
        return this.retrieve({}, (attempt) => games.ask(attempt), true);
      case "guess":
        games.guess(action.file);
        return this.onChange();
      case "repeat":
        for (let done = 0; done < action.times; done++)
          await this.retrieve({ wanted: action.file }, (attempt) => games.repeat(attempt));
        return;
      case "forget":
        games.repeats = undefined;
        return this.onChange();
      case "link":
        return this.link(action.servers);
    }
  }

  state(): State {
    const { M, N, K, field, layout, flags: ofStore } = this.store;
    const { servers, shown } = this;
    const { settings, choices, curve, strategy, figures } = this.current;
    const { game, scores, repeats, linked } = this.games;
    const phase = servers?.session.tally.phases.findLast((one) => one.strategy === strategy);
    const flags = flagsOf(settings);
    return {
      M,
      N,
      K,
      field,
      paddedBytes: layout.isPacked ? undefined : layout.paddedBytes(0),
      ...shown,
      settings,
      choices,
      curve,
      game,
      scores,
      repeats,
      linked,
      commands: {
        simulate: shellLine([
          "wpir",
          "simulate",
          ...ofStore.simulate,
          ...flags,
          "--out",
          "results",
        ]),
        live: shellLine(["wpir", "live", ...ofStore.live, ...flags]),
      },
      blocked: this.whyBlocked(),
      servers: servers?.cards() ?? times(N, (at) => ({ index: at + 1, status: "starting" })),
      ...figures,
      measured: phase && measuredFigures(phase),
      tosses: (strategy && this.tosses.get(strategy)) ?? NO_TOSSES,
    };
  }

  private show(changes: Partial<Shown>): void {
    this.shown = { ...this.shown, ...changes };
    this.onChange();
  }

  private log(line: string): void {
    this.show({ log: [...this.shown.log, line].slice(-LOG_LINES) });
  }

  /** Why no retrieval can be made now, or undefined if one can. */
  private whyBlocked(): string | undefined {
    if (!this.servers) return "The servers are starting.";
    const [{ K }, { length }] = [this.store, this.servers.usable()];
    if (length >= K) return undefined;
    return `The files need ${K} servers, and only ${length} can be used. Bring one back.`;
  }

  private requireServers(): ServerControl {
    if (!this.servers) throw new InputError(this.whyBlocked());
    return this.servers;
  }

  private requireUsable(): ServerControl {
    const reason = this.whyBlocked();
    if (reason) throw new InputError(reason);
    return this.servers!;
  }

  /** A new planner means a new policy, under which the games start again. */
  private async set(changes: Partial<Settings>): Promise<void> {
    const { current } = this;
    const { planner } = current;
    await current.set(changes);
    if (planner !== current.planner) this.games.reset();
    await this.replan();
  }

  private async replan(): Promise<void> {
    if (this.servers) await this.current.applyTo(this.servers.session);
    this.onChange();
  }

  /**
   * Queues one retrieval, counts it, and hands it to `use`. Throws if no query could be sent. With
   * `isSecret` it does not become the state's `latest`, because that would tell the page the wanted
   * file before the visitor has guessed it.
   */
  private retrieve(
    options: AttemptOptions,
    use?: (attempt: Attempt) => void,
    isSecret?: boolean,
  ): Promise<void> {
    return this.retrievalQueue(async () => {
      const { session } = this.requireUsable();
      const { planner, cluster } = session;
      const { servers } = cluster;
      const attempt = await session.attempt(options);
      // The measured leakage assumes that the wanted file is uniformly random. A file that the visitor
      // chose is not, so its retrieval is left out of that measurement.
      session.tally.record(attempt, options.wanted === undefined);
      // The client replaces this list when it drops a server, and fewer servers need a new strategy.
      if (servers !== cluster.servers) await this.replan();
      if (attempt.rounds.length === 0) throw new Error(attempt.failure);
      // A game's scores hold for one policy, so a game ignores a retrieval that began under an earlier
      // one. The visitor's own fetch, which is traced, is always shown.
      if (options.isTraced || planner === this.current.planner) use?.(attempt);
      if (!isSecret) this.countToss(attempt);
      this.show(isSecret ? {} : { latest: this.views.scene(attempt) });
    });
  }

  private countToss(attempt: Attempt): void {
    const { strategy, figures } = this.current;
    if (!strategy || strategy !== attempt.strategy || figures.plan?.leaksBy !== "coin") return;
    const [{ latest, open, all }, toss] = [this.tosses.get(strategy) ?? NO_TOSSES, isOpen(attempt)];
    this.tosses.set(strategy, {
      latest: [...latest, toss].slice(-TOSSES_SHOWN),
      open: open + Number(toss),
      all: all + 1,
    });
  }

  /**
   * A retrieval that the visitor asked for, of a random file if `wanted` is undefined. It is
   * traced, which means that its sums are kept so that the page can show the decoding step by step.
   */
  private async fetch(wanted: number | undefined): Promise<void> {
    const { session } = this.requireUsable();
    const [{ line }, { manifest, layout }] = [session, session.cluster];
    const head = new Uint8Array(PREVIEW_BYTES);
    /** Keeps the first bytes of the wanted file. Writes without `own` only take up time, and are ignored. */
    function write(bytes: Uint8Array, offset: number, own?: number): void {
      if (own !== undefined && offset < head.length)
        head.set(bytes.subarray(0, head.length - offset), offset);
    }
    this.show({ isFetching: true, log: [] });
    await this.retrieve({ wanted, isTraced: true, write }, (attempt) => {
      const fetched = this.views.fetched(
        attempt,
        head,
        requireFolder(manifest).files[attempt.wanted]!.sha256,
      );
      this.show({
        fetched: {
          ...fetched,
          line: line && lineFigures(line, attempt, layout, this.manifestBytes),
        },
      });
    }).finally(() => this.show({ isFetching: false }));
  }

  /** A retrieval after which two servers collude, by comparing their queries. */
  private link(indices: readonly [number, number]): Promise<void> {
    const usable = this.requireUsable().usable();
    if (indices[0] === indices[1] || !indices.every((index) => usable.includes(index)))
      throw new InputError(`link two different servers that are in use: ${usable.join(", ")}`);
    return this.retrieve({}, (attempt) => this.games.link(attempt, indices));
  }

  /**
   * Retrieves random files for as long as Play is on and a page is open. Only one loop runs at a
   * time.
   */
  private async play(): Promise<void> {
    if (this.isLooping) return;
    this.isLooping = true;
    while (this.shown.isPlaying && this.isWatched) {
      await this.retrieve({}).catch((error) => {
        this.show({ isPlaying: false });
        if (!(error instanceof InputError)) this.log(messageOf(error));
      });
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
      // Wait for any change of settings. Going on would slow the solver, and the counts made under the
      // old settings are about to be discarded.
      await this.settingsQueue(async () => {});
    }
    this.isLooping = false;
  }
}
