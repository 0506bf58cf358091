/**
 * Estimates whether a strategy is small enough to prove. The proof (theory/proof) *walks* each
 * query distribution: it runs it once for every way in which its random choices can fall, and each
 * way is a *leaf*. `auto` uses this estimate to prefer, between equally good strategies, one that
 * can be proved.
 */

import { sum, times } from "../../shared/numbers.ts";
import type { Random } from "../../shared/random.ts";
import type { Shape } from "../../shared/shape.ts";
import type { Strategy } from "./strategy.ts";
import { probeOf } from "./walk.ts";

/**
 * The limit on all the walks of one proof together, in the steps of walk.ts: a few seconds' worth.
 */
export const MAX_DISTRIBUTION_STEPS = 40_000_000;
/** How many random paths the estimate averages over. */
const PROBES = 8;

/**
 * The rough work of checking one drawn column or one draw: N columns of k entries, and overhead.
 */
export const stepsPerLeaf = ({ N, k }: Shape): number => N * k + 20 * k;

/** An estimate from a few seeded paths. It is rough, so it leaves half of the limit as room. */
export function isQuickToWalk({ choices, setting }: Strategy): boolean {
  const distributions = new Set(choices.flatMap(({ value }) => [value.crowd, value.alone]));
  const stepsOf = (draw: (random: Random) => unknown): number[] =>
    times(PROBES, (seed) => {
      const { logLeaves, steps } = probeOf(draw, seed);
      return (Math.exp(logLeaves) * (steps + stepsPerLeaf(setting))) / PROBES;
    });
  // A linear distribution is proved by algebra, with no walk. A user's own sampler never counts as
  // quick.
  const steps = [...distributions].flatMap((distribution) => {
    if (distribution.kind !== "columns") return distribution.kind === "custom" ? [Infinity] : [];
    return [distribution.draw, ...distribution.columnClasses].flatMap((draw) =>
      typeof draw === "function" ? stepsOf(draw) : [],
    );
  });
  return sum(steps) <= MAX_DISTRIBUTION_STEPS / 2;
}
