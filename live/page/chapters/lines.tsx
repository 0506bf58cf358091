/**
 * The illustration of the first chapter. A file is two numbers, drawn as the line through two points, and
 * each server holds one point of every line. The visitor drags the points.
 */

import { type Signal, signal } from "@preact/signals";
import type { VNode } from "preact";
import { clamp, range } from "../../../shared/numbers.ts";
import { FIRST_NUMBERS, type Numbers } from "../../engine/settings.ts";

export const numbers: Signal<Numbers> = signal(FIRST_NUMBERS);

export const FILE_NAMES = ["A", "B"] as const;

/** Every point of a file's line stays from 0 to this, so that no number wraps around in the field. */
const MOST = 10;
const [WIDTH, HEIGHT, TOP, BOTTOM] = [400, 330, 26, 280];
const X = [70, 190, 310] as const;

/** What the three servers hold of a file. The third continues the line through the other two. */
export const sharesOf = ([first, second]: Numbers[number]): number[] => [
  first,
  second,
  2 * second - first,
];

/** The values that one of a file's numbers can take, while the other stays. */
function rangeOf([first, second]: Numbers[number], at: number): [number, number] {
  return at === 0
    ? [Math.max(0, 2 * second - MOST), Math.min(MOST, 2 * second)]
    : [Math.ceil(first / 2), Math.floor((first + MOST) / 2)];
}

const KEY_STEPS: Readonly<Record<string, number>> = {
  ArrowUp: 1,
  ArrowRight: 1,
  ArrowDown: -1,
  ArrowLeft: -1,
  Home: -MOST,
  End: MOST,
};

interface Scale {
  /** The value at the top of the picture. */
  readonly top: number;
}

const yOf = (value: number, top: number): number => BOTTOM - ((BOTTOM - TOP) * value) / top;

function Handle({ file, at, top }: Scale & { file: number; at: number }): VNode {
  const own = numbers.value[file]!;
  const [value, [least, most]] = [own[at]!, rangeOf(own, at)];
  function moveTo(wanted: number): void {
    const moved = own.with(at, clamp(Math.round(wanted), least, most));
    numbers.value = numbers.value.with(file, moved as [number, number]) as unknown as Numbers;
  }
  function drag({ currentTarget, pointerId, clientX, clientY }: PointerEvent): void {
    const handle = currentTarget as SVGGElement;
    if (!handle.hasPointerCapture(pointerId)) return;
    const { y } = new DOMPoint(clientX, clientY).matrixTransform(
      handle.ownerSVGElement!.getScreenCTM()!.inverse(),
    );
    moveTo((top * (BOTTOM - y)) / (BOTTOM - TOP));
  }
  function press(event: KeyboardEvent): void {
    if (!Object.hasOwn(KEY_STEPS, event.key)) return;
    event.preventDefault();
    moveTo(value + KEY_STEPS[event.key]!);
  }
  return (
    <g
      class={`handle file${file}`}
      transform={`translate(${X[at]} ${yOf(value, top)})`}
      role="slider"
      tabindex={0}
      aria-label={`The ${at === 0 ? "first" : "second"} number of file ${FILE_NAMES[file]}`}
      aria-orientation="vertical"
      aria-valuenow={value}
      aria-valuemin={least}
      aria-valuemax={most}
      onPointerDown={({ currentTarget, pointerId }) => currentTarget.setPointerCapture(pointerId)}
      onPointerMove={drag}
      onKeyDown={press}
    >
      <circle class="reach" r={24} />
      <circle r={13} />
      <text y={5}>{value}</text>
    </g>
  );
}

interface LineProps extends Scale {
  readonly name: string;
  readonly kind: string;
  readonly shares: readonly number[];
}

function Line({ name, kind, shares, top }: LineProps): VNode {
  const [from, to] = [yOf(shares[0]!, top), yOf(shares[2]!, top)];
  return (
    <g class={`line ${kind}`}>
      <path d={`M${X[0]} ${from}L${X[2]} ${to}`} />
      <text class="name" x={X[0] - 20} y={from + 5}>
        {name}
      </text>
      <circle cx={X[2]} cy={to} r={12} />
      <text x={X[2]} y={to + 5}>
        {shares[2]}
      </text>
    </g>
  );
}

/** With `isSummed`, it also shows the line A + B, and how far above B's that is at server 3. */
export function Lines({ isSummed }: { isSummed: boolean }): VNode {
  const [a, b] = numbers.value.map(sharesOf) as [number[], number[]];
  const top = isSummed ? 2 * MOST : MOST;
  const sums = a.map((share, at) => share + b[at]!);
  const [high, low] = [yOf(sums[2]!, top), yOf(b[2]!, top)];
  const captions = isSummed
    ? [`sends B: ${b[0]}`, `sends B: ${b[1]}`, `sends A + B: ${sums[2]}`]
    : X.map((_, at) => `holds ${a[at]} and ${b[at]}`);
  return (
    <figure class="lines">
      <svg
        viewBox={`0 0 ${WIDTH} ${HEIGHT}`}
        aria-label="The files as lines over the three servers"
      >
        {range(3).map((at) => (
          <g key={at} class="post">
            <path d={`M${X[at]} ${TOP - 16}V${BOTTOM + 12}`} />
            <text x={X[at]} y={BOTTOM + 28} font-weight="600">
              Server {at + 1}
            </text>
            <text x={X[at]} y={BOTTOM + 44} font-size="13">
              {captions[at]}
            </text>
          </g>
        ))}
        {isSummed && <Line name="A + B" kind="sum" shares={sums} top={top} />}
        {[a, b].map((shares, file) => (
          <Line
            key={file}
            name={FILE_NAMES[file]!}
            kind={`file${file}`}
            shares={shares}
            top={top}
          />
        ))}
        {isSummed && (
          <g class="gap file0">
            <path d={`M${X[2] + 16} ${high}h8V${low}h-8`} />
            <text x={X[2] + 30} y={(high + low) / 2 + 5}>
              A: {a[2]}
            </text>
          </g>
        )}
        {range(4).map((at) => (
          <Handle key={at} file={at >> 1} at={at % 2} top={top} />
        ))}
      </svg>
      <figcaption class="note">
        An illustration. Drag the filled points, or use the arrow keys on them.
      </figcaption>
    </figure>
  );
}
