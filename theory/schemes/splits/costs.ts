/**
 * What a split downloads and leaks, under the rules of one scheme with crowds. The search compares
 * splits by these figures, and the finished strategy reports them.
 */

import type { Crowd } from "../../../shared/formats/query.ts";
import { sum } from "../../../shared/numbers.ts";
import type { Point } from "../../strategy/programme.ts";
import type { Setting } from "../../strategy/setting.ts";
import { placed, type Split } from "../../strategy/split.ts";
import type { CrowdRules } from "./rules.ts";

/** Lengths and downloads are in bytes for a packed store. Equal files all have the length 1. */
export class SplitCosts {
  /**
   * Each file's length, rounded up to whole stripes. The files are stored longest first. Absent if
   * they are equal.
   */
  readonly lengths: Float64Array | undefined;
  /**
   * The sum of the files' lengths before rounding. The rate is this over the `cost` of `pointOf`.
   */
  readonly trueTotal: number;

  constructor(
    readonly setting: Setting,
    readonly rules: CrowdRules,
  ) {
    const { layout, M } = setting;
    if (layout) {
      this.lengths = new Float64Array(M);
      for (let file = 0; file < M; file++)
        this.lengths[file] = layout.stripedBytes(file, rules.form.stripes);
    }
    this.trueTotal = layout ? sum(layout.sizes) : M;
  }

  /**
   * The mean download to fetch a file of this crowd, whichever it is: factor · Σ ℓᵢ · decay^(i −
   * 1). For equal files that is a geometric series. Otherwise the sum stops once its weights are
   * lost in rounding.
   */
  downloadOf({ first, count, isAlone }: Crowd): number {
    const { lengths } = this;
    const { decay, crowd, alone } = this.rules;
    const { factor } = isAlone ? alone! : crowd;
    if (!lengths) return factor * (decay === 1 ? count : (1 - decay ** count) / (1 - decay));
    let total = 0;
    for (let at = 0, weight = 1; at < count && weight > 1e-20; at++, weight *= decay)
      total += lengths[first + at]! * weight;
    return factor * total;
  }

  /**
   * `cost` is the download to fetch every file once, and `L` is 2^(maximal leakage), that is, Σ_q
   * max_m P(q|m). No two crowds share a query, so each adds 1 to L. A file that stands alone adds
   * only `seen`, the chance that the observing servers are asked for it.
   *
   * For example, take `crowds` at K/N = 1/2 with six equal files: two crowds of two, and two files
   * alone. Then cost = 4 · 1.5 + 2 = 8, and L = 2 + 2 · 1/2 + 1/2 = 3.5.
   */
  pointOf(split: Split): Point {
    let [cost, crowds, lone] = [0, 0, 0];
    for (const { first, size, count, isAlone } of placed(split)) {
      const each = (at: number): number =>
        size * this.downloadOf({ first: first + at * size, count: size, isAlone });
      if (!this.lengths) cost += count * each(0);
      else for (let at = 0; at < count; at++) cost += each(at);
      if (isAlone) lone += count;
      else crowds += count;
    }
    // A server that is not asked gets the empty query. That is the same for every file that stands
    // alone, so it adds 1 − seen only once.
    const seen = this.rules.alone?.seen ?? 1;
    return { cost, L: crowds + (lone > 0 ? lone * seen + 1 - seen : 0) };
  }
}
