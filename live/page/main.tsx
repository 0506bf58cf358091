/**
 * The live page, in Preact. It is a series of chapters, each of which is one thing to try, beside a picture
 * of its effect. The part of the address after the # names the open chapter.
 */

import { render, type VNode } from "preact";
import { useEffect } from "preact/hooks";
import { plural, showCount } from "../../shared/text.ts";
import type { ServerTotals } from "../../simulator/run/account.ts";
import { demandsMade, type PageDemand, type Settings } from "../engine/settings.ts";
import type { State } from "../engine/state.ts";
import { applyAddress, changesIn, chapterId, followAddress, offered } from "./address.ts";
import type { PageProps } from "./chapters/chapter.tsx";
import { example } from "./chapters/example.tsx";
import { guess, link, repeat } from "./chapters/games.tsx";
import { shape } from "./chapters/shape.tsx";
import { share } from "./chapters/share.tsx";
import { steps } from "./chapters/steps.tsx";
import { trade } from "./chapters/trade.tsx";
import { words } from "./chapters/words.tsx";
import { faults, line } from "./chapters/world.tsx";
import { act, type Backend, backend, connect, isCutOff, live, refusal } from "./connection.ts";
import { focusNext, moveFocus } from "./focus.ts";
import { type Props, sentence, showBits } from "./parts.tsx";

const CHAPTERS = [example, steps, trade, guess, repeat, link, faults, shape, words, line, share];

/** How the summary line words a demand. The type check asks for an entry for each new demand. */
const DEMAND_WORDS: Readonly<Record<PageDemand, (value: Settings[PageDemand]) => string>> = {
  collude: (count) => `${count} may collude`,
  spare: (count) => `${count} spare`,
  repeatable: () => "repeatable",
};

/** The settings in one line, such as "8 files · any 2 of 5 servers · 1 bit · 2 spare". */
function summaryOf({ M, N, K, settings }: State): string {
  const { scheme, leakage, link } = settings;
  return [
    plural(M, "file"),
    `any ${K} of ${plural(N, "server")}`,
    showBits(leakage),
    scheme !== "auto" && scheme,
    ...demandsMade(settings).map((key) => DEMAND_WORDS[key](settings[key])),
    link,
  ]
    .filter(Boolean)
    .join(" · ");
}

/** Each server's queries and bytes as the client counted them, beside the server's own counts. */
function CountsTable({ state: { servers } }: Props): VNode {
  const cells = (counts: ServerTotals | undefined): VNode[] =>
    (["queries", "answerBytes"] as const).map((key) => (
      <td key={key}>{counts ? showCount(counts[key]) : "–"}</td>
    ));
  return (
    <details class="books">
      <summary>
        The servers are {backend.isExported ? "Web Workers in this page" : "real processes"}: see
        their own counts
      </summary>
      <table>
        <thead>
          <tr>
            <th>server</th>
            {!backend.isExported && <th>process</th>}
            <th>queries sent</th>
            <th>bytes received</th>
            <th>its queries</th>
            <th>its bytes</th>
          </tr>
        </thead>
        <tbody>
          {servers.map(({ index, pid, counted, reported }) => (
            <tr key={index}>
              <td>{index}</td>
              {!backend.isExported && <td>{pid}</td>}
              {cells(counted)}
              {cells(reported)}
            </tr>
          ))}
        </tbody>
      </table>
    </details>
  );
}

/** Asks before applying settings that came from an address without the token. */
function Offer({ state }: PageProps): VNode | null {
  const settings = offered.value;
  if (!settings) return null;
  const changes = changesIn(settings, state).map(
    ([key, value]) => `${key} ${value === "" ? "none" : JSON.stringify(value).slice(0, 40)}`,
  );
  function dismiss(): void {
    offered.value = undefined;
  }
  return (
    <section class="notice offer" aria-label="Settings in the address">
      <p>This address asks for other settings: {changes.join(", ")}.</p>
      <button type="button" onClick={() => applyAddress(settings)}>
        Use these settings
      </button>
      <button type="button" onClick={dismiss}>
        Keep mine
      </button>
    </section>
  );
}

/** Says that the connection is lost, that an action was refused, or why nothing can be fetched. */
function Notice({ state }: Partial<Props>): VNode {
  const text = isCutOff.value
    ? "The page has lost wpir live. If that has stopped, start it again and open the address that it prints."
    : refusal.value ||
      (state?.servers.some(({ status }) => status !== "starting") && state.blocked);
  return (
    <div role="alert" class="alerts">
      {text && <p class="notice">⚠ {sentence(text)}</p>}
    </div>
  );
}

function Page({ state }: PageProps): VNode {
  // Someone who has brought their own files wants to see those first.
  const first = state.mostFiles ? example : steps;
  const chapter = CHAPTERS.find(({ id }) => id === chapterId.value) ?? first;
  const next = CHAPTERS[CHAPTERS.indexOf(chapter) + 1];
  useEffect(moveFocus);
  useEffect(() => {
    // Play goes on only in these two chapters. The others show one retrieval at a time.
    if (state.isPlaying && chapter !== trade && chapter !== faults)
      void act({ do: "play", on: false });
    document
      .querySelector("[aria-current]")!
      .scrollIntoView({ inline: "center", block: "nearest" });
    scrollTo(0, 0);
    focusNext(
      ".panel [data-start]",
      ".panel .main:not([aria-disabled].forward)",
      ".panel select",
      ".next",
    );
  }, [chapter]);
  return (
    <main>
      <header>
        <h1>Fetch a file, and no server learns which</h1>
        <p class="note summary">{chapter.summary ?? summaryOf(state)}</p>
        <nav aria-label="Things to try">
          {CHAPTERS.map(({ id, title }) => (
            <a key={id} href={`#${id}`} aria-current={id === chapter.id ? "page" : undefined}>
              {title}
            </a>
          ))}
        </nav>
      </header>
      <section class="panel" aria-label={chapter.title}>
        <chapter.Panel state={state} />
        {next && (
          <a class="next" href={`#${next.id}`}>
            Next: {next.title.toLowerCase()} →
          </a>
        )}
      </section>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: on a narrow screen it scrolls, which needs the focus. */}
      <section class="scene" aria-label="The picture" tabIndex={0}>
        <chapter.Picture key={chapter.id} state={state} />
        {!chapter.summary && <CountsTable state={state} />}
      </section>
      <Offer state={state} />
      <Notice state={state} />
    </main>
  );
}

const App = (): VNode => (live.value ? <Page state={live.value} /> : <Notice />);

export function showPage(given: Backend): void {
  connect(given);
  render(<App />, document.body);
  void followAddress();
}
