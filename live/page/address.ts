/**
 * Keeps the chapter and the settings in the browser's address, so that they can be shared, and reads them
 * from there. Under `wpir live` it looks like "/?leakage=1#trade". A file may be opened from anywhere, so the
 * exported page keeps both in the fragment, as in "#trade?leakage=1".
 */

import { effect, type Signal, signal } from "@preact/signals";
import { DEFAULT_SETTINGS, type Settings } from "../engine/settings.ts";
import type { PageState } from "../engine/state.ts";
import { backend, live, refusal, set } from "./connection.ts";

/** WebKit throws if a page rewrites its address more than 100 times in 10 s. */
const REWRITE_MS = 250;

const fragment = (): string[] => location.hash.slice(1).split("?");

/** The open chapter's id, or "" if the address names none. */
export const chapterId: Signal<string> = signal(fragment()[0]!);

/**
 * Settings from an address that lacks the token. Any website could link to such an address, so they
 * are only offered to the visitor, and not applied until a click.
 */
export const offered: Signal<Partial<Settings> | undefined> = signal();

/** The shape is always given, since another copy of the page may have opened with another. */
function queryOf({ settings, mostFiles }: PageState): string {
  const isGiven = (key: string, value: unknown): boolean =>
    key === "M"
      ? mostFiles !== undefined
      : ["N", "K", "leakage"].includes(key) || value !== Reflect.get(DEFAULT_SETTINGS, key);
  const entries = Object.entries(settings).filter(([key, value]) => isGiven(key, value));
  return `?${new URLSearchParams(entries.map(([key, value]) => [key, String(value)]))}`;
}

/** The address to share. It never has the token. */
export function addressOf(state: PageState, chapter: string = ""): string {
  if (backend.isExported) return `${location.href.split("#")[0]}#${chapter}${queryOf(state)}`;
  return `${location.origin}/${queryOf(state)}${chapter && `#${chapter}`}`;
}

/**
 * The settings in the address, or undefined if it has none. Those that it lacks get their defaults, but for
 * the shape. A value that does not parse is passed on as text, so that the engine refuses it by name.
 */
function settingsInAddress(): Partial<Settings> | undefined {
  const query = new URLSearchParams(backend.isExported ? fragment()[1] : location.search);
  const given = [...query].filter(([key]) => Object.hasOwn(DEFAULT_SETTINGS, key));
  function parse(key: string, text: string): unknown {
    try {
      return typeof Reflect.get(DEFAULT_SETTINGS, key) === "string" ? text : JSON.parse(text);
    } catch {
      return text;
    }
  }
  const { M: _M, N: _N, K: _K, ...defaults } = DEFAULT_SETTINGS;
  const entries = given.map(([key, text]) => [key, parse(key, text)]);
  return given.length > 0 ? { ...defaults, ...Object.fromEntries(entries) } : undefined;
}

/** The entries of `settings` that differ from the settings in force. */
export const changesIn = (settings: Partial<Settings>, state: PageState): [string, unknown][] =>
  Object.entries(settings).filter(([key, value]) => value !== Reflect.get(state.settings, key));

export async function applyAddress(settings: Partial<Settings>): Promise<void> {
  offered.value = undefined;
  await set(settings);
  refusal.value &&= `The settings in the address were not used: ${refusal.value}`;
}

function rewrite(address: string): void {
  try {
    if (address !== location.href) history.replaceState(null, "", address);
  } catch {
    // A mail program's viewer may forbid it. The page works all the same.
  }
}

/** Called once, when the page opens. */
export async function followAddress(): Promise<void> {
  const asked = settingsInAddress();
  addEventListener("hashchange", () => {
    refusal.value = "";
    chapterId.value = fragment()[0]!;
    const pasted = backend.isExported && settingsInAddress();
    if (pasted) void applyAddress(pasted);
  });
  // Take the token out of the address bar, from where it could be copied by accident.
  if (!backend.isExported) rewrite(`/${location.hash}`);
  if (asked && backend.isAddressTrusted) await applyAddress(asked);
  else offered.value = asked;
  // After a reload the address has the settings in force, and there is nothing to ask.
  effect(() => {
    if (offered.value && live.value && changesIn(offered.value, live.value).length === 0)
      offered.value = undefined;
  });
  setInterval(() => live.value && rewrite(addressOf(live.value, fragment()[0])), REWRITE_MS);
}
