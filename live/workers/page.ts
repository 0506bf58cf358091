/** The entry point of the exported page, which runs the engine itself. */

import { exportedPage } from "../engine/exported.ts";
import { Playground } from "../engine/playground.ts";
import { pictureStore } from "../engine/samples.ts";
import type { Settings } from "../engine/settings.ts";
import { type Action, type FileCard, type PageState, parseAction } from "../engine/state.ts";
import { showPage } from "../page/main.tsx";
import { workerHost } from "./host.ts";
import { browserSolver, type Solved } from "./solver.ts";

/** The build fills these in. */
declare const SERVER_SCRIPT: string;
declare const SOLVED: Solved;

const partOf = (id: string): string => document.getElementById(id)!.textContent;

const host = workerHost(SERVER_SCRIPT, browserSolver(SOLVED));
const settings: Settings = JSON.parse(partOf("settings"));
const playground = new Playground(
  { settings, storeFor: (shape) => pictureStore(host, shape) },
  host,
);

showPage({
  isExported: true,
  isAddressTrusted: true,
  starting: playground.start(),
  act: async (action: Action): Promise<void> => playground.act(parseAction(action)),
  findFiles: async (name: string): Promise<FileCard[]> => playground.files.views.find(name),
  listen(onState: (state: PageState) => void): () => void {
    playground.onState = onState;
    onState(playground.state());
    playground.watch(true);
    return () => playground.watch(false);
  },
  async exportPage(): Promise<string> {
    const parts = {
      script: partOf("script"),
      style: partOf("style"),
      licences: partOf("licences"),
    };
    return exportedPage(parts, playground.files.settings);
  },
});
