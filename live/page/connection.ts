/**
 * The only part of the live page that talks to the engine, wherever that runs. The exported signals redraw
 * the page when they change.
 */

import { type Signal, signal } from "@preact/signals";
import { messageOf } from "../../shared/errors.ts";
import type { Settings } from "../engine/settings.ts";
import type { Action, FileCard, PageState } from "../engine/state.ts";

/** The way to the engine: by HTTP in live/processes/page.ts, and by plain calls in live/workers/page.ts. */
export interface Backend {
  /** The page is one file, and its servers are Web Workers. */
  readonly isExported: boolean;
  /** Settings in the address may be applied without asking. */
  readonly isAddressTrusted: boolean;
  /** Rejects if the servers cannot be started. */
  readonly starting?: Promise<void>;
  /** Rejects with the reason if the action is refused. */
  act(action: Action): Promise<void>;
  findFiles(name: string): Promise<FileCard[]>;
  /** Passes on every state until the returned function is called. */
  listen(onState: (state: PageState) => void): () => void;
  /** The exported page, with the settings in force. */
  exportPage(): Promise<string>;
}

export let backend: Backend;

/** The engine's latest state. Undefined until the first has arrived. */
export const live: Signal<PageState | undefined> = signal();
/** True while `wpir live` cannot be reached. */
export const isCutOff: Signal<boolean> = signal(false);
/** Why the latest action was refused, or "" if it was not. */
export const refusal: Signal<string> = signal("");

export function showRefusal(error: unknown): void {
  refusal.value = messageOf(error);
}

export async function act(action: Action): Promise<void> {
  await backend.act(action).then(() => {
    refusal.value = "";
  }, showRefusal);
}

/** Changes settings, and resolves once all changes so far have been sent and answered. */
export type Setter = (changes: Partial<Settings>) => Promise<void>;

/** Changes made while a request is under way are merged into the next, so a slider builds no backlog. */
function setterFor(action: "set" | "set example"): Setter {
  let unsent: Partial<Settings> | undefined;
  let sending: Promise<void> | undefined;
  return (changes) => {
    unsent = { ...unsent, ...changes };
    sending ??= (async (): Promise<void> => {
      while (unsent) {
        const settings = unsent;
        unsent = undefined;
        await act({ do: action, settings });
      }
      sending = undefined;
    })();
    return sending;
  };
}

export const set: Setter = setterFor("set");
export const setExample: Setter = setterFor("set example");

/**
 * Receives the state while the tab is visible. A browser opens at most six connections to one
 * origin, so a hidden tab closes its stream to leave room for other tabs.
 */
export function connect(given: Backend): void {
  backend = given;
  backend.starting?.catch(showRefusal);
  let stop: (() => void) | undefined;
  function follow(): void {
    stop?.();
    stop = document.hidden
      ? undefined
      : backend.listen((state) => {
          live.value = state;
        });
  }
  document.addEventListener("visibilitychange", follow);
  follow();
}
