/**
 * The chapter "Leak a little", on the trade between leakage and rate. The visitor sets the budget.
 * A chart shows the best rate at each leakage, the point that the strategy plans for, and the point
 * measured from real retrievals, which settles while Play makes more of them.
 */

import type { VNode } from "preact";
import { isNoisy } from "../../../shared/noisy.ts";
import { clamp } from "../../../shared/numbers.ts";
import { showCount, showPercent, showRange } from "../../../shared/text.ts";
import type { MeasuredFigures, State } from "../../engine/state.ts";
import { act } from "../connection.ts";
import { Diagram } from "../diagram.tsx";
import { BudgetSlider, Button, Figures, type Props, showBits } from "../parts.tsx";
import { type Chapter, fetchFile, latestView } from "./chapter.tsx";
import { Coin, HowItLeaks } from "./coin.tsx";
import { ChooseScheme } from "./schemes.tsx";

/** The edges of the plotted area, within the chart's box of 400 by 204. */
const [LEFT, RIGHT, TOP, BOTTOM] = [46, 388, 10, 150];

/** While its confidence interval is wide, the measured leakage is shown only as that interval. */
const isSettled = ({ interval }: MeasuredFigures): boolean => !isNoisy(interval);

function Chart({ state: { M, curve, plan, measured } }: Props): VNode {
  const most = Math.log2(M) || 1;
  const x = (bits: number): number => LEFT + (RIGHT - LEFT) * clamp(bits / most, 0, 1);
  const y = (rate: number): number => BOTTOM - (BOTTOM - TOP) * clamp(rate, 0, 1);
  const gap = most > 8 ? 2 : 1;
  const ticks = Array.from({ length: Math.floor(most / gap) + 1 }, (_, at) => at * gap);
  return (
    <svg class="chart" viewBox="0 0 400 204" role="img" aria-label="Rate against leakage">
      {[0, 0.5, 1].map((rate) => (
        <g key={rate}>
          <path class="rule" d={`M${LEFT} ${y(rate)}H${RIGHT}`} />
          <text x={LEFT - 10} y={y(rate) + 4} text-anchor="end">
            {rate}
          </text>
        </g>
      ))}
      {ticks.map((bits) => (
        <text key={bits} x={x(bits)} y={BOTTOM + 16} text-anchor="middle">
          {bits}
        </text>
      ))}
      <text x={(LEFT + RIGHT) / 2} y={BOTTOM + 33} text-anchor="middle">
        bits that a server learns
      </text>
      <text transform={`translate(11 ${y(0.5)}) rotate(-90)`} text-anchor="middle">
        rate
      </text>
      <polyline
        class="curve"
        points={curve.map(([bits, rate]) => `${x(bits)},${y(rate)}`).join(" ")}
      />
      {plan && <circle class="planned" cx={x(plan.leakageBits)} cy={y(plan.rate)} r={8} />}
      {measured && (
        <g class="measured">
          <path d={`M${x(measured.interval[0])} ${y(measured.rate)}H${x(measured.interval[1])}`} />
          {isSettled(measured) && (
            <circle cx={x(measured.leakageBits)} cy={y(measured.rate)} r={4.5} />
          )}
        </g>
      )}
      <text x={(LEFT + RIGHT) / 2} y={BOTTOM + 50} text-anchor="middle">
        <tspan class="planned">○</tspan> theory{" "}
        <tspan class="measured" dx={8}>
          ●
        </tspan>{" "}
        measured: a 95% range, then a dot
      </text>
    </svg>
  );
}

/** What the budget buys, or while there is none, what one bit would. */
function bargainOf({ M, plan, curve }: State): string {
  if (!plan) return "";
  const [bits, rate] =
    plan.leakageBits > 0 ? [plan.leakageBits, plan.rate] : (curve.find(([at]) => at === 1) ?? []);
  if (bits === undefined || rate === undefined) return "";
  const [before, after] = [plan.rateAtZero, rate].map((one) => (1 / one).toFixed(2));
  const odds = [1, Math.min(M, 2 ** bits)].map((hits) => showPercent(hits / M));
  return `By theory, ${showBits(bits)} raises a server's chance of guessing your file from ${odds[0]} to at most ${odds[1]}, and cuts your download from ${before} to ${after} times the file.`;
}

function Panel({ state }: Props): VNode {
  const { M, settings, plan, measured, isPlaying } = state;
  /**
   * Makes one retrieval, so that the diagram shows a query of the new strategy. Play does so
   * anyway.
   */
  const sample = (): void => {
    if (!isPlaying && !state.blocked) fetchFile();
  };
  return (
    <>
      <p>
        Hiding costs bytes. Each bit that you let a server learn can double its chance of guessing
        your file, and buys a smaller download.
      </p>
      <div class="row">
        <BudgetSlider state={state} onRelease={sample} isStart />
        <Button
          class="main"
          isOff={state.blocked !== undefined}
          onClick={() => act({ do: "play", on: !isPlaying })}
        >
          {isPlaying ? "Pause" : "Play"}
        </Button>
      </div>
      <p class="bargain">
        <b>{bargainOf(state)}</b>{" "}
        <HowItLeaks
          plan={plan}
          K={state.K + settings.spare}
          N={state.servers.filter(({ isDropped }) => !isDropped).length}
        />
      </p>
      <Chart state={state} />
      <p class="note">
        The <em>rate</em> is the file's size over the download's. Play fetches random files, to
        measure it. The bits are estimated from a server's right guesses, so they come as a range.
      </p>
      <Figures
        caption="Measured, beside theory"
        of={{
          "rate in theory": plan?.rate.toFixed(3) ?? "–",
          "measured rate": measured?.rate.toFixed(3) ?? "–",
          "measured bits": !measured
            ? "–"
            : showRange(measured.interval, isSettled(measured) ? 2 : 1),
          retrievals: showCount(measured?.retrievals ?? 0),
        }}
      />
      {plan && plan.leakageBits < Math.min(settings.leakage, Math.log2(M)) - 0.01 && (
        <p class="note">
          More than {showBits(plan.leakageBits)} would not raise this scheme's rate, so the rest is
          not spent.
        </p>
      )}
      <ChooseScheme state={state} after={sample} />
    </>
  );
}

const Picture = ({ state }: Props): VNode => (
  <>
    <Coin state={state} />
    <Diagram state={state} {...latestView(state)} />
  </>
);

export const trade: Chapter = { id: "trade", title: "Leak a little", Panel, Picture };
