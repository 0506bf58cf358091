/**
 * The three chapters in which the visitor takes the side of the servers: guessing the wanted file
 * from one query, watching a server learn from repeated retrievals, and letting two servers collude
 * ("linking" them). live/engine/games.ts plays and scores the games, and this file only draws them.
 */

import { signal } from "@preact/signals";
import type { VNode } from "preact";
import { plural, showCount, showPercent } from "../../../shared/text.ts";
import type { GuessRound, Scene, State } from "../../engine/state.ts";
import { act } from "../connection.ts";
import type { DiagramContent } from "../diagram.tsx";
import {
  ActionButton,
  BudgetSlider,
  Choose,
  Figures,
  Name,
  type Props,
  Search,
  showBits,
} from "../parts.tsx";
import type { Chapter } from "./chapter.ts";

/** A scene with the files and no query, for a game that has not begun. */
const blank = ({ latest }: State): Scene => ({
  ...latest,
  number: 0,
  wanted: undefined,
  grids: [],
});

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
        Someone fetches a file, and you see one server's grid. At 0 bits nobody can beat chance.
        Each bit of budget can double your odds: look out for a grid with few columns filled.
      </p>
      <BudgetSlider state={state} />
      <div class="row">
        <ActionButton state={state} action={{ do: "ask" }} isMain={!game || !!game.guesses}>
          {game ? "Next query" : "Show me a query"}
        </ActionButton>
      </div>
      <div aria-live="polite">{game && <Verdict {...game} />}</div>
      <Figures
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

const guessView = (state: State): DiagramContent => ({
  scene: state.game?.scene ?? blank(state),
  isPartial: true,
  pick:
    state.game && !state.game.guesses ? ["Guess", (file) => act({ do: "guess", file })] : undefined,
});

export const guess: Chapter = {
  id: "guess",
  title: "Be a server",
  Panel: GuessPanel,
  view: guessView,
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
        {state.settings.repeatable
          ? "It now hides in one fixed crowd of files, so a server learns that crowd and no more."
          : "The budget is for one retrieval, so the hints add up."}{" "}
        The bars over the files are one server's belief, in percent.{" "}
        {plan?.leakageBits === 0 && <b>At 0 bits there are no hints, so raise the budget first.</b>}
      </p>
      <BudgetSlider state={state} />
      <div class="row">
        <ActionButton state={state} action={{ do: "repeat", file: card.file, times: 1 }} isMain>
          Fetch it again
        </ActionButton>
        <ActionButton state={state} action={{ do: "repeat", file: card.file, times: 10 }}>
          Ten times
        </ActionButton>
        <button type="button" disabled={!repeats} onClick={() => act({ do: "forget" })}>
          Forget
        </button>
      </div>
      <Figures
        of={{
          fetches: `${repeats?.retrievals ?? 0}`,
          "belief in it":
            belief < 0.01 && belief > 0
              ? `1 in ${showCount(Math.round(1 / belief))}`
              : showPercent(belief),
          likeliest: plural(repeats?.suspects ?? state.M, "file"),
          "at most, ever": plan ? showBits(plan.repeatLeakageBits) : "–",
        }}
      />
      <Choose
        state={state}
        setting="repeatable"
        label="The budget holds for"
        show={(isRepeatable) => (isRepeatable ? "any number, by a fixed crowd" : "one retrieval")}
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
  view: repeatView,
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
        One grid tells little, but two servers can lay theirs side by side and see where they
        differ. You can guard against that, at a lower rate.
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
              <b class="bad">⚠ That was your file.</b>
            ) : (
              <>
                <b class="good">✓ They missed:</b> it was <Name card={linked.scene.wanted!} />.
              </>
            )}
          </p>
        )}
      </div>
      <Figures
        of={{
          found: `${linked?.found ?? 0} of ${linked?.trials ?? 0}`,
          chance: `1 in ${showCount(state.M)}`,
          "planned rate": plan?.rate.toFixed(3) ?? "–",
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
    toolsOf: ({ index, status, isDropped }) =>
      pair.includes(index) ? (
        <b class="linked">linked</b>
      ) : (
        <button
          type="button"
          aria-label={`Link server ${index}`}
          disabled={status === "dead" || isDropped}
          onClick={() => {
            chosen.value = [index, pair[0]!];
          }}
        >
          Link
        </button>
      ),
  };
}

export const link: Chapter = {
  id: "link",
  title: "Link two servers",
  Panel: LinkPanel,
  view: linkView,
};
