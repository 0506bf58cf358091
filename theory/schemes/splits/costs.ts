/** What a split downloads and leaks. */

import type { Crowd } from "../../../shared/formats/query.ts";
import { sum } from "../../../shared/numbers.ts";
import type { Point } from "../../strategy/programme.ts";
import type { Setting } from "../../strategy/setting.ts";
import { placed, type Split } from "../../strategy/split.ts";
import type { CrowdRules } from "./rules.ts";

/** The files' lengths, in bytes as stripes round them. Equal files all have the length 1. */
export class SplitCosts {
  /** Absent if the files are equal. */
  readonly lengths: Float64Array | undefined;
  /** The sum of the files' true lengths. */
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

  /** The mean download for any member. */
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

  /** `cost` is the download for all the files, each fetched once. */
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
    // The servers that are not asked for a lone file all see one and the same empty query.
    const seen = this.rules.alone?.seen ?? 1;
    return { cost, L: crowds + (lone > 0 ? lone * seen + 1 - seen : 0) };
  }
}
