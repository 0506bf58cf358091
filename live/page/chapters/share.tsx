/** The chapter "Share": the page as one file, its address, and the commands that repeat its settings. */

import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { addressOf } from "../address.ts";
import { backend, showRefusal } from "../connection.ts";
import { Button } from "../parts.tsx";
import { type Chapter, diagramOf, latestView, type PageProps } from "./chapter.tsx";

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

async function save(): Promise<void> {
  const href = URL.createObjectURL(new Blob([await backend.exportPage()], { type: "text/html" }));
  Object.assign(document.createElement("a"), { href, download: "private-retrieval.html" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function whoCanOpen(): string {
  if (!backend.isExported)
    return "This address has your settings. It works only on this computer, while wpir live runs, in a browser that has opened the address that it printed.";
  return /^https?:$/.test(location.protocol)
    ? "This address has your settings. Anyone who can reach this website can open it."
    : "This address has your settings, but names a file on your own computer. Nobody else can open it, so send the file.";
}

const Panel = ({ state }: PageProps): VNode => (
  <>
    <p>
      To send this page to a friend, save it as one file. Anyone can open that from a disk, a mail
      or a website, even offline. It keeps your settings, and holds only the page's own samples
      {!state.mostFiles && ", not your files"}.
    </p>
    <div class="row">
      <Button class="main" onClick={() => save().catch(showRefusal)}>
        Save the page as a file
      </Button>
    </div>
    <Copy label={whoCanOpen()} text={addressOf(state)} />
    <Copy
      label="With mds-wpir installed, this opens the page on real server processes."
      text={state.commands.live}
    />
    <Copy
      label="This repeats the settings 2,000 times, proves their privacy and writes a report."
      text={state.commands.simulate}
    />
  </>
);

export const share: Chapter = {
  id: "share",
  title: "Share",
  Panel,
  Picture: diagramOf(latestView),
};
