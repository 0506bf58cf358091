/**
 * The guesser that knows nothing of the strategy. It learns from queries whose files it is told,
 * so it catches a sampler that leaks in a way that its P(q|m) does not show.
 *
 * A query that it has often seen is looked up. With many files none is seen twice, so it also
 * learns how often a column with a given feature is the wanted one.
 */

import { type Query, usesOf, widthOf } from "../../shared/formats/query.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { Random } from "../../shared/random.ts";

const FEATURES = 4;
/** Features are hashed into a table of fixed size, so memory stays flat. */
const BUCKETS = 1 << 13;
/** Sightings after which a query's own record outweighs its features. */
const FAMILIAR = 8;

/** Stays within 30 bits, which V8 holds without allocating. */
function mix(hash: number, value: number): number {
  const product = Math.imul(hash ^ (value + 1), 0x9e3779b1);
  return (product ^ (product >>> 15)) & 0x3fffffff;
}

/** All zeros between calls. Two values that share a slot only blur a feature. */
const counts = new Uint32Array(1 << 16);

/** A query's columns: the listed ones, and last the one that fills the rest of the matrix. */
export interface Features {
  readonly query: Query;
  /** How many files have each. */
  readonly uses: Uint32Array;
  /** For each: its entries; which of them are real; and how rare each of those is here. */
  readonly buckets: Uint16Array;
}

/** For each value, the log2 of how many files have it: 0 for one that stands out. */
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
  private readonly seen = new Float64Array(BUCKETS);
  private readonly wanted = new Float64Array(BUCKETS);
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

  /** Takes the highest scorer, and breaks ties uniformly. The first guess ends the learning. */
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
    // A feature starts at the chance of 1 in M, and moves with the evidence.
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
