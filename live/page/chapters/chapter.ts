import type { VNode } from "preact";
import type { State } from "../../engine/state.ts";
import { act } from "../connection.ts";
import type { DiagramContent } from "../diagram.tsx";
import type { Props } from "../parts.tsx";

/** One thing to try: its words and controls, and what the diagram shows beside them. */
export interface Chapter {
  /** In the address, after the #. */
  readonly id: string;
  readonly title: string;
  readonly Panel: (props: Props) => VNode;
  readonly view: (state: State) => DiagramContent;
}

export const fetchFile = (file?: number): void => void act({ do: "fetch", file });

export const latestView = ({ latest }: State): DiagramContent => ({
  scene: latest,
  pick: ["Fetch", fetchFile],
});
