/**
 * The diagram of the live page. It shows the client, a row of files, and a box for each server. A
 * box holds that server's query, with each column under its file. A wire joins the client to each
 * server, and is thicker the longer the answer was. The open chapter decides which retrieval is
 * shown. It has really ended by then, and its messages are shown travelling afterwards, slowly enough to follow.
 */

import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { largest } from "../../shared/numbers.ts";
import { showBytes, showCount } from "../../shared/text.ts";
import type { FileCard, QueryGrid, Scene, ServerCard } from "../engine/state.ts";
import { Button, Preview, type Props } from "./parts.tsx";

/** How far a retrieval has come: its queries have gone out, its answers have come back, or it is decoded. */
export type Stage = "asked" | "answered" | "decoded";

/** The time that a message takes on the screen. diagram.css has the same. */
const FLIGHT_MS = 600;

/** Takes each new retrieval through its stages, unless the visitor has asked for less motion. */
function useStage(number: number, isShownAtOnce: boolean): Stage {
  const [reached, setReached] = useState({ number, stage: "decoded" as Stage });
  const isStill = isShownAtOnce || number === 0 || matchMedia("(prefers-reduced-motion)").matches;
  useEffect(() => {
    if (reached.number === number) return;
    const stages = isStill ? (["decoded"] as const) : (["asked", "answered", "decoded"] as const);
    const timers = stages.map((stage, at) =>
      setTimeout(() => setReached({ number, stage }), at * FLIGHT_MS),
    );
    return () => timers.forEach(clearTimeout);
  }, [number]);
  return isStill ? "decoded" : reached.number === number ? reached.stage : "asked";
}

/** What a chapter asks the diagram to show. */
export interface DiagramContent {
  readonly scene: Scene;
  /** For a chapter that goes through the stages by hand. */
  readonly stage?: Stage;
  /** A file is one stripe, so a query ticks it, and gives no number. */
  readonly hasTicks?: boolean;
  /**
   * Makes the files buttons: a verb for their labels, such as "Fetch", and what pressing one does.
   */
  readonly pick?: readonly [verb: string, (file: number) => void];
  /**
   * The visitor plays a server, so a query missing from the scene is hidden, and was not left
   * unsent.
   */
  readonly isPartial?: boolean;
  /** For each of the scene's files, a probability to draw as a bar above it. */
  readonly bars?: readonly number[];
  /** What to show beside a server's query, in place of the size of its answer. */
  readonly answerOf?: (server: number) => ComponentChildren;
  /** Buttons to show beside a server's name. */
  readonly toolsOf?: (server: ServerCard) => ComponentChildren;
}

interface DiagramProps extends Props, DiagramContent {}

const statusOf = ({ status, isDropped }: ServerCard): string =>
  ({
    starting: "starting…",
    up: isDropped ? "✕ left out" : "",
    lying: isDropped ? "✕ caught lying" : "⚠ lying",
    dead: "✕ dead",
  })[status];

function Files({ state, scene, pick, bars }: DiagramProps): VNode {
  function tile(card: FileCard, at: number): VNode {
    const { file, name, picture } = card;
    const face = picture ? (
      <img src={picture} alt={name} />
    ) : card.numbers ? (
      <b class={`file${file}`}>{name}</b>
    ) : (
      <span>{name.split("/").at(-1)}</span>
    );
    return (
      <li key={at} class={file === scene.wanted?.file ? "wanted" : undefined} title={name}>
        {bars && (
          <span class="bar">
            <small>{Math.round(100 * bars[at]!)}</small>
            <i style={{ height: `${3 * bars[at]!}rem` }} />
          </span>
        )}
        {pick ? (
          <Button
            class="tile"
            label={`${pick[0]} ${name}`}
            isOff={state.blocked !== undefined}
            onClick={() => pick[1](file)}
          >
            {face}
          </Button>
        ) : (
          <div class="tile">{face}</div>
        )}
      </li>
    );
  }
  const { length } = scene.files;
  return (
    <div class="files">
      <ul aria-label="Files">{scene.files.map(tile)}</ul>
      <span class="note">
        {length < state.M
          ? `${length} of ${showCount(state.M)} files`
          : scene.grids.length > 0 && "answer"}
      </span>
    </div>
  );
}

/** Stripes count from 0, as in the paper and the report, and have one of four colours. */
function QueryTable({ grid, scene, hasTicks }: DiagramContent & { grid: QueryGrid }): VNode {
  function cell(entry: number | null, at: number): VNode {
    const tint = scene.kind === "linear" ? "number" : `piece${entry! % 4}`;
    const isWanted = scene.files[at]!.file === scene.wanted?.file;
    return (
      <td key={at} class={isWanted ? "wanted" : undefined}>
        <span class={entry === null ? "none" : tint}>
          {entry === null ? "·" : hasTicks ? "✓" : entry}
        </span>
      </td>
    );
  }
  return (
    <table class="query" aria-label={`The query to server ${grid.server}`}>
      <tbody>
        {grid.rows.map((row, at) => (
          <tr key={at}>{row.map(cell)}</tr>
        ))}
      </tbody>
    </table>
  );
}

