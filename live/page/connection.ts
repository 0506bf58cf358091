/**
 * The only part of the live page that talks to the engine. The state arrives as server-sent events,
 * and actions leave as POST requests. It also keeps the settings in the browser's address, so that
 * they can be shared, and reads them from there when the page opens. The exported signals redraw
 * the page when they change.
 */

import { effect, type Signal, signal } from "@preact/signals";
import { DEFAULT_SETTINGS, type Settings } from "../engine/settings.ts";
import type { Action, FileCard, State } from "../engine/state.ts";

/** The engine's latest state. Undefined until the first has arrived. */
export const live: Signal<State | undefined> = signal();
/** True while `wpir live` cannot be reached. */
export const isCutOff: Signal<boolean> = signal(false);
/** Why the latest action was refused, or "" if it was not. */
export const refusal: Signal<string> = signal("");

/**
 * Settings from an address that lacks the token. Any website could link to such an address, so they
 * are only offered to the visitor, and not applied until a click.
 */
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

/**
 * Changes settings, and resolves once all changes so far have been sent and answered. Only one
 * request is under way at a time. Changes made meanwhile are merged into the next, so dragging a
 * slider builds no backlog.
 */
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

/**
 * The address to share, such as "/?leakage=1&spare=2". It has the budget and every setting that
 * differs from its default, and never the token.
 */
export function addressOf(settings: Settings): string {
  const entries = Object.entries(settings)
    .filter(([key, value]) => key === "leakage" || value !== Reflect.get(DEFAULT_SETTINGS, key))
    .map(([key, value]) => [key, String(value)]);
  return `${location.origin}/?${new URLSearchParams(entries)}`;
}

/**
 * The settings in an address, with defaults for the rest, or undefined if it has none. A value that
 * does not parse is passed on as text, so that the engine refuses it and names the setting.
 */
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

/**
 * Receives the state while the tab is visible. A browser opens at most six connections to one
 * origin, so a hidden tab closes its stream to leave room for other tabs.
 */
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

/** The entries of `settings` that differ from the settings in force. */
export const changesIn = (settings: Settings, state: State): [string, unknown][] =>
  Object.entries(settings).filter(([key, value]) => value !== Reflect.get(state.settings, key));

export async function applyAddress(settings: Settings): Promise<void> {
  offered.value = undefined;
  await set(settings);
  refusal.value &&= `The settings in the address were not used: ${refusal.value}`;
}

/** Called once, when the page opens. */
export async function connect(): Promise<void> {
  const asked = settingsIn(new URLSearchParams(location.search));
  // Take the token out of the address bar, from where it could be copied by accident.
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
