/**
 * The learning guesser: a server that knows nothing of the strategy. In the first half of a phase
 * it is told the wanted file of each query, and in the second half it must guess. So it can catch a
 * sampler that leaks in a way that its stated P(q|m) does not show.
 *
 * For a query that it has often seen, it guesses the file that most often sent it. With many files
 * no query comes twice, so it also learns how often a column with a given feature is the wanted
 * file's. If the wanted column is always the only one of its kind in a query, say, the feature "no
 * other file has these entries" soon gives it away.
 */

import { type Query, usesOf, widthOf } from "../../shared/formats/query.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { Random } from "../../shared/random.ts";

/** The features of one column. `Features.buckets` lists them. */
const FEATURES = 4;
/** Features are hashed into a table of fixed size, so memory stays flat. */
const BUCKETS = 1 << 13;
/** A query that was seen this often is guessed from its own record, and not from its features. */
const FAMILIAR = 8;

/**
 * Adds a value to a hash. The multiplier is 2^32 over the golden ratio, which spreads small values
 * well. The result has 30 bits, which V8 holds without allocating.
 */
function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ (value + 1), 0x9e3779b1);
  return (product ^ (product >>> 15)) & 0x3fffffff;
}

/**
 * Scratch space for `rarities`, by the low 16 bits of a hash, and all zeros between calls. If two
 * hashes collide, a feature is only a little less sharp.
 */
const counts = new Uint32Array(1 << 16);

/**
 * The features of a query's columns. A query lists the columns that the files in its range use. One
 * more is added last: the column that all the files outside the range have.
 */
export interface Features {
  readonly query: Query;
  /** For each column, how many files have it. */
  readonly uses: Uint32Array;
  /**
   * Four hashed features for each column: its entries; its pattern, which says which entries name
   * real stripes and which dummies; how many files share its entries; and its pattern together with
   * how many files share that.
   */
  readonly buckets: Uint16Array;
}

/**
 * For each value, the log2 of how many files have it, rounded down. Values [a, b, a] with uses [3,
 * 1, 2] give [2, 0, 2]: five files have a, and only one has b.
 */
function rarities(values: Int32Array, uses: Uint32Array): Uint8Array {
  const logs = new Uint8Array(values.length);
  for (let at = 0; at < values.length; at++) counts[values[at]! & 0xffff]! += uses[at]!;
  for (let at = 0; at < values.length; at++)
    logs[at] = 31 - Math.clz32(counts[values[at]! & 0xffff]!);
  for (let at = 0; at < values.length; at++) counts[values[at]! & 0xffff] = 0;
  return logs;
}

export function featuresOf(query: Query, M: number): Features {
  const { stripes, outside } = query.form;
  const [width, listed] = [widthOf(query.form), usesOf(query)];
  const uses = new Uint32Array(listed.length + 1).fill(M - query.count, -1);
  uses.set(listed);
  // Each kind of feature starts its hash from another number, so that the kinds stay apart.
  const entries = new Int32Array(uses.length).fill(1 << 20);
  const patterns = new Int32Array(uses.length).fill(2 << 20);
  for (const row of query.rows) {
    for (let at = 0; at < uses.length * width; at++) {
      const [column, entry] = [Math.floor(at / width), at < row.length ? row[at]! : outside];
      entries[column] = mix(entries[column]!, entry);
      patterns[column] = mix(patterns[column]!, Number(entry < stripes));
    }
  }
  const [entryRarity, patternRarity] = [rarities(entries, uses), rarities(patterns, uses)];
  const buckets = new Uint16Array(uses.length * FEATURES);
  for (let column = 0, at = 0; column < uses.length; column++) {
    buckets[at++] = entries[column]! % BUCKETS;
    buckets[at++] = patterns[column]! % BUCKETS;
    buckets[at++] = mix(3 << 20, entryRarity[column]!) % BUCKETS;
    buckets[at++] = mix(patterns[column]!, 2 + patternRarity[column]!) % BUCKETS;
  }
  return { query, uses, buckets };
}

const columnOf = ({ query, uses }: Features, file: number): number =>
  query.picks[file - query.first] ?? uses.length - 1;

export class Learner {
  /** By feature: how many files' columns had it, and how many of those were the wanted file's. */
  private readonly seen = new Float64Array(BUCKETS);
  private readonly wanted = new Float64Array(BUCKETS);
  /** By query id, for the first `cap` different queries: how often each file sent it. */
  private readonly records = new Map<string, { total: number; byFile: Map<number, number> }>();
  private weights: Float64Array | undefined;

  constructor(
    private readonly M: number,
    private readonly cap: number = LIMITS.histogram,
  ) {}

  learn(id: string, features: Features, wanted: number): void {
    const { uses, buckets } = features;
    for (let at = 0; at < buckets.length; at++)
      this.seen[buckets[at]!]! += uses[Math.floor(at / FEATURES)]!;
    const own = columnOf(features, wanted) * FEATURES;
    for (let at = own; at < own + FEATURES; at++) this.wanted[buckets[at]!]!++;
    if (!this.records.has(id) && this.records.size < this.cap) {
      this.records.set(id, { total: 0, byFile: new Map() });
    }
    const record = this.records.get(id);
    if (!record) return;
    record.total++;
    record.byFile.set(wanted, (record.byFile.get(wanted) ?? 0) + 1);
  }

  /**
   * Guesses the file with the highest score, and says whether that is `wanted`. Of t files that
   * tie, it picks the wanted one with chance 1/t. The features' weights are fixed when first used.
   */
  guessesRight(id: string, features: Features, wanted: number, random: Random): boolean {
    const record = this.records.get(id);
    const { uses, buckets } = features;
    let [top, ties] = [-Infinity, 0];
    function enter(score: number, files: number): void {
      if (files > 0 && score >= top) [top, ties] = [score, score > top ? files : ties + files];
    }
    if (record && record.total >= FAMILIAR) {
      for (const sightings of record.byFile.values()) enter(sightings, 1);
      return record.byFile.get(wanted) === top && random.int(ties) === 0;
    }
    // A feature's weight is the log of the chance that a column with it is the wanted one. The
    // added 1 and M make that chance 1/M for a feature that was never seen.
    this.weights ??= this.wanted.map((hits, at) =>
      Math.log((hits + 1) / (this.seen[at]! + this.M)),
    );
    const { weights } = this;
    function score(column: number): number {
      let total = 0;
      for (let at = 0; at < FEATURES; at++) total += weights[buckets[column * FEATURES + at]!]!;
      return total;
    }
    for (let column = 0; column < uses.length; column++) enter(score(column), uses[column]!);
    return score(columnOf(features, wanted)) === top && random.int(ties) === 0;
  }
}
