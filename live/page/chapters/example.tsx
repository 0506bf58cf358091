/**
 * The first chapter, on the paper's example: two files on three servers, any two of which hold them. It
 * adds one thing at a time: the code, a sum that cancels, a real retrieval, and what one server sees.
 */

import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { largest } from "../../../shared/numbers.ts";
import { showPercent } from "../../../shared/text.ts";
import type { Fetched, QueryChances } from "../../engine/state.ts";
import { act, backend, setExample } from "../connection.ts";
import { Diagram } from "../diagram.tsx";
import { ActionButton, BudgetSlider, Figures, type Props, sentence } from "../parts.tsx";
import { type Chapter, type PageProps, Stepper } from "./chapter.tsx";
import { FILE_NAMES, Lines, numbers, sharesOf } from "./lines.tsx";
import { ChooseScheme } from "./schemes.tsx";

const step = signal(0);

function Code(): VNode {
  const [first, second, third] = sharesOf(numbers.value[0]);
  return (
    <>
      <p>
        Three servers store two files, A and B. You want one of them, and no server may learn which.
      </p>
      <p>
        Each file is two numbers, drawn as two points. Server 1 holds the first, and server 2 the
        second. Server 3 holds the point that continues their straight line: for A, that is {first},{" "}
        {second}, and so <b>{third}</b>. These points are the file's <em>shares</em>. Any two shares
        fix the line, and so the file. <b>Drag a point.</b>
      </p>
      <p class="note">
        The real thing counts in a finite field: a number system with, say, only 256 numbers, in
        which lines work just the same.
      </p>
    </>
  );
}

function Sum(): VNode {
  const [a, b] = numbers.value.map(sharesOf) as [number[], number[]];
  return (
    <>
      <p>
        To get a share of A, ask servers 1 and 2 for their shares of B, and server 3 for its shares
        of A and B added up. Adding two files adds their lines.
      </p>
      <p>
        The answers {b[0]} and {b[1]} fix B's line, so B is {b[2]} at server 3. Take that from
        server 3's answer, and B cancels:{" "}
        <b class="cancelled">
          {a[2]! + b[2]!} − {b[2]} = {a[2]}
        </b>
        , its share of A. <b>Drag B</b>, and the gap stays.
      </p>
      <p>
        Server 3 was asked for A + B. It would be asked for the very same if you wanted B, and hid
        it under A. The next two steps show how servers 1 and 2 are kept in the dark too.
      </p>
    </>
  );
}

/** Each share of the wanted file, and how it came from the answers. */
function Outcome({ card, trace, failure }: Fetched): VNode {
  if (!trace) return <p class="bad">✕ {sentence(failure ?? "the retrieval had to start again")}</p>;
  const other = FILE_NAMES[1 - card.file];
  const lines = trace.rows.flatMap((cells, row) =>
    cells.flatMap((cell, at) => {
      if (!cell?.share) return [];
      const others = cells
        .flatMap((one) => (one && !one.share ? [one.answer[0]] : []))
        .join(" and ");
      return (
        <li key={`${row} ${at}`}>
          Server {at + 1} sent {cell.answer[0]}
          {cell.cover
            ? `. The others sent ${others} in that row, so ${other} is ${cell.cover[0]} there. That leaves `
            : ` with no ${other} in it, so its share is `}
          <b>{cell.share[0]}</b>.
        </li>
      );
    }),
  );
  return (
    <ul class="worked">
      {lines}
      <li>
        The line through those two shares is{" "}
        <b class="good">
          {card.name} = {card.numbers?.join(", ")}
        </b>
        .
      </li>
    </ul>
  );
}

const fetchExample = (file: number): Parameters<typeof act>[0] => ({
  do: "fetch example",
  file,
  numbers: numbers.value,
});

