/**
 * The engine of the live page. It carries out the visitor's actions by making real retrievals from
 * real servers, and keeps the state that the page draws (state.ts has both). The host (host.ts)
 * provides the servers. Whoever serves the page calls `act` for each action, and reads `state()`
 * after `onChange`.
 *
 * "Play" is the page's Play button: random files are retrieved one after another, so that the rate
 * and the leakage can be measured.
 */

import type { Contents } from "../../services/store/contents.ts";
import { InputError, messageOf, requireInteger } from "../../shared/errors.ts";
import { requireFolder } from "../../shared/formats/manifest.ts";
import { times } from "../../shared/numbers.ts";
import { seededRandom } from "../../shared/random.ts";
import { shellLine } from "../../shared/text.ts";
import { estimateOf } from "../../simulator/audit/judge-privacy.ts";
import { type AttemptOptions, Session } from "../../simulator/run/session.ts";
import type { Attempt } from "../../simulator/run/tally.ts";
import { secondsFor, trafficOf } from "../../theory/strategy/time.ts";
import { flagsOf } from "./controls.ts";
import { CurrentPlan } from "./current-plan.ts";
import { Games } from "./games.ts";
import type { Host, HostedServers } from "./host.ts";
import { ServerControl } from "./server-control.ts";
import type { Settings } from "./settings.ts";
import type { Action, State } from "./state.ts";
import { PREVIEW_BYTES, Views } from "./views.ts";

/** How many of the latest faults the page lists. */
const LOG_LINES = 4;
/** The wait between two retrievals of play, so that play does not take all of the processor. */
const PAUSE_MS = 10;
/**
 * The leakage is measured by simulated servers that guess the wanted file, and they are set up for
 * a run of some length. Play has no set length, so they are told this one. Retrievals beyond it
 * still count.
 */
const EXPECTED_RETRIEVALS = 2000;
/**
 * How many different queries a histogram of the privacy audit remembers. The page shows no histogram,
 * and the memory of a full-sized one would go on growing for minutes of play.
 */
const HISTOGRAM_CAP = 16;

export interface EngineSetup {
  readonly store: Contents;
  /** The files' contents, where the page may show them before they are fetched. */
  readonly contents?: readonly Uint8Array[];
  /** The start of the `wpir simulate` and `wpir live` commands for this store, word by word. */
  readonly commands: Readonly<Record<keyof State["commands"], readonly string[]>>;
  /** The settings with which the page opens. */
  readonly settings: Settings;
}

/** The part of the state that the engine keeps itself. `state()` gathers the rest. */
type Shown = Pick<State, "log" | "isPlaying" | "isFetching" | "latest" | "fetched">;

/** 31 unpredictable bits. The seed decides the secret file of each game, so it must not be guessable. */
const freshSeed = (): number => crypto.getRandomValues(new Uint32Array(1))[0]! >>> 1;

/** Makes a queue: each job starts once the one before it has ended, even if that one failed. */
function queue(): <T>(job: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (job) => {
    const result = last.then(job);
    last = result.catch(() => {});
    return result;
  };
}

export class Engine {
  /** Called whenever the state may have changed. */
  onChange: () => void = () => {};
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

  constructor(
    private readonly setup: EngineSetup,
    private readonly host: Host,
  ) {
    const { store, settings, contents } = setup;
    this.current = new CurrentPlan(store, host, settings, (problem) =>
      problem ? this.log(problem) : this.onChange(),
    );
    this.views = new Views(store.files, contents);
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
    const hosted = await this.host.startServers();
    try {
      await this.connect(hosted);
    } catch (error) {
      await hosted.stop();
      throw error;
    }
  }

  private async connect(hosted: HostedServers): Promise<void> {
    const options = {
      seed: freshSeed(),
      token: hosted.token,
      open: this.host.openLink,
      hidesAddresses: true,
      concurrency: 1,
      onWarning: (line: string): void => this.log(line),
    };
    const design = {
      M: this.setup.store.M,
      planned: EXPECTED_RETRIEVALS,
      histogramCap: HISTOGRAM_CAP,
    };
    const session = await Session.open(hosted.urls, this.current.planner, options, () => design);
    this.servers = new ServerControl(hosted, session, () => this.onChange());
    await this.replan();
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
  async act(action: Action): Promise<void> {
    const { games, setup } = this;
    if ("file" in action) requireInteger("file", action.file ?? 0, 0, setup.store.M - 1);
    if ("server" in action) requireInteger("server", action.server, 1, setup.store.N);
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
    const { store, commands } = this.setup;
    const { M, N, K, field, layout } = store;
    const { servers, shown } = this;
    const { settings, choices, curve, strategy } = this.current;
    const { game, scores, repeats, linked } = this.games;
    const phase = servers?.session.tally.phases.findLast((one) => one.strategy === strategy);
    const flags = flagsOf(settings);
    return {
      M,
      N,
      K,
      field,
      isPacked: layout.isPacked,
      ...shown,
      settings,
      choices,
      curve,
      game,
      scores,
      repeats,
      linked,
      commands: {
        simulate: shellLine([...commands.simulate, ...flags]),
        live: shellLine([...commands.live, ...flags]),
      },
      blocked: this.whyBlocked(),
      servers: servers?.cards() ?? times(N, (at) => ({ index: at + 1, status: "starting" })),
      plan: strategy && {
        scheme: strategy.scheme,
        rate: strategy.rate,
        leakageBits: strategy.figures.leakageBits,
        repeatLeakageBits: strategy.repeatLeakageBits,
      },
      measured: phase && {
        retrievals: phase.retrievals,
        rate: 1 / phase.cost,
        ...estimateOf(phase),
      },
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
    const [{ K }, { length }] = [this.setup.store, this.servers.usable()];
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
      this.show(isSecret ? {} : { latest: this.views.scene(attempt) });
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
      const predictedSeconds =
        line && secondsFor(line, trafficOf(attempt.strategy!, layout, attempt.wanted));
      this.show({
        fetched: {
          ...fetched,
          line: line && { name: line.name, predictedSeconds: predictedSeconds! },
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
