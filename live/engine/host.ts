/**
 * What the engine of the live page needs from the place where it runs: servers, a way to reach them,
 * and an optimiser. live/processes/ provides these with operating-system processes and Node's threads,
 * and live/workers/ with a browser's Web Workers. The engine knows them only by these interfaces.
 */

import type { Platform } from "../../client/retrieval/platform.ts";
import type { Layout } from "../../shared/formats/layout.ts";
import type { Manifest } from "../../shared/formats/manifest.ts";
import type { Store } from "../../shared/formats/store.ts";
import type { Dimensions } from "../../shared/shape.ts";
import type { Scheme } from "../../theory/schemes/scheme.ts";
import type { Budget } from "../../theory/strategy/budget.ts";
import type { Setting } from "../../theory/strategy/setting.ts";
import type { Strategy } from "../../theory/strategy/strategy.ts";
import type { State } from "./state.ts";

/** A store that was encoded in memory. `data` is each shard's. */
export interface Encoded {
  readonly manifest: Manifest;
  readonly store: Store;
  readonly data: readonly Uint8Array[];
}

export interface Host {
  /** Starts a server for each shard. Resolves once all of them listen. */
  serve(encoded: Encoded): Promise<HostedServers>;
  /** How the client reaches those servers. */
  readonly platform: Platform;
  readonly solver: Solver;
}

/** A store of files that the page can show. */
export interface PageStore extends Dimensions {
  readonly field: number;
  readonly layout: Layout;
  readonly files: readonly { readonly name: string; readonly size: number }[];
  /** The files' contents, where the page may show them before they are fetched. */
  readonly contents?: readonly Uint8Array[];
  /** It is the paper's example, whose files are two numbers each. */
  readonly isExample?: boolean;
  /** The flags that give these files to `wpir simulate` and to `wpir live`, word by word. */
  readonly flags: Readonly<Record<keyof State["commands"], readonly string[]>>;
  start(): Promise<HostedServers>;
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

/** The optimiser. Where a scheme is given by its name, that may be "auto". */
export interface Solver {
  /** Why it cannot solve this scheme while a visitor waits, if it cannot. */
  whyNot(scheme: Scheme, setting: Setting): string | undefined;
  strategy(scheme: string, setting: Setting, budget: Budget): Promise<Strategy>;
  curve(scheme: string, setting: Setting): Promise<State["curve"]>;
}
