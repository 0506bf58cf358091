/** Counts durations in bounded memory, by rounding each to three significant digits. */

import { sum } from "../../shared/numbers.ts";

export class Durations {
  private readonly counts = new Map<number, number>();

  get count(): number {
    return sum([...this.counts.values()]);
  }

  record(duration: number): void {
    const rounded = Number(duration.toPrecision(3));
    this.counts.set(rounded, (this.counts.get(rounded) ?? 0) + 1);
  }

  /** The least duration that at least this share of them do not exceed, or 0 if there are none. */
  percentile(percent: number): number {
    let left = (this.count * percent) / 100;
    for (const [duration, count] of [...this.counts].sort(([a], [b]) => a - b)) {
      left -= count;
      if (left <= 0) return duration;
    }
    return 0;
  }
}
