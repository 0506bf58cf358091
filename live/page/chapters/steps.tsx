/**
 * The chapter "Many files". It goes through the visitor's latest retrieval in four steps: the
 * queries, the answers, cancelling the other files, and assembling the wanted one. The numbers come
 * from the retrieval's trace, which holds the first symbols of each real sum.
 */

import { signal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { plural, showBytes } from "../../../shared/text.ts";
import type { Trace, TraceCell } from "../../../simulator/audit/trace.ts";
import type { Fetched, State } from "../../engine/state.ts";
import { act } from "../connection.ts";
import type { DiagramContent, Stage } from "../diagram.tsx";
import { focusNext } from "../focus.ts";
import { ActionButton, Figures, Name, Preview, type Props, Search, sentence } from "../parts.tsx";
import { type Chapter, diagramOf, Stepper } from "./chapter.tsx";

/** The step on show, from 0 (Ask) to 3 (Assemble). */
const step = signal(0);
/** The most subtractions that the third step lists. */
const SHOWN_SUMS = 3;

const STAGES: readonly Stage[] = ["asked", "answered", "answered", "decoded"];

/** A new retrieval is shown from its first step. */
async function fetchAfresh(file?: number): Promise<void> {
  await act({ do: "fetch", file });
  step.value = 0;
  focusNext(".forward");
}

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
        Files are now cut into <em>stripes</em>, numbered from 0, and each server holds a share of
        every stripe. Its query has a column for each file.{" "}
        {scene.kind === "linear"
          ? "A cell is a number by which to multiply a stripe, and they all look like noise. Each file's first is shown."
          : "A number names a stripe to add, and a dot names none."}
      </p>
      <p>
        From server to server, only the column of <Name card={card} />{" "}
        {scene.kind === "linear" ? "breaks a hidden pattern" : "differs"}. But a server sees just
        its own query, without the frame.{" "}
        {state.plan?.leaksBy === "nothing" && "To it, that column is as random as all the others."}
      </p>
    </>
  );
}

const Answer = ({ fetched: { scene, answerBytes, trace } }: StepProps): VNode => (
  <>
    <p>
      {scene.kind === "whole"
        ? "Each sent its whole share of the store."
        : "For each row of its query, a server added up its shares of the stripes that the row names, and sent back only the sum."}{" "}
      {trace && "The first number of each sum stands beside its row."}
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
function Subtractions({ trace, isBinary }: { trace: Trace; isBinary: boolean }): VNode {
  const lines = trace.rows.flatMap((cells) =>
    cells.flatMap((cell, at) => (cell?.share ? [{ ...cell, server: trace.servers[at] }] : [])),
  );
  const show = ([symbol = 0]: readonly number[]): VNode => (
    <td>
      <b>{symbol}</b> {isBinary && <small>{symbol.toString(2).padStart(8, "0")}</small>}
    </td>
  );
  return (
    <table class="sums cancel">
      {lines.length > SHOWN_SUMS && (
        <caption class="note">
          The first {SHOWN_SUMS} of {lines.length} shares
        </caption>
      )}
      <thead>
        <tr>
          <th>server</th>
          <th>answer</th>
          <th>− cover</th>
          <th>= share</th>
          <th>of stripe</th>
        </tr>
      </thead>
      <tbody>
        {lines.slice(0, SHOWN_SUMS).map(({ server, answer, cover, share, stripe }) => (
          <tr key={`${server} ${stripe}`}>
            <td>{server}</td>
            {show(answer)}
            {cover ? show(cover) : <td>none</td>}
            {show(share!)}
            <td>
              <code class={`piece${stripe! % 4}`}>{stripe}</code>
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
        no server stands. There the noise and the other files cancel, and a share of your file is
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
            The other files' part of a sum is its <em>cover</em>, as B was for A. Where a row has
            one, {plural(state.K, "server")} sent the cover alone, in grey. That fixes its{" "}
            {state.K === 2 ? "line" : "curve"}, which you continue to the other servers, and take
            from their answers.
          </>
        )}{" "}
        {trace && (
          <span class="note">
            {state.field === 256
              ? "These bytes form a finite field, where adding or taking away a number flips the bits in which it has a 1. So the sums look odd, but the small digits show that they are right."
              : `Numbers wrap around at ${state.field}.`}
          </span>
        )}
      </p>
      {trace ? (
        <Subtractions trace={trace} isBinary={state.field === 256} />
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
          Any {state.K} shares of a stripe decode it, and the stripes make <Name card={card} />.
          <br />
          <span class="good">✓ Its checksum (SHA-256) is right:</span>{" "}
          <code>{sha256.slice(0, 12)}…</code>
        </p>
      </div>
      <Figures
        caption="Measured"
        of={{
          "the file": showBytes(card.size),
          downloaded: showBytes(answerBytes),
          uploaded: showBytes(uploadBytes),
        }}
      />
      {state.paddedBytes !== undefined && (
        <p class="note">
          Each file is padded to the longest, {showBytes(state.paddedBytes)}, and rates count that
          length.
        </p>
      )}
    </>
  );
}

/** The components' names are also the titles that the visitor sees. */
const STEPS = Object.entries({ Ask, Answer, Cancel, Assemble });

function Panel({ state }: Props): VNode {
  const [{ fetched }, [, Step]] = [state, STEPS[step.value]!];
  return (
    <>
      {fetched ? (
        <Stepper step={step} titles={STEPS.map(([name]) => name)}>
          <Step state={state} fetched={fetched} />
        </Stepper>
      ) : (
        <>
          <p>
            The same trick works for {plural(state.M, "file")} on {plural(state.N, "server")}, of
            which any {state.K} hold them all.
          </p>
          <div class="row">
            <ActionButton
              state={state}
              action={{ do: "fetch" }}
              after={() => focusNext(".forward")}
              isMain
            >
              Fetch a file in secret
            </ActionButton>
          </div>
        </>
      )}
      <p class="note">Press any file above the servers to fetch it.</p>
      <Search state={state} onPick={fetchAfresh} />
    </>
  );
}

/**
 * The sums beside the 8 rows that are shown of a server's query. From the step Cancel on, one that holds a
 * stripe of the wanted file has its colour, and one that holds only the cover is grey.
 */
function answerOf({ rows, servers }: Trace, server: number): ComponentChildren {
  function show(cell: TraceCell | null | undefined): VNode {
    if (!cell) return <code class="none">–</code>;
    if (step.value === 1 || rows.flat().every((other) => !other?.share))
      return <code>{cell.answer[0]}</code>;
    return cell.share ? (
      <code class={`piece${cell.stripe! % 4}`}>{cell.answer[0]}</code>
    ) : (
      <code class="none">{cell.answer[0]}</code>
    );
  }
  return rows.slice(0, 8).map((cells) => show(cells[servers.indexOf(server)]));
}

function view(state: State): DiagramContent {
  const { scene = state.latest, trace } = state.fetched ?? {};
  const hasSums = trace && step.value > 0;
  return {
    scene,
    stage: state.fetched ? STAGES[step.value] : "decoded",
    pick: ["Fetch", fetchAfresh],
    answerOf: hasSums ? (server) => answerOf(trace, server) : undefined,
  };
}

export const steps: Chapter = { id: "steps", title: "Many files", Panel, Picture: diagramOf(view) };
