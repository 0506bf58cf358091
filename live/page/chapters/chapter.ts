import type { VNode } from "preact";
import type { State } from "../../engine/state.ts";
import { act } from "../connection.ts";
import type { Props } from "../parts.tsx";
import type { View } from "../stage.tsx";

/** One thing to try: its words and controls, and what the stage shows beside them. */
export interface Chapter {
  /** In the address, after the #. */
  readonly id: string;
  readonly title: string;
  readonly Panel: (props: Props) => VNode;
  readonly view: (state: State) => View;
}

export const fetchFile = (file?: number): void => void act({ do: "fetch", file });

export const latestView = ({ latest }: State): View => ({
  scene: latest,
  pick: ["Fetch", fetchFile],
});
