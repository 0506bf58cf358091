/** Whether a strategy's decks are small enough for the proof by parts, which walks them. */

import { sum, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import type { Strategy } from "./strategy.ts";
import { probeOf } from "./walk.ts";

/** Of all the walks of one proof together: a few seconds' worth. */
export const MAX_DISTRIBUTION_STEPS = 40_000_000;
const PROBES = 8;

/** The work of checking one spelling or one hand. */
export const stepsPerLeaf = ({ N, k }: Shape): number => N * k + 20 * k;

/** An estimate from a few seeded paths. It is rough, so it leaves half of the limit as room. */
export function isQuickToWalk({ choices, setting }: Strategy): boolean {
  const decks = new Set(choices.flatMap(({ value }) => [value.crowd, value.alone]));
  const stepsOf = (draw: (random: Random) => unknown): number[] =>
    times(PROBES, (seed) => {
      const { logLeaves, steps } = probeOf(draw, seed);
      return (Math.exp(logLeaves) * (steps + stepsPerLeaf(setting))) / PROBES;
    });
  const steps = [...decks].flatMap((distribution) => {
    if (distribution.kind !== "columns") return distribution.kind === "custom" ? [Infinity] : [];
    return [distribution.draw, ...distribution.columnClasses].flatMap((draw) =>
      typeof draw === "function" ? stepsOf(draw) : [],
    );
  });
  return sum(steps) <= MAX_DISTRIBUTION_STEPS / 2;
}