function ServerBox({ server, ...view }: DiagramProps & { server: ServerCard }): VNode {
  const { scene, stage, isPartial, answerOf, toolsOf } = view;
  const grid = scene.grids.find((one) => one.server === server.index);
  const idle =
    scene.number === 0 ? "waiting for a query" : isPartial ? "hidden from you" : "not asked";
  const isOut = server.status === "dead" || server.isDropped;
  return (
    <li
      class={`server ${server.status}${isOut ? " out" : ""}`}
      aria-label={`Server ${server.index}`}
    >
      <b class="label">
        <span>Server </span>
        {server.index}
      </b>
      <div class="title">
        {statusOf(server) && <span class="status">{statusOf(server)}</span>}
        {grid && grid.height > grid.rows.length && (
          <span class="note">
            {grid.rows.length} of {grid.height} rows
          </span>
        )}
        {toolsOf && <span class="tools">{toolsOf(server)}</span>}
      </div>
      {!grid ? (
        <p class="idle">{idle}</p>
      ) : scene.kind === "whole" ? (
        <p class="idle">
          {grid.answerBytes > 0
            ? `asked for whole files: ${showBytes(grid.answerBytes)}`
            : "not asked"}
        </p>
      ) : (
        <QueryTable key={scene.number} grid={grid} {...view} />
      )}
      <div class="answer">
        {grid &&
          stage !== "asked" &&
          scene.kind !== "whole" &&
          (answerOf?.(grid.server) ?? showBytes(grid.answerBytes))}
      </div>
    </li>
  );
}

/**
 * `path` gives the SVG path from the client to a server whose middle is at `y` percent of the
 * height. The diagram has two sets of wires, and the style sheet shows the one that suits the width
 * of the screen.
 */
function Wires({
  state,
  scene,
  stage,
  side,
  path,
}: DiagramProps & { side: string; path: (y: number) => string }): VNode {
  // The bytes of the thickest wire: 1/K of the file, which each of K servers would send with no
  // privacy, or the longest answer if that is longer.
  const full = largest([
    (scene.wanted?.size ?? 0) / state.K,
    1,
    ...scene.grids.map((grid) => grid.answerBytes),
  ]);
  function wire({ index }: ServerCard): VNode {
    const bytes = scene.grids.find(({ server }) => server === index)?.answerBytes ?? 0;
    const isUsed = bytes > 0 && stage !== "asked";
    return (
      <path
        key={index}
        class={isUsed ? "used" : undefined}
        d={path((100 * (index - 0.5)) / state.N)}
        stroke-width={isUsed ? 1.5 + (8 * bytes) / full : 1.5}
      />
    );
  }
  const isFlowing = state.isPlaying;
  const flying = scene.grids.filter(
    ({ answerBytes }) => stage === "asked" || (stage === "answered" && answerBytes > 0),
  );
  return (
    <div class={`wires ${side}${isFlowing ? " flowing" : ""}`}>
      <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
        {state.servers.map(wire)}
      </svg>
      {flying.map(({ server }) => (
        <i
          key={`${scene.number} ${stage} ${server}`}
          class={`message ${stage}`}
          style={{ "--y": `${(100 * (server - 0.5)) / state.N}%` }}
        />
      ))}
    </div>
  );
}

/**
 * Shows the wanted file. If the scene is the visitor's own retrieval, it also says whether the file
 * arrived.
 */
function Client({ state, scene, stage, isPartial }: DiagramProps): VNode {
  const isOwn = state.fetched?.scene.number === scene.number;
  const own = isOwn && stage === "decoded" ? state.fetched : undefined;
  const card = own?.card ?? scene.wanted;
  return (
    <div class="client">
      <b>{isPartial ? "Client" : "You"}</b>
      {card && stage === "decoded" && !own?.failure ? (
        <Preview card={card} />
      ) : (
        <span class="preview blank large">{own ? "✕" : "?"}</span>
      )}
      <span class="name">{card?.name}</span>
      <span class={own ? (own.failure ? "outcome bad" : "outcome good") : "outcome note"}>
        {own
          ? own.failure
            ? "✕ failed"
            : "✓ decoded"
          : { asked: "queries go out", answered: "answers come back", decoded: "" }[stage!]}
      </span>
    </div>
  );
}

export function Diagram(given: DiagramProps): VNode {
  const { state, scene, isPartial } = given;
  const timed = useStage(
    scene.number,
    state.isPlaying || isPartial === true || given.stage !== undefined,
  );
  const props = { ...given, stage: given.stage ?? timed };
  // The servers' boxes keep room for the most rows seen so far, so they do not jump about during play.
  const rows = useRef(2);
  rows.current = largest([
    state.isPlaying ? rows.current : 2,
    ...scene.grids.map((grid) => grid.rows.length),
  ]);
  return (
    <section
      class={`diagram ${props.stage}${scene.files.length > 12 ? " dense" : ""}`}
      style={{ "--files": scene.files.length, "--rows": rows.current }}
      aria-label="The client and the servers"
    >
      <Client {...props} />
      <Files {...props} />
      <Wires {...props} side="beside" path={(y) => `M0 50L100 ${y}`} />
      <Wires {...props} side="above" path={(y) => `M25 ${y}H100`} />
      <ol class="servers">
        {state.servers.map((server) => (
          <ServerBox key={server.index} server={server} {...props} />
        ))}
      </ol>
    </section>
  );
}
