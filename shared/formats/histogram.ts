/**
 * Counts the queries that a server sees, in bounded memory, so that leakage can be measured. An id
 * is a hash of its query (query-id.ts). With a cap of 2, the ids c, a, b, a leave the bins of a and
 * b.
 */

import { LIMITS } from "../limits.ts";

/**
 * One bin for each distinct query, for the `cap` queries with the smallest ids. Those are a fair
 * sample that does not depend on the order of arrival, and their bins are complete: a query that
 * is kept at the end was never dropped before.
 */
export class QueryHistogram<Bin> {
  private bins = new Map<string, Bin>();
  private lastKept: string | undefined;

  constructor(readonly cap: number = LIMITS.histogram) {}

  /** The query's bin, made if need be, or undefined if the query is beyond the cap. */
  bin(id: string, create: () => Bin): Bin | undefined {
    let bin = this.bins.get(id);
    if (bin !== undefined) return bin;
    // Trimming in batches keeps the cost of a query constant.
    if (this.bins.size >= 2 * this.cap) this.trim();
    if (this.lastKept !== undefined && id > this.lastKept) return undefined;
    bin = create();
    this.bins.set(id, bin);
    return bin;
  }

  /** The bins in order of id, and whether any query was left out. */
  read(): { bins: ReadonlyMap<string, Bin>; truncated: boolean } {
    this.trim();
    return { bins: this.bins, truncated: this.lastKept !== undefined };
  }

  private trim(): void {
    const ids = [...this.bins.keys()].sort();
    if (ids.length > this.cap) this.lastKept = ids[this.cap - 1];
    this.bins = new Map(ids.slice(0, this.cap).map((id) => [id, this.bins.get(id)!]));
  }
}