const Retrieval = ({ state }: Props): VNode => (
  <>
    <p>
      Now for real, on three{" "}
      {backend.isExported
        ? "Web Workers, which are separate programs inside this page"
        : "server processes"}
      . You need two shares, so a <em>query</em> has two rows. A row asks for the sum of the files
      that it ticks.
    </p>
    <div class="row">
      {FILE_NAMES.map((name, file) => (
        <ActionButton
          key={name}
          state={state}
          action={fetchExample(file)}
          isMain
          isStart={file === 0}
        >
          Fetch {name}
        </ActionButton>
      ))}
    </div>
    {state.fetched && <Outcome key={state.fetched.scene.number} {...state.fetched} />}
    <p>
      {state.plan?.leaksBy === "nothing"
        ? "Fetch again, and the queries change. A file can be in the first row, the second, or neither. You pick one of those at random for the other file, and tell all three servers the same. For your file, each server gets a different one of the three, in a random order."
        : "The next step has let the servers learn something, so some queries now favour the file that you want."}
    </p>
  </>
);

function View({ state }: Props): VNode {
  const { plan } = state;
  return (
    <>
      <p>
        A server sees only its own query, and the servers do not talk.{" "}
        {plan?.leaksBy === "nothing"
          ? "To one server, each file is in the first row, the second or neither, with equal chances. So each of the nine queries is just as likely when you want A as when you want B, and it learns nothing. Now let it learn a little. Each bit can at most double its chance of a right guess."
          : "Where a query's two bars differ, it points to one file. In return, the other file is left out more often, so you download less. Once it is always left out, more bits buy nothing."}
      </p>
      <BudgetSlider state={state} set={setExample} isStart />
      <Figures
        caption="From theory"
        of={{
          "a server guesses right": plan ? showPercent(2 ** plan.leakageBits / 2) : "–",
          "you download, on average": plan ? `${(1 / plan.rate).toFixed(2)}× the file` : "–",
        }}
      />
      <ChooseScheme
        state={state}
        set={setExample}
        only={["auto", "zyqt", "ztsl", "olr", "mix", "pattern"]}
      />
    </>
  );
}

const showRow = (row: readonly boolean[]): string =>
  FILE_NAMES.filter((_, file) => row[file]).join("+") || "–";

/** For each query that a server can get, a bar for each wanted file. */
function Chances({ queries }: { queries: readonly QueryChances[] }): VNode {
  const most = largest(queries.flatMap(({ chances }) => chances));
  return (
    <figure class="chances">
      <p>
        How often one server gets each query, <span class="key file0">if you want A</span> and{" "}
        <span class="key file1">if you want B</span>
      </p>
      <ol>
        {queries.map(({ rows, chances }) => (
          <li key={`${rows}`}>
            <span class="pair">
              {chances.map((chance, file) => (
                <i key={file} class={`file${file}`} style={{ height: `${(85 * chance) / most}%` }}>
                  <small>{Math.round(100 * chance)}</small>
                </i>
              ))}
            </span>
            <span class="rows">{rows.map(showRow).join("\n")}</span>
          </li>
        ))}
      </ol>
      <figcaption class="note">
        From theory, in percent. Under each pair of bars are the query's rows.
      </figcaption>
    </figure>
  );
}

const STEPS = {
  "A file is a line": Code,
  "The other file cancels": Sum,
  "A real retrieval": Retrieval,
  "What one server sees": View,
};

function Panel({ state }: PageProps): VNode {
  const Step = Object.values(STEPS)[step.value]!;
  return (
    <Stepper step={step} titles={Object.keys(STEPS)}>
      <Step state={state.example} />
    </Stepper>
  );
}

function Picture({ state: { example } }: PageProps): VNode {
  if (step.value < 2) return <Lines isSummed={step.value === 1} />;
  if (step.value === 3) return <Chances queries={example.queries ?? []} />;
  const { scene = example.latest, trace } = example.fetched ?? {};
  // Until the next fetch, the servers hold the numbers from before a point was dragged.
  const files =
    scene.number > 0
      ? scene.files
      : scene.files.map((card) => ({ ...card, numbers: numbers.value[card.file] }));
  const answerOf = (server: number): VNode[] | undefined =>
    trace?.rows.map((cells, row) => <code key={row}>{cells[server - 1]?.answer[0] ?? "–"}</code>);
  return (
    <Diagram
      state={example}
      scene={{ ...scene, files }}
      pick={["Choose", (file) => act(fetchExample(file))]}
      answerOf={answerOf}
      hasTicks
    />
  );
}

export const example: Chapter = {
  id: "example",
  title: "Two files",
  Panel,
  Picture,
  summary: "from a paper by Orvedal, Lin and Rosnes: 2 files · any 2 of 3 servers",
};
