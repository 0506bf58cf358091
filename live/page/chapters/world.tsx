/**
 * The three chapters on running a scheme in practice. "Break a server" kills servers or makes them
 * lie. "Pick a line" slows the traffic to the speed of an emulated network line. "Share" gives the
 * address and the commands that repeat the settings.
 */

import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { LINES } from "../../../shared/line.ts";
import { plural, showBytes, showSeconds } from "../../../shared/text.ts";
import type { Fetched, ServerCard } from "../../engine/state.ts";
import { act, addressOf } from "../connection.ts";
import { ActionButton, Choose, Figures, Name, type Props, sentence } from "../parts.tsx";
import { type Chapter, fetchFile, latestView } from "./chapter.ts";

/**
 * Says whether the file arrived, after how many restarts, and whose wrong answers were corrected.
 */
function Outcome({ card, failure, rounds, corrected }: Fetched): VNode {
  if (failure)
    return (
      <p>
        <span class="bad">✕ {sentence(failure)}</span> Bring a server back, and fetch again.
      </p>
    );
  return (
    <p>
      <b class="good">✓</b> <Name card={card} /> arrived{" "}
      {rounds > 1 ? `after ${plural(rounds - 1, "restart")}` : "at the first try"}.{" "}
      {corrected.length > 0 && <b>Server {corrected.join(" and ")} lied.</b>}
    </p>
  );
}

const BreakPanel = ({ state }: Props): VNode => (
  <>
    <p>
      Each server is a real process. Kill one, or make it send wrong sums, and then fetch. By
      starting again, the client gets by with any {state.K} servers, and finds one liar at a time.
      With spare answers it need not start again: one covers a dead server, and two correct a liar.
    </p>
    <Choose state={state} setting="spare" label="Spare answers" />
    <div class="row">
      <ActionButton state={state} action={{ do: "fetch" }} isMain>
        Fetch a file
      </ActionButton>
    </div>
    <div aria-live="polite">
      {state.fetched?.scene.number === state.latest.number && <Outcome {...state.fetched} />}
      {state.log.length > 0 && (
        <ul class="log">
          {state.log.map((line) => (
            <li key={line}>{sentence(line)}</li>
          ))}
        </ul>
      )}
    </div>
  </>
);

/** The buttons in a server's box, which kill it or restart it as a lying or an honest server. */
function toolsOf({ index, status, isDropped }: ServerCard): VNode {
  const tool = (action: "kill" | "lie" | "mend", label: string): VNode => (
    <button
      type="button"
      aria-label={`${label}: server ${index}`}
      disabled={status === "starting"}
      onClick={() => act({ do: action, server: index })}
    >
      {label}
    </button>
  );
  return (
    <>
      {status === "up" && !isDropped ? tool("lie", "Make it lie") : tool("mend", "Bring it back")}
      {status !== "dead" && !isDropped && tool("kill", "Kill")}
    </>
  );
}

export const faults: Chapter = {
  id: "break",
  title: "Break a server",
  Panel: BreakPanel,
  view: (state) => ({ ...latestView(state), toolsOf }),
};

function LinePanel({ state }: Props): VNode {
  const { fetched, settings, isFetching } = state;
  const [down, up, roundTrip] = (LINES[settings.link] ?? settings.link).split("/");
  const again = { do: "fetch", file: fetched?.card.file } as const;
  const isCurrent = fetched && !isFetching;
  return (
    <>
      <p>
        The servers run on this machine. Choose a line, and the real requests and answers are slowed
        to its speed.
      </p>
      <Choose
        state={state}
        setting="link"
        label="Line"
        show={(name) => name || "none"}
        after={() => state.blocked || fetchFile(again.file)}
      />
      {roundTrip && (
        <p class="note">
          {down} down, {up} up, and {roundTrip} there and back.
        </p>
      )}
      <div class="row">
        <ActionButton state={state} action={again} isMain>
          Fetch it again
        </ActionButton>
      </div>
      <div aria-live="polite">
        <Figures
          of={{
            measured: isCurrent ? showSeconds(fetched.seconds) : "…",
            predicted: isCurrent && fetched.line ? showSeconds(fetched.line.predictedSeconds) : "–",
            downloaded: isCurrent ? showBytes(fetched.answerBytes) : "…",
          }}
        />
      </div>
      <p class="note">The prediction is a mean for this file, and counts the line alone.</p>
    </>
  );
}

export const line: Chapter = {
  id: "line",
  title: "Pick a line",
  Panel: LinePanel,
  view: latestView,
};

/**
 * Text with a button that copies it. Each word is a span, so that a line need not break inside a
 * flag.
 */
function Copy({ label, text }: { label: string; text: string }): VNode {
  const copied = useSignal("");
  async function copy({ currentTarget }: { currentTarget: HTMLElement }): Promise<void> {
    // Where the clipboard is barred, the text is left selected for the visitor to copy.
    getSelection()?.selectAllChildren(currentTarget.previousElementSibling!);
    await navigator.clipboard.writeText(text).then(
      () => (copied.value = text),
      () => {},
    );
  }
  return (
    <figure class="copy">
      <figcaption>{label}</figcaption>
      <code>
        {text.split(/( )/).map((word, at) => (word === " " ? word : <span key={at}>{word}</span>))}
      </code>
      <button type="button" onClick={copy}>
        {copied.value === text ? "✓ Copied" : "Copy"}
      </button>
    </figure>
  );
}

const SharePanel = ({ state: { settings, commands } }: Props): VNode => (
  <>
    <Copy
      label="The address has your settings, and not the token that lets a browser in."
      text={addressOf(settings)}
    />
    <Copy label="This opens the same page on another machine." text={commands.live} />
    <Copy
      label="This repeats the settings 2,000 times, proves their privacy and writes a report."
      text={commands.simulate}
    />
  </>
);

export const share: Chapter = { id: "share", title: "Share", Panel: SharePanel, view: latestView };
