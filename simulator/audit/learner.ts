/**
 * The guesser that knows nothing of the strategy. It learns from queries whose files it is told,
 * so it catches a sampler that leaks in a way that its P(q|m) does not show.
 *
 * A query that it has often seen is looked up. With many files none is seen twice, so it also
 * learns how often a column with a given feature is the wanted one.
 */
import { LIMITS } from "../../shared/limits.ts";
import type { Query } from "../../shared/protocol/query.ts";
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

/** For each value, the log2 of how many are equal to it: 0 for one that stands out. */
function rarities(values: Int32Array): Uint8Array {
  const logs = new Uint8Array(values.length);
  for (let at = 0; at < values.length; at++) counts[values[at]! & 0xffff]!++;
  for (let at = 0; at < values.length; at++)
    logs[at] = 31 - Math.clz32(counts[values[at]! & 0xffff]!);
  for (let at = 0; at < values.length; at++) counts[values[at]! & 0xffff] = 0;
  return logs;
}

/** For each column: its entries; which of them are real; and how rare each of those is here. */
export function featuresOf(query: Query, M: number, stripes: number): Uint16Array {
  const entries = new Int32Array(M).fill(1 << 20);
  const patterns = new Int32Array(M).fill(2 << 20);
  for (const row of query) {
    for (let file = 0; file < M; file++) {
      entries[file] = mix(entries[file]!, row[file]!);
      patterns[file] = mix(patterns[file]!, Number(row[file]! < stripes));
    }
  }
  const [entryRarity, patternRarity] = [rarities(entries), rarities(patterns)];
  const features = new Uint16Array(M * FEATURES);
  for (let file = 0, at = 0; file < M; file++) {
    features[at++] = entries[file]! % BUCKETS;
    features[at++] = patterns[file]! % BUCKETS;
    features[at++] = mix(3 << 20, entryRarity[file]!) % BUCKETS;
    features[at++] = mix(patterns[file]!, 2 + patternRarity[file]!) % BUCKETS;
  }
  return features;
}

/** The highest scorer, with ties broken uniformly. */
export function bestOf(count: number, score: (at: number) => number, random: Random): number {
  let top = -Infinity;
  let best: number[] = [];
  for (let at = 0; at < count; at++) {
    const value = score(at);
    if (value > top) [top, best] = [value, [at]];
    else if (value === top) best.push(at);
  }
  return best[random.int(best.length)]!;
}

export class Learner {
  private readonly seen = new Float64Array(BUCKETS);
  private readonly wanted = new Float64Array(BUCKETS);
  private readonly records = new Map<string, { total: number; byFile: Map<number, number> }>();
  private weights: Float64Array | undefined;

  constructor(private readonly M: number) {}

  learn(id: string, features: Uint16Array, wanted: number): void {
    for (const feature of features) this.seen[feature]!++;
    for (let at = 0; at < FEATURES; at++) this.wanted[features[wanted * FEATURES + at]!]!++;
    if (!this.records.has(id) && this.records.size < LIMITS.histogram) {
      this.records.set(id, { total: 0, byFile: new Map() });
    }
    const record = this.records.get(id);
    if (!record) return;
    record.total++;
    record.byFile.set(wanted, (record.byFile.get(wanted) ?? 0) + 1);
  }

  /** The first guess ends the learning. */
  guess(id: string, features: Uint16Array, random: Random): number {
    const { M } = this;
    const record = this.records.get(id);
    if (record && record.total >= FAMILIAR) {
      return bestOf(M, (file) => record.byFile.get(file) ?? 0, random);
    }
    // A feature starts at the chance of 1 in M, and moves with the evidence.
    this.weights ??= this.wanted.map((hits, at) => Math.log((hits + 1) / (this.seen[at]! + M)));
    const { weights } = this;
    function score(file: number): number {
      let total = 0;
      for (let at = 0; at < FEATURES; at++) total += weights[features[file * FEATURES + at]!]!;
      return total;
    }
    return bestOf(M, score, random);
  }
}
