/** The page's one tie to the process: the state comes down as events, and actions go up. */

import { effect, type Signal, signal } from "@preact/signals";
import { DEFAULT_SETTINGS, type Settings } from "../engine/settings.ts";
import type { Action, FileCard, State } from "../engine/state.ts";

export const live: Signal<State | undefined> = signal();
export const isCutOff: Signal<boolean> = signal(false);
/** Why the latest action was refused. */
export const refusal: Signal<string> = signal("");

/** Settings from an address without the token. Any site can link to one, so they wait for a click. */
export const offered: Signal<Settings | undefined> = signal();

export async function act(action: Action): Promise<void> {
  try {
    const reply = await fetch("/action", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(action),
    });
    refusal.value = reply.ok ? "" : (await reply.json()).message;
  } catch {
    isCutOff.value = true;
  }
}

let unsent: Partial<Settings> | undefined;
let sending: Promise<void> | undefined;

/** One change is under way at a time. Those made meanwhile go together, so a drag never queues up. */
export function set(changes: Partial<Settings>): Promise<void> {
  unsent = { ...unsent, ...changes };
  sending ??= (async (): Promise<void> => {
    while (unsent) {
      const settings = unsent;
      unsent = undefined;
      await act({ do: "set", settings });
    }
    sending = undefined;
  })();
  return sending;
}

export async function findFiles(name: string): Promise<FileCard[]> {
  const reply = await fetch(`/files?${new URLSearchParams({ name })}`).catch(() => undefined);
  return reply?.ok ? reply.json() : [];
}

/** It has the budget and every setting that is not plain, and never the token. */
export function addressOf(settings: Settings): string {
  const entries = Object.entries(settings)
    .filter(([key, value]) => key === "leakage" || value !== Reflect.get(DEFAULT_SETTINGS, key))
    .map(([key, value]) => [key, String(value)]);
  return `${location.origin}/?${new URLSearchParams(entries)}`;
}

/** What does not parse is sent as it is, for the process to name. */
function settingsIn(query: URLSearchParams): Settings | undefined {
  const given = [...query].filter(([key]) => Object.hasOwn(DEFAULT_SETTINGS, key));
  function parse(key: string, text: string): unknown {
    try {
      return typeof Reflect.get(DEFAULT_SETTINGS, key) === "string" ? text : JSON.parse(text);
    } catch {
      return text;
    }
  }
  const entries = given.map(([key, text]) => [key, parse(key, text)]);
  return given.length > 0 ? { ...DEFAULT_SETTINGS, ...Object.fromEntries(entries) } : undefined;
}

/** A browser keeps six connections to one origin, so a hidden tab gives its stream up. */
function listen(): void {
  let events: EventSource | undefined;
  function follow(): void {
    events?.close();
    if (document.hidden) return;
    events = new EventSource("/events");
    events.onmessage = ({ data }): void => {
      live.value = JSON.parse(data);
      isCutOff.value = false;
    };
    events.onerror = (): void => {
      isCutOff.value = true;
    };
  }
  document.addEventListener("visibilitychange", follow);
  follow();
}

/** Those of `settings` that are not in force. */
export const changesIn = (settings: Settings, state: State): [string, unknown][] =>
  Object.entries(settings).filter(([key, value]) => value !== Reflect.get(state.settings, key));

export async function applyAddress(settings: Settings): Promise<void> {
  offered.value = undefined;
  await set(settings);
  refusal.value &&= `The settings in the address were not used: ${refusal.value}`;
}

export async function connect(): Promise<void> {
  const asked = settingsIn(new URLSearchParams(location.search));
  history.replaceState(null, "", `/${location.hash}`);
  if (asked && document.body.hasAttribute("data-trusted-address")) await applyAddress(asked);
  else offered.value = asked;
  listen();
  // After a reload the address has the settings in force, and there is nothing to ask.
  effect(() => {
    if (offered.value && live.value && changesIn(offered.value, live.value).length === 0)
      offered.value = undefined;
  });
  let shown = "";
  effect(() => {
    const address = live.value ? addressOf(live.value.settings) : "";
    if (address !== shown) history.replaceState(null, "", address + location.hash);
    shown = address;
  });
}
