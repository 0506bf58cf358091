/** What a chapter of the live page consists of, and what several chapters share. main.tsx lists them. */

import type { Signal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import type { PageState, State } from "../../engine/state.ts";
import { act } from "../connection.ts";
import { Diagram, type DiagramContent } from "../diagram.tsx";
import { focusNext } from "../focus.ts";
import { Button } from "../parts.tsx";

export interface PageProps {
  readonly state: PageState;
}

/** One thing to try: its words and controls, and the picture that shows their effect. */
export interface Chapter {
  /** Names the chapter in the page's address, after the #. */
  readonly id: string;
  readonly title: string;
  readonly Panel: (props: PageProps) => VNode;
  readonly Picture: (props: PageProps) => VNode;
  /** What its store is, if that is not the main one. */
  readonly summary?: string;
}

/** Asks the engine to retrieve this file, or a random one. */
export const fetchFile = (file?: number): void => void act({ do: "fetch", file });

/** The usual content of the diagram: the latest retrieval, and files that are retrieved when pressed. */
export const latestView = ({ latest }: State): DiagramContent => ({
  scene: latest,
  pick: ["Fetch", fetchFile],
});

export const diagramOf =
  (view: (state: State) => DiagramContent): Chapter["Picture"] =>
  ({ state }: PageProps): VNode => <Diagram state={state} {...view(state)} />;

interface StepperProps {
  /** The step on show, from 0. */
  readonly step: Signal<number>;
  readonly titles: readonly string[];
  readonly children: ComponentChildren;
}

/** One step of several. A step may mark a control with `data-start`, which then gets the focus. */
export function Stepper({ step, titles, children }: StepperProps): VNode {
  function move(by: number): void {
    step.value += by;
    const isLast = step.value === titles.length - 1;
    focusNext(
      ".step [data-start]",
      isLast ? ".next" : by > 0 || step.value === 0 ? ".forward" : ".back",
    );
  }
  return (
    <>
      <div class="step" aria-live="polite">
        <h2>
          Step {step.value + 1} of {titles.length}: {titles[step.value]}
        </h2>
        {children}
      </div>
      <div class="row">
        <Button class="back" isOff={step.value === 0} onClick={() => move(-1)}>
          Back
        </Button>
        <Button
          class="main forward"
          isOff={step.value === titles.length - 1}
          onClick={() => move(1)}
        >
          Forward
        </Button>
      </div>
    </>
  );
}
