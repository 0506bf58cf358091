/**
 * The entry point of the page that `wpir live` serves, whose engine runs in that process (http-server.ts).
 * The state arrives as server-sent events, and actions leave as POST requests.
 */

import type { Action, FileCard, PageState } from "../engine/state.ts";
import { isCutOff } from "../page/connection.ts";
import { showPage } from "../page/main.tsx";

/** It rejects with the engine's message if that refuses. */
async function ask(path: string, init?: RequestInit): Promise<Response> {
  const reply = await fetch(path, init).catch((error) => {
    isCutOff.value = true;
    throw error;
  });
  if (!reply.ok) throw new Error((await reply.json()).message);
  return reply;
}

showPage({
  isExported: false,
  isAddressTrusted: document.body.hasAttribute("data-trusted-address"),
  async act(action: Action): Promise<void> {
    const headers = { "content-type": "application/json" };
    await ask("/action", { method: "POST", headers, body: JSON.stringify(action) });
  },
  findFiles: async (name: string): Promise<FileCard[]> =>
    (await ask(`/files?${new URLSearchParams({ name })}`)).json(),
  listen(onState: (state: PageState) => void): () => void {
    const events = new EventSource("/events");
    events.onmessage = ({ data }): void => {
      onState(JSON.parse(data));
      isCutOff.value = false;
    };
    events.onerror = (): void => {
      isCutOff.value = true;
    };
    return () => events.close();
  },
  exportPage: async (): Promise<string> => (await ask("/export")).text(),
});
