/**
 * The three chapters in which the visitor takes the side of the servers: guessing the wanted file
 * from one query, watching a server learn from repeated retrievals, and letting two servers collude
 * ("linking" them). live/engine/games.ts plays and scores the games, and this file only draws them.
 */

import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { plural, showCount, showPercent } from "../../../shared/text.ts";
import type { GuessRound, PlannedFigures, Scene, State } from "../../engine/state.ts";
import { act } from "../connection.ts";
import type { DiagramContent } from "../diagram.tsx";
import { focusNext } from "../focus.ts";
import {
  ActionButton,
  BudgetSlider,
  Button,
  Choose,
  Figures,
  Name,
  type Props,
  Search,
  showBits,
} from "../parts.tsx";
import { type Chapter, diagramOf } from "./chapter.tsx";

/** A scene with the files and no query, for a game that has not begun. */
const blank = ({ latest }: State): Scene => ({
  ...latest,
  number: 0,
  wanted: undefined,
  grids: [],
});

type ByStrategy = Readonly<Record<PlannedFigures["leaksBy"], string>>;

const HOW_TO_GUESS: ByStrategy = {
  nothing:
    "At 0 bits it says nothing of the file, so nobody can beat chance. Raise the budget to get help.",
  coin: "Most queries say nothing. But when the coin calls for asking openly, a query names one file and no other.",
  crowd: "It shows which crowd of files the wanted one is in, and no more.",
  hints: "The files that it names are likelier than the others, most of all when it names few.",
};

const HOW_REPEATS_LEAK: ByStrategy = {
  nothing: "At 0 bits a server learns nothing, however often you ask, so raise the budget first.",
  coin: "Each fetch tosses the coin anew. The server learns nothing until one toss names the file to it, and then it is sure.",
  crowd: "Each fetch may show another crowd, and your file is in all of them.",
  hints: "Each query makes some files likelier, and those hints add up.",
};

function Verdict({ scene, guesses }: GuessRound): VNode {
  if (!guesses)
    return (
      <p>
        You are server {scene.grids[0]!.server}. <b>Press the file that you think was wanted.</b>
      </p>
    );
  const isRight = guesses.visitor.file === scene.wanted!.file;
  return (
    <p>
      <b class={isRight ? "good" : "bad"}>{isRight ? "✓ Right." : "✕ Wrong."}</b> It was{" "}
      <Name card={scene.wanted!} />, and the best guesser said <Name card={guesses.best} />.
    </p>
  );
}

function GuessPanel({ state }: Props): VNode {
  const { game, scores } = state;
  const score = (hits: number): string => `${Number(hits.toFixed(1))} of ${scores.rounds}`;
  return (
    <>
      <p>
        Someone fetches a file, and you see one server's query.{" "}
        {HOW_TO_GUESS[state.plan?.leaksBy ?? "nothing"]}
      </p>
      <BudgetSlider state={state} />
      <div class="row">
        <ActionButton
          state={state}
          action={{ do: "ask" }}
          after={() => focusNext("button.tile")}
          isMain={!game || !!game.guesses}
          isStart
        >
          {game ? "Next query" : "Show me a query"}
        </ActionButton>
      </div>
      <div aria-live="polite">{game && <Verdict {...game} />}</div>
      <Figures
        caption="Right guesses. The promise and chance are from theory"
        of={{
          you: score(scores.visitor),
          "best guesser": score(scores.best),
          promise: score(scores.promise),
          chance: score(scores.chance),
        }}
      />
      <p class="note">
        The promise is the most hits that the budget allows, on average. A short run can beat it by
        luck.
      </p>
    </>
  );
}

function guessFile(file: number): void {
  focusNext(".panel [data-start]");
  void act({ do: "guess", file });
}

const guessView = (state: State): DiagramContent => ({
  scene: state.game?.scene ?? blank(state),
  isPartial: true,
  pick: state.game && !state.game.guesses ? ["Guess", guessFile] : undefined,
});

export const guess: Chapter = {
  id: "guess",
  title: "Be a server",
  Panel: GuessPanel,
  Picture: diagramOf(guessView),
};

const repeatFile = (file: number): Promise<void> => act({ do: "repeat", file, times: 1 });

