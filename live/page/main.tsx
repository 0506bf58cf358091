/**
 * The entry point of the page of `wpir live`, in Preact. It opens with one sentence and one button.
 * After the first retrieval it shows the chapters, each of which is one thing to try, beside a
 * diagram of the client and the servers. The part of the address after the # names the open
 * chapter.
 */

import { signal } from "@preact/signals";
import { render, type VNode } from "preact";
import { plural, showCount } from "../../shared/text.ts";
import type { ServerTotals } from "../../simulator/run/account.ts";
import { demandsMade, type PageDemand, type Settings } from "../engine/settings.ts";
import type { State } from "../engine/state.ts";
import { guess, link, repeat } from "./chapters/games.tsx";
import { steps } from "./chapters/steps.tsx";
import { trade } from "./chapters/trade.tsx";
import { faults, line, share } from "./chapters/world.tsx";
import {
  act,
  applyAddress,
  changesIn,
  connect,
  isCutOff,
  live,
  offered,
  refusal,
} from "./connection.ts";
import { Diagram } from "./diagram.tsx";
import { ActionButton, type Props, sentence, showBits } from "./parts.tsx";

const CHAPTERS = [steps, trade, guess, repeat, link, faults, line, share];

const hash = signal(location.hash);
addEventListener("hashchange", () => {
  hash.value = location.hash;
  refusal.value = "";
  // Play goes on only in these two chapters. The others show one retrieval at a time, so they stop it.
  if (live.value?.isPlaying && ![trade, faults].some(({ id }) => hash.value === `#${id}`))
    void act({ do: "play", on: false });
});

function headlineOf({ M, N, settings: { leakage } }: State): string {
  const learnt = leakage === 0 ? "which" : `more than ${showBits(leakage)} about which`;
  return `Fetch one of ${plural(M, "file")} from ${plural(N, "server")}, and none of them learns ${learnt}.`;
}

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
      <summary>These are real processes: see their own counts</summary>
      <table>
        <thead>
          <tr>
            <th>server</th>
            <th>process</th>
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
              <td>{pid}</td>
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
function Offer({ state }: Props): VNode | null {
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
    : refusal.value || (state?.fetched && state.blocked);
  return (
    <div role="alert" class="alerts">
      {text && <p class="notice">⚠ {sentence(text)}</p>}
    </div>
  );
}

function App(): VNode {
  const state = live.value;
  if (!state) return <Notice />;
  const at = Math.max(
    0,
    CHAPTERS.findIndex(({ id }) => hash.value === `#${id}`),
  );
  const [chapter, next] = [CHAPTERS[at]!, CHAPTERS[at + 1]];
  // The chapters also open if dead servers block the first fetch, since a chapter can restart them.
  const isOpen =
    state.fetched !== undefined ||
    (state.blocked !== undefined && state.servers.some(({ status }) => status === "dead"));
  return (
    <main class={isOpen ? "open" : "first"}>
      <div class="words">
        <h1>{isOpen ? "Private retrieval, live" : headlineOf(state)}</h1>
        {isOpen ? (
          <>
            <p class="note summary">{summaryOf(state)}</p>
            <nav aria-label="Things to try">
              {CHAPTERS.map(({ id, title }) => (
                <a key={id} href={`#${id}`} aria-current={id === chapter.id ? "page" : undefined}>
                  {title}
                </a>
              ))}
            </nav>
            <section class="panel" aria-label={chapter.title}>
              <chapter.Panel state={state} />
              {next && (
                <a class="next" href={`#${next.id}`}>
                  Next: {next.title.toLowerCase()} →
                </a>
              )}
            </section>
          </>
        ) : (
          <ActionButton state={state} action={{ do: "fetch" }} isMain>
            {state.blocked ?? "Fetch a file in secret"}
          </ActionButton>
        )}
      </div>
      <div class="scene">
        <Diagram state={state} {...(isOpen ? chapter.view(state) : { scene: state.latest })} />
        {isOpen && <CountsTable state={state} />}
      </div>
      <Offer state={state} />
      <Notice state={state} />
    </main>
  );
}

render(<App />, document.body);
void connect();
