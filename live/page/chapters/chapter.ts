/**
 * What a chapter of the live page consists of, and what several chapters share. main.tsx lists
 * them.
 */

import type { VNode } from "preact";
import type { State } from "../../engine/state.ts";
import { act } from "../connection.ts";
import type { DiagramContent } from "../diagram.tsx";
import type { Props } from "../parts.tsx";

/** One thing to try: its words and controls, and what the diagram shows beside them. */
export interface Chapter {
  /** Names the chapter in the page's address, after the #. */
  readonly id: string;
  readonly title: string;
  readonly Panel: (props: Props) => VNode;
  readonly view: (state: State) => DiagramContent;
}

/** Asks the engine to retrieve this file, or a random one. */
export const fetchFile = (file?: number): void => void act({ do: "fetch", file });

/** The usual diagram: it shows the latest retrieval, and pressing a file retrieves that file. */
export const latestView = ({ latest }: State): DiagramContent => ({
  scene: latest,
  pick: ["Fetch", fetchFile],
});
