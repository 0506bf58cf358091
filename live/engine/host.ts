/**
 * What the engine of the live page needs from the place where it runs: servers, a way to reach them,
 * and an optimiser that works in the background. live/processes/host.ts provides these with
 * operating-system processes and Node's threads. The engine knows them only by these interfaces.
 */

import type { OpenLink } from "../../client/transport/link.ts";
import type { Budget } from "../../theory/strategy/budget.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { State } from "./state.ts";

/** A host is made for one store. */
export interface Host {
  /** Encodes the store and starts a server for each shard. Resolves once all of them listen. */
  startServers(): Promise<HostedServers>;
  /** Opens a connection to a server's address. It must obey the session's emulated line, if any. */
  readonly openLink: OpenLink;
  /** Each call starts another solver, which can work at the same time as the earlier ones. */
  startSolver(): BackgroundSolver;
}

export interface HostedServers {
  /** The servers' addresses when they first started. */
  readonly urls: readonly string[];
  /** The password that the servers ask of a client, if they ask for one. */
  readonly token?: string;
  /** Servers are numbered from 1, so server n is `servers[n - 1]`. `restart` replaces an entry. */
  readonly servers: readonly HostedServer[];
  /** Replaces a server by a new one at a new address. A lying one changes a symbol of every answer. */
  restart(index: number, isLying: boolean): Promise<HostedServer>;
  stop(): Promise<void>;
}

export interface HostedServer {
  /** Resolves once the server listens. */
  readonly url: Promise<string>;
  /** Resolves once the server has ended, for whatever reason. */
  readonly gone: Promise<unknown>;
  /** Its process id, if it is a process. */
  readonly pid?: number;
  readonly isRunning: boolean;
  readonly isListening: boolean;
  readonly isLying: boolean;
  /** Ends it with no warning, as a crash would. */
  kill(): Promise<void>;
}

/** The optimiser, run where it cannot hold up the page. `scheme` is a scheme's name or "auto". */
export interface BackgroundSolver {
  /** True if it would begin a new job at once. */
  readonly isFree: boolean;
  strategy(scheme: string, setting: Setting, budget: Budget): Promise<Strategy>;
  curve(scheme: string, setting: Setting): Promise<State["curve"]>;
}
