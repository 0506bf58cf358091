/**
 * The two chapters on running a scheme in practice. "Break a server" kills servers or makes them lie.
 * "Pick a line" slows the traffic to the speed of an emulated network line.
 */

import type { VNode } from "preact";
import { LINES } from "../../../shared/line.ts";
import { plural, showBytes, showSeconds } from "../../../shared/text.ts";
import type { Fetched, LineFigures, ServerCard } from "../../engine/state.ts";
import { act, backend } from "../connection.ts";
import { focusNext } from "../focus.ts";
import { ActionButton, Button, Choose, Figures, Name, type Props, sentence } from "../parts.tsx";
import { type Chapter, diagramOf, fetchFile, latestView } from "./chapter.tsx";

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
      Each server is a{" "}
      {backend.isExported ? "Web Worker, which your browser runs apart" : "real process"}. Kill one,
      or make it send wrong sums, and then fetch. By starting again, the client gets by with any{" "}
      {state.K} servers, and finds one liar at a time. With spare answers it need not start again:
      one covers a dead server, and two correct a liar.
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
  /** After a fault, the next step is to fetch and see what it does. */
  function press(action: "kill" | "lie" | "mend"): Promise<void> {
    focusNext(".panel .main");
    return act({ do: action, server: index });
  }
  const tool = (action: "kill" | "lie" | "mend", label: string): VNode => (
    <Button
      label={`${label}: server ${index}`}
      isOff={status === "starting"}
      onClick={() => press(action)}
    >
      {label}
    </Button>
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
  Picture: diagramOf((state) => ({ ...latestView(state), toolsOf })),
};

const Comparison = (line: LineFigures): VNode => (
  <>
    <Figures
      caption="From theory, for this file on this line"
      of={{
        "in secret": showSeconds(line.predictedSeconds),
        "no privacy": showSeconds(line.plainSeconds),
        "all the files": showSeconds(line.everythingSeconds),
        "a first fetch": showSeconds(line.firstSeconds),
      }}
    />
    <p class="note">
      Downloading all the files hides yours too
      {line.everythingSeconds < 1.2 * line.predictedSeconds
        ? ", and for files this small it costs about as little"
        : ""}
      . A first fetch must also get the list of files.
    </p>
  </>
);

function LinePanel({ state }: Props): VNode {
  const { fetched, settings, isFetching } = state;
  const [down, up, roundTrip] = (LINES[settings.link] ?? settings.link).split("/");
  const again = { do: "fetch", file: fetched?.card.file } as const;
  const isCurrent = fetched && !isFetching;
  return (
    <>
      <p>
        The servers run on this computer. Choose a network line, and the real requests and answers
        are slowed to its speed.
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
          caption="Measured"
          of={{
            "this fetch": isCurrent ? showSeconds(fetched.seconds) : "…",
            downloaded: isCurrent ? showBytes(fetched.answerBytes) : "…",
          }}
        />
      </div>
      {fetched?.line && <Comparison {...fetched.line} />}
    </>
  );
}

export const line: Chapter = {
  id: "line",
  title: "Pick a line",
  Panel: LinePanel,
  Picture: diagramOf(latestView),
};
