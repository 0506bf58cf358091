/** The chapter "Look up a word". live/engine/lookups.ts makes the lookups, and this file draws them. */

import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { sum } from "../../../shared/numbers.ts";
import { plural, showBytes, showCount, showPercent } from "../../../shared/text.ts";
import { BUCKET_BITS } from "../../engine/settings.ts";
import type { WordLookup, WordsState } from "../../engine/state.ts";
import { act } from "../connection.ts";
import { showBits } from "../parts.tsx";
import type { Chapter, PageProps } from "./chapter.tsx";

const BUCKETS = 2 ** BUCKET_BITS;
/** How many bits of the hash are drawn. */
const HASH_BITS = 12;

const word = signal("penguin");
const bits = signal(3);

const lookUp = (): Promise<void> =>
  act({ do: "look up", word: word.value.trim() || "penguin", bits: bits.value });

const Result = ({ word: asked, meanings }: WordLookup): VNode => (
  <>
    <b class="name">{asked}</b>:{" "}
    {meanings.length > 0 ? (
      <span class="good">{meanings.join("; ")}</span>
    ) : (
      <span class="bad">not found</span>
    )}
  </>
);

function Panel({ state: { words } }: PageProps): VNode {
  useEffect(() => void act({ do: "open table" }), []);
  function submit(event: Event): void {
    event.preventDefault();
    void lookUp();
  }
  const latest = words?.latest ?? [];
  return (
    <>
      <p>
        A table of {words ? showCount(words.rows) : "some"} rows is sorted into {BUCKETS} buckets,
        by each word's <em>hash</em>: a string of bits that is worked out from its letters, and
        looks random. The buckets are the files. You fetch your word's bucket in secret, and search
        it at home.
      </p>
      <form class="row lookup" onSubmit={submit}>
        <input
          aria-label="A word"
          data-start
          maxLength={40}
          required
          autocapitalize="none"
          autocomplete="off"
          value={word.value}
          onInput={({ currentTarget }) => {
            word.value = currentTarget.value;
          }}
        />
        <button type="submit" class="main">
          Look it up
        </button>
      </form>
      <label class="budget">
        <span>
          A server may see <b>{showBits(bits.value)}</b> of its hash
        </span>
        <input
          type="range"
          max={BUCKET_BITS}
          value={bits.value}
          onInput={({ currentTarget }) => {
            bits.value = currentTarget.valueAsNumber;
          }}
          onChange={lookUp}
        />
      </label>
      <p role="status">{latest[0] && <Result {...latest[0]} />}</p>
      <p class="note">
        Each bit halves the words that yours hides among. Among so many files it hardly shortens the
        answers: what it buys is half the servers' work. Now try a word that is not there, such as
        "blorp". A miss fetches a bucket too, so it looks just like a hit.
      </p>
      {latest.length > 1 && <History latest={latest} />}
    </>
  );
}

function History({ latest }: Pick<WordsState, "latest">): VNode {
  return (
    <table class="sums">
      <thead>
        <tr>
          <th>word</th>
          <th>you got</th>
          <th>servers saw</th>
          <th>sent</th>
        </tr>
      </thead>
      <tbody>
        {latest.map(({ number, word: asked, meanings, revealed, servers }) => (
          <tr key={number}>
            <td class="name">{asked}</td>
            <td>{meanings.length > 0 ? "a hit" : "a miss"}</td>
            <td>
              <code>{revealed || "no bits"}</code>
            </td>
            <td>{showBytes(sum(servers.map(({ queryBytes }) => queryBytes)))}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Picture({ state: { words } }: PageProps): VNode {
  const [lookup] = words?.latest ?? [];
  if (!words || !lookup)
    return (
      <p class="table-view idle">
        {words ? "Look a word up, to see what the servers learn." : "The servers are starting."}
      </p>
    );
  const { hash, revealed, crowd, servers } = lookup;
  return (
    <section class="table-view" aria-label="What the servers saw">
      <p>
        The hash of <b class="name">{lookup.word}</b> starts with{" "}
        <code class="hash">
          <mark>{revealed}</mark>
          {hash.slice(revealed.length, HASH_BITS)}…
        </code>{" "}
        {revealed ? "A server sees only the marked bits." : "A server sees none of it."}
      </p>
      <div class="buckets" role="img" aria-label={`${crowd.count} of ${BUCKETS} buckets`}>
        <i
          style={{
            left: showPercent(crowd.first / BUCKETS),
            width: showPercent(crowd.count / BUCKETS),
          }}
        />
      </div>
      <p>
        That leaves {crowd.count} of {BUCKETS} buckets. A server cannot tell your word from the{" "}
        <b>{plural(crowd.words, "word")}</b> in them, or from a missing one that belongs there:{" "}
        <span class="note crowd">
          {crowd.some.join(", ")}
          {crowd.words > crowd.some.length && ", …"}
        </span>
      </p>
      <table class="sums">
        <thead>
          <tr>
            <th>server</th>
            <th>query</th>
            <th colSpan={2}>read, of {showBytes(words.shardBytes)}</th>
            <th>answer</th>
          </tr>
        </thead>
        <tbody>
          {servers.map(({ index, queryBytes, readBytes, answerBytes }) => (
            <tr key={index}>
              <td>{index}</td>
              <td>{showBytes(queryBytes)}</td>
              <td>{showBytes(readBytes)}</td>
              <td class="meter">
                <i style={{ width: showPercent(readBytes / words.shardBytes) }} />
              </td>
              <td>{showBytes(answerBytes)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}

export const words: Chapter = {
  id: "words",
  title: "Look up a word",
  Panel,
  Picture,
  summary: "a table of words · any 2 of 3 servers",
};
