/**
 * The chapter "How it works". It goes through the visitor's latest retrieval in four steps: the
 * queries, the answers, cancelling the other files, and assembling the wanted one. The numbers come
 * from the retrieval's trace, which holds the first symbols of each real sum. The page calls a
 * query a "grid", and a stripe a "piece".
 */

import { signal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { showBytes } from "../../../shared/text.ts";
import type { Trace, TraceCell } from "../../../simulator/audit/trace.ts";
import type { Fetched, State } from "../../engine/state.ts";
import type { DiagramContent } from "../diagram.tsx";
import { Figures, Name, Preview, type Props, Search, sentence } from "../parts.tsx";
import { type Chapter, fetchFile, latestView } from "./chapter.ts";

/** The step on show, from 0 (Ask) to 3 (Assemble). */
const step = signal(0);
/** The most subtractions that the third step lists. */
const SHOWN_SUMS = 6;

/** The first two symbols in hexadecimal: [10, 255, 3] gives "0a ff". */
const hex = (symbols: readonly number[]): string =>
  symbols
    .slice(0, 2)
    .map((symbol) => symbol.toString(16).padStart(2, "0"))
    .join(" ");

type StepProps = Props & { readonly fetched: Fetched };

function Ask({ state, fetched: { scene, card } }: StepProps): VNode {
  if (scene.kind === "whole")
    return (
      <p>
        You asked {state.K} servers for all that they hold. That hides <Name card={card} /> among
        the rest, and here it costs least.
      </p>
    );
  return (
    <>
      <p>
        Each server holds a coded share of every file, cut into pieces. You sent each a grid, with a
        column for each file.{" "}
        {scene.kind === "linear"
          ? "A cell is a number by which to multiply a piece, and they all look like noise. Each file's first is shown."
          : "A number names a piece, and a dot names none."}
      </p>
      <p>
        From server to server, only the column of <Name card={card} />{" "}
        {scene.kind === "linear" ? "breaks a hidden pattern" : "differs"}. But a server sees just
        its own grid, and not the frame that marks that column here.
      </p>
    </>
  );
}

const Answer = ({ fetched: { scene, answerBytes, trace } }: StepProps): VNode => (
  <>
    <p>
      {scene.kind === "whole"
        ? "Each sent its whole share of the store."
        : "For each row of its grid, a server added up the pieces that the row names, and sent back only the sum."}{" "}
      {trace && "The first two symbols of each sum stand beside its row."}
    </p>
    <p>
      The answers came to <b>{showBytes(answerBytes)}</b>.{" "}
      {scene.kind === "sums" && "A row of dots costs nothing."}
    </p>
  </>
);

/**
 * Lists answer − cover = share for the sums that include the wanted file. The cover is the other
 * files' part of the sum, and the share is that server's coded symbols of one stripe of the wanted
 * file.
 */
function Subtractions({ trace }: { trace: Trace }): VNode {
  const lines = trace.rows.flatMap((cells) =>
    cells.flatMap((cell, at) => (cell?.share ? [{ ...cell, server: trace.servers[at] }] : [])),
  );
  return (
    <table class="sums">
      <thead>
        <tr>
          <th>server</th>
          <th>answer</th>
          <th>− cover</th>
          <th>= yours</th>
        </tr>
      </thead>
      <tbody>
        {lines.slice(0, SHOWN_SUMS).map(({ server, answer, cover, share, stripe }) => (
          <tr key={`${server} ${stripe}`}>
            <td>{server}</td>
            <td>
              <code>{hex(answer)}</code>
            </td>
            <td>
              {cover ? (
                <s>
                  <code>{hex(cover)}</code>
                </s>
              ) : (
                "none"
              )}
            </td>
            <td>
              <code class={`piece${stripe! % 4}`}>{hex(share!)}</code> piece {stripe! + 1}
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Cancel({ state, fetched: { scene, trace } }: StepProps): VNode {
  if (scene.kind === "whole")
    return <p>Nothing was mixed, so nothing needs cancelling. You dropped the other files.</p>;
  if (scene.kind === "linear")
    return (
      <p>
        The answers to a row lie on one polynomial. You worked it out, and read it at points where
        no server stands. There the noise and the other files cancel, and a piece of your file is
        left.
      </p>
    );
  return (
    <>
      <p>
        {trace?.rows.flat().every((cell) => !cell?.cover) ? (
          "This time no other file was mixed in, so there is nothing to cancel. No download is cheaper."
        ) : (
          <>
            The other files' part of a sum is its <em>cover</em>. Where a row has one, {state.K} of
            the servers summed it alone. The code then tells you the cover at all the others, so you
            can take it away.
          </>
        )}{" "}
        {trace && (
          <span class="note">
            Symbols are in hex, and{" "}
            {state.field === 256 ? "subtracting is XOR" : `arithmetic is modulo ${state.field}`}.
          </span>
        )}
      </p>
      {trace ? (
        <Subtractions trace={trace} />
      ) : (
        <p class="note">This retrieval had too many sums to show, or had to start again.</p>
      )}
    </>
  );
}

function Assemble({
  state,
  fetched: { card, sha256, failure, answerBytes, uploadBytes },
}: StepProps): VNode {
  if (failure) return <p class="bad">✕ {sentence(failure)}</p>;
  return (
    <>
      <div class="assembled">
        <Preview card={card} />
        <p>
          Any {state.K} shares of a piece decode it, and the pieces make <Name card={card} />.<br />
          <span class="good">✓ Its SHA-256 matches:</span> <code>{sha256.slice(0, 12)}…</code>
        </p>
      </div>
      <Figures
        of={{
          "the file": showBytes(card.size),
          downloaded: showBytes(answerBytes),
          uploaded: showBytes(uploadBytes),
        }}
      />
      {!state.isPacked && (
        <p class="note">Each file is padded to the longest, and rates count that length.</p>
      )}
    </>
  );
}

/** The components' names are also the titles that the visitor sees. */
const STEPS = Object.entries({ Ask, Answer, Cancel, Assemble });

function Panel({ state }: Props): VNode {
  const [name, Step] = STEPS[step.value]!;
  const move = (by: number, label: string): VNode => (
    <button
      type="button"
      class={by > 0 ? "main" : undefined}
      aria-disabled={!STEPS[step.value + by]}
      onClick={() => {
        if (STEPS[step.value + by]) step.value += by;
      }}
    >
      {label}
    </button>
  );
  return (
    <>
      <div class="row">
        <h3>
          Step {step.value + 1} of {STEPS.length}: {name}
        </h3>
        {move(-1, "Back")}
        {move(1, "Forward")}
      </div>
      <div aria-live="polite">
        {state.fetched && <Step state={state} fetched={state.fetched} />}
      </div>
      <p class="note">Press any file above the servers to fetch it.</p>
      <Search state={state} onPick={fetchFile} />
    </>
  );
}

/**
 * What stands beside each of the 8 rows that are shown of a server's query. In the step Answer it
 * is the sum. In later steps it is the wanted file's share, or the word "cover" if the sum held
 * only other files.
 */
function answerOf({ rows, servers }: Trace, server: number): ComponentChildren {
  function show(cell: TraceCell | null | undefined): VNode {
    if (!cell) return <code class="none">–</code>;
    if (step.value === 1 || rows.flat().every((other) => !other?.share))
      return <code>{hex(cell.answer)}</code>;
    return cell.share ? (
      <code class={`piece${cell.stripe! % 4}`}>{hex(cell.share)}</code>
    ) : (
      <s>cover</s>
    );
  }
  return rows.slice(0, 8).map((cells) => show(cells[servers.indexOf(server)]));
}

function view(state: State): DiagramContent {
  const { scene = state.latest, trace } = state.fetched ?? {};
  const hasSums = trace && step.value > 0;
  return {
    ...latestView(state),
    scene,
    answerOf: hasSums ? (server) => answerOf(trace, server) : undefined,
  };
}

export const steps: Chapter = { id: "steps", title: "How it works", Panel, view };
