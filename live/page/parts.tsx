/**
 * The controls and small components that the chapters of the live page share. Each draws from the
 * engine's state, and changes it only by sending an action through connection.ts.
 */

import { useSignal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import { showBytes } from "../../shared/text.ts";
import { type Settings, STEPS_PER_BIT } from "../engine/settings.ts";
import type { Action, ControlOption, FileCard, State } from "../engine/state.ts";
import { act, backend, type Setter, set as setFiles } from "./connection.ts";

export interface Props {
  readonly state: State;
}

export const showBits = (bits: number): string => {
  const rounded = Number(bits.toFixed(2));
  return `${rounded} ${rounded === 1 ? "bit" : "bits"}`;
};

/** Makes a sentence of a message: "no such file" becomes "No such file." */
export const sentence = (text: string): string =>
  text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");

export const Name = ({ card }: { card: FileCard }): VNode => <b class="name">{card.name}</b>;

export function Preview({ card }: { card: FileCard }): VNode {
  if (card.numbers) return <span class="preview blank numbers">{card.numbers.join(", ")}</span>;
  if (card.picture) return <img class="preview" src={card.picture} alt={card.name} />;
  if (card.text) return <pre class="preview">{card.text}</pre>;
  return <span class="preview blank">{showBytes(card.size)}</span>;
}

interface ButtonProps {
  readonly class?: string;
  readonly label?: string;
  /** It ignores presses. It is not disabled, because a disabled button loses the keyboard's focus. */
  readonly isOff?: boolean;
  /** It gets the focus when its chapter or step opens. */
  readonly isStart?: boolean;
  /** If this returns a promise, further presses are ignored until that is settled. */
  readonly onClick: () => unknown;
  readonly children: ComponentChildren;
}

export function Button({ label, isOff, isStart, onClick, ...rest }: ButtonProps): VNode {
  const isBusy = useSignal(false);
  async function press(): Promise<void> {
    if (isOff || isBusy.value) return;
    isBusy.value = true;
    await onClick();
    isBusy.value = false;
  }
  return (
    <button
      type="button"
      aria-label={label}
      aria-disabled={isOff || undefined}
      aria-busy={isBusy.value || undefined}
      data-start={isStart || undefined}
      onClick={press}
      {...rest}
    />
  );
}

interface ActionButtonProps extends Props, Pick<ButtonProps, "isStart" | "children"> {
  readonly action: Action;
  readonly isMain?: boolean;
  readonly after?: () => void;
}

/** A button for an action that makes a retrieval. */
export const ActionButton = ({
  state,
  action,
  isMain,
  after,
  ...rest
}: ActionButtonProps): VNode => (
  <Button
    class={isMain ? "main" : undefined}
    isOff={state.blocked !== undefined}
    onClick={() => act(action).then(after)}
    {...rest}
  />
);

interface SliderProps extends Props, Pick<ButtonProps, "isStart"> {
  readonly set?: Setter;
  readonly onRelease?: () => void;
}

/**
 * Sets the leakage budget in steps of 0.05 bits, from 0 to log2 M, at which a server may learn the
 * file.
 */
export function BudgetSlider({ state, set = setFiles, isStart, onRelease }: SliderProps): VNode {
  // The engine confirms a budget only after solving for it. Until then the slider shows this value.
  const dragged = useSignal<number>();
  const leakage = dragged.value ?? state.settings.leakage;
  const most = Math.log2(state.M);
  useEffect(() => {
    if (dragged.value === state.settings.leakage) dragged.value = undefined;
  });
  async function release(): Promise<void> {
    const last = dragged.value;
    await set({});
    onRelease?.();
    // If the engine refused the budget, the state never reaches it. So after a wait for the last state
    // to arrive, the slider returns to the budget in force.
    setTimeout(() => {
      if (dragged.value === last) dragged.value = undefined;
    }, 500);
  }
  return (
    <label class="budget">
      <span>
        A server may learn <b>{showBits(leakage)}</b>
      </span>
      <input
        type="range"
        min={0}
        max={Math.ceil(most * STEPS_PER_BIT) / STEPS_PER_BIT}
        step={1 / STEPS_PER_BIT}
        data-start={isStart || undefined}
        value={leakage}
        aria-label="Budget in bits"
        onInput={({ currentTarget }) => {
          dragged.value = currentTarget.valueAsNumber;
          void set({ leakage: dragged.value });
        }}
        onChange={release}
      />
      <span class="ends">
        <span>nothing</span>
        <span>as much as there is to learn</span>
      </span>
    </label>
  );
}

interface ChooseProps<Key extends keyof State["choices"]> extends Props {
  readonly setting: Key;
  readonly label: string;
  /** The label for a value. */
  readonly show?: (value: Settings[Key]) => string;
  /** Called once the engine has answered the change. */
  readonly after?: () => void;
  readonly set?: Setter;
  readonly children?: ComponentChildren;
}

/**
 * Radio buttons for one setting. Values that cannot be chosen are listed below, with their reasons.
 */
export function Choose<Key extends keyof State["choices"]>(props: ChooseProps<Key>): VNode {
  const { state, setting, label, show = String, after, set = setFiles, children } = props;
  const choices = state.choices[setting] as readonly ControlOption<Settings[Key]>[];
  const barred = choices.filter(({ reason }) => reason);
  const reasons = barred.map(({ value, reason }) => (
    <li key={value}>
      <b>{show(value)}:</b> {reason}
    </li>
  ));
  async function choose(value: Settings[Key]): Promise<void> {
    // Under a new demand, the scheme that was chosen may no longer do.
    await set({ ...(setting !== "link" && { scheme: "auto" }), [setting]: value });
    after?.();
  }
  return (
    <fieldset class="choose">
      <legend>{label}</legend>
      {choices
        .filter(({ reason }) => !reason)
        .map(({ value }) => (
          <label key={value}>
            <input
              type="radio"
              name={setting}
              checked={value === state.settings[setting]}
              onChange={() => choose(value)}
            />
            {show(value)}
          </label>
        ))}
      {children}
      {barred.length > 0 && (
        <details class="note">
          <summary>Why not {barred.map(({ value }) => show(value)).join(", ")}?</summary>
          <ul>{reasons}</ul>
          {setting === "scheme" && <p>The paper's schemes all work in the first chapter.</p>}
        </details>
      )}
    </fieldset>
  );
}

/** Finds a file by its name. It appears only if the store has more files than the diagram shows. */
export function Search({
  state,
  onPick,
}: Props & { onPick: (file: number) => void }): VNode | null {
  const found = useSignal<readonly FileCard[]>();
  if (state.M <= state.latest.files.length) return null;
  async function search(input: HTMLInputElement): Promise<void> {
    const { value } = input;
    const cards = value === "" ? undefined : await backend.findFiles(value).catch(() => []);
    // Ignore the result if the visitor has typed on meanwhile.
    if (input.value === value) found.value = cards;
  }
  return (
    <div class="search">
      <input
        type="search"
        placeholder="Find a file by its name"
        aria-label="Find a file by its name"
        onInput={({ currentTarget }) => search(currentTarget)}
      />
      {found.value?.length === 0 && <p class="note">No file has that in its name.</p>}
      {found.value?.map(({ file, name, size }) => (
        <button type="button" key={file} onClick={() => onPick(file)}>
          <span class="name">{name}</span> <span class="note">{showBytes(size)}</span>
        </button>
      ))}
    </div>
  );
}

interface FiguresProps {
  /** Whether they were measured, or come from theory. */
  readonly caption: string;
  readonly of: Readonly<Record<string, string>>;
}

/** A row of figures, given as { label: value }. */
export const Figures = ({ caption, of }: FiguresProps): VNode => (
  <figure class="figures">
    <figcaption>{caption}</figcaption>
    <dl>
      {Object.entries(of).map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  </figure>
);