function RepeatPanel({ state }: Props): VNode {
  const { repeats, latest, plan } = state;
  const belief = repeats?.inWanted ?? 1 / state.M;
  const card = repeats?.scene.wanted ?? latest.wanted ?? latest.files[0]!;
  return (
    <>
      <p>
        Fetch <Name card={card} /> again and again.{" "}
        {state.settings.repeatable && plan?.leaksBy !== "nothing"
          ? "The files are now split once into crowds, and a server learns your file's crowd and no more. Crowds may differ in size: 1 bit allows any two."
          : HOW_REPEATS_LEAK[plan?.leaksBy ?? "nothing"]}{" "}
        The bars over the files are one server's belief, in percent.
      </p>
      <BudgetSlider state={state} />
      <div class="row">
        <ActionButton state={state} action={{ do: "repeat", file: card.file, times: 1 }} isMain>
          Fetch it again
        </ActionButton>
        <ActionButton state={state} action={{ do: "repeat", file: card.file, times: 10 }}>
          Ten times
        </ActionButton>
        <Button isOff={!repeats} onClick={() => act({ do: "forget" })}>
          Forget
        </Button>
      </div>
      <Figures
        caption="From the real queries; the limit is theory"
        of={{
          fetches: `${repeats?.retrievals ?? 0}`,
          "belief in it":
            belief < 0.01 && belief > 0
              ? `1 in ${showCount(Math.round(1 / belief))}`
              : showPercent(belief),
          "best suspects": plural(repeats?.suspects ?? state.M, "file"),
          "limit over repeats": plan ? showBits(plan.repeatLeakageBits) : "–",
        }}
      />
      <Choose
        state={state}
        setting="repeatable"
        label="The budget holds for"
        show={(isRepeatable) => (isRepeatable ? "any number of retrievals" : "one retrieval")}
      />
      <Search state={state} onPick={repeatFile} />
    </>
  );
}

const repeatView = (state: State): DiagramContent => ({
  scene: state.repeats?.scene ?? blank(state),
  isPartial: true,
  bars: state.repeats?.belief ?? state.latest.files.map(() => 1 / state.M),
  pick: ["Fetch", repeatFile],
});

export const repeat: Chapter = {
  id: "repeat",
  title: "Fetch it again",
  Panel: RepeatPanel,
  Picture: diagramOf(repeatView),
};

/** The two servers that the visitor has chosen to collude, the latest choice first. */
const chosen = signal<readonly number[]>([1, 3]);

/**
 * The chosen servers, with a usable one in place of any that is dead or dropped. It may find fewer
 * than two.
 */
function pairOf({ servers }: State): number[] {
  const usable = servers.flatMap(({ index, status, isDropped }) =>
    status === "dead" || isDropped ? [] : [index],
  );
  return [...new Set([...chosen.value.filter((index) => usable.includes(index)), ...usable])].slice(
    0,
    2,
  );
}

function LinkPanel({ state }: Props): VNode {
  const { linked, plan } = state;
  const [a, b] = pairOf(state).sort((x, y) => x - y);
  const isFound = linked?.guess.file === linked?.scene.wanted?.file;
  return (
    <>
      <p>
        One query tells little, but two servers can lay theirs side by side and see where they
        differ.{" "}
        {state.settings.collude > 1
          ? "Against that, each query is now a list of random multipliers, and you download more."
          : "You can guard against that, at a lower rate."}
      </p>
      <div class="row">
        {a && b ? (
          <ActionButton state={state} action={{ do: "link", servers: [a, b] }} isMain>
            Let servers {a} and {b} compare
          </ActionButton>
        ) : (
          <p class="note">That takes two servers.</p>
        )}
      </div>
      <div aria-live="polite">
        {linked && (
          <p>
            They say <Name card={linked.guess} />.{" "}
            {isFound ? (
              <>
                <b class="bad">⚠ That was your file.</b>{" "}
                {state.settings.collude > 1 &&
                  plan?.leaksBy === "nothing" &&
                  "It was a blind guess, and lucky. Try again."}
              </>
            ) : (
              <>
                <b class="good">✓ They missed:</b> it was <Name card={linked.scene.wanted!} />.
              </>
            )}
          </p>
        )}
      </div>
      <Figures
        caption="Counted, beside theory"
        of={{
          found: `${linked?.found ?? 0} of ${linked?.trials ?? 0}`,
          chance: `1 in ${showCount(state.M)}`,
          "rate in theory": plan?.rate.toFixed(3) ?? "–",
        }}
      />
      <Choose
        state={state}
        setting="collude"
        label="Stay private against"
        show={(count) => (count === 1 ? "one server" : `${count} together`)}
      />
    </>
  );
}

function linkView(state: State): DiagramContent {
  const pair = pairOf(state);
  return {
    scene: state.linked?.scene ?? blank(state),
    isPartial: true,
    toolsOf: ({ index, status, isDropped }) => (
      <Button
        class={pair.includes(index) ? "linked" : undefined}
        label={`${pair.includes(index) ? "Linked" : "Link"}: server ${index}`}
        isOff={status === "dead" || isDropped}
        onClick={() => {
          if (!pair.includes(index)) chosen.value = [index, pair[0]!];
        }}
      >
        {pair.includes(index) ? "Linked" : "Link"}
      </Button>
    ),
  };
}

export const link: Chapter = {
  id: "link",
  title: "Link two servers",
  Panel: LinkPanel,
  Picture: diagramOf(linkView),
};
