/**
 * Chooses the key of each lookup in a simulation of a table, and knows from the input which rows it has.
 *
 * The measures of leakage assume that each retrieval wants a uniformly random bucket. Keys from the input
 * would break that: they miss the empty buckets, and favour the full ones. So each lookup starts from a
 * fresh random key, which the table does not have and whose hash names a uniformly random bucket. About
 * half of these keys are then exchanged for one that the input has *in the same bucket*. The bucket stays
 * uniform, and no key is ever searched for by trial, so the number of buckets costs nothing.
 *
 * The seed fixes all the random keys in advance. One pass over the input therefore suffices to keep a
 * few keys of just those buckets that will be wanted.
 */

import { sha256Hex } from "#runtime";
import type { RowSource } from "../../services/table/source.ts";
import { toHex } from "../../shared/bytes.ts";
import { bucketOf, matchingForm, prefixOf } from "../../shared/formats/bucket.ts";
import type { TableColumns } from "../../shared/formats/table-manifest.ts";
import { largest, sum, times } from "../../shared/numbers.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { type Random, seededRandom } from "../../shared/random.ts";

/** Keys are kept for the buckets of so many lookups. A later lookup can be a hit only in those buckets. */
const SAMPLED_LOOKUPS = 20_000;
const MAX_KEYS_PER_BUCKET = 256;

/** The rows of one key, in their order, as a count and a hash. A key may have too many to keep. */
export class RowsDigest {
  count = 0;
  hash = "";

  add(cells: readonly unknown[]): void {
    this.count++;
    this.hash = sha256Hex(this.hash + JSON.stringify(cells));
  }
}

export interface ChosenKey {
  readonly key: string;
  readonly bucket: number;
  /** What the input has for it. Absent if there is no input. */
  readonly rows?: RowsDigest;
}

/** What the input says of itself, to be compared with the manifest. */
export type InputDescription = TableColumns & { readonly rows: number };

export interface KeyOptions {
  readonly seed: number;
  readonly retrievals: number;
  /** The key of every lookup. */
  readonly want?: string;
}

type KeyedTable = TableColumns & { readonly M: number };

interface SampledKey extends ChosenKey {
  readonly rank: number;
  readonly rows: RowsDigest;
}

/**
 * The keys of one bucket with the lowest ranks, where a rank is a seeded hash of the key. The rank that a
 * key needs only ever falls. So a key that is kept at the end has been kept since its first row.
 */
class BucketSample {
  /** By the form in which keys are compared. */
  readonly keys = new Map<string, SampledKey>();
  capacity = 0;
  /** Once the sample is full, its highest rank. */
  limit = Infinity;

  admit(form: string, key: SampledKey): void {
    const { keys, capacity, limit } = this;
    if (keys.size === capacity) keys.delete([...keys].find(([, { rank }]) => rank === limit)![0]);
    keys.set(form, key);
    if (keys.size === capacity) this.limit = largest([...keys.values()].map(({ rank }) => rank));
  }
}

export class KeyChooser {
  /** Absent if there is no input. */
  input: InputDescription | undefined;
  private readonly present = new Map<number, readonly SampledKey[]>();
  /** The chance that a lookup in a bucket with rows is made a hit. */
  private hitChance = 0;
  private readonly wantedRows = new RowsDigest();

  private constructor(
    private readonly table: KeyedTable,
    private readonly options: KeyOptions,
  ) {}

  /** Reads the input once. Without one, every key but `want` is random, and so a miss. */
  static async open(
    table: KeyedTable,
    source: RowSource | undefined,
    options: KeyOptions,
    onProgress?: OnProgress,
  ): Promise<KeyChooser> {
    const chooser = new KeyChooser(table, options);
    if (source) await chooser.read(source, onProgress);
    return chooser;
  }

  /** The key of a lookup, which count from 1. It depends only on the seed, the input and the number. */
  keyOf(lookup: number): ChosenKey {
    const { want } = this.options;
    if (want !== undefined)
      return { key: want, bucket: this.bucketOf(want), rows: this.input && this.wantedRows };
    const [key, random] = this.randomKeyOf(lookup);
    const bucket = this.bucketOf(key);
    const present = this.present.get(bucket);
    if (present && random.int(2 ** 32) < this.hitChance * 2 ** 32)
      return present[random.int(present.length)]!;
    return { key, bucket, rows: this.input && new RowsDigest() };
  }

  private bucketOf(key: string): number {
    return bucketOf(prefixOf(key), this.table.M);
  }

  /** A key of 128 random bits, which no table has, and the stream that it came from. */
  private randomKeyOf(lookup: number): [string, Random] {
    const random = seededRandom(this.options.seed, `key ${lookup}`);
    return [`absent-${toHex(Uint8Array.from(times(16, () => random.int(256))))}`, random];
  }

  private async read(source: RowSource, onProgress?: OnProgress): Promise<void> {
    const { table } = this;
    const { seed, retrievals, want } = this.options;
    const wantedForm = want === undefined ? undefined : matchingForm(table, want);
    const lookups = want === undefined ? Math.min(retrievals, SAMPLED_LOOKUPS) : 0;
    const buckets = times(lookups, (at) => this.bucketOf(this.randomKeyOf(at + 1)[0]));
    const samples = new Map(buckets.map((bucket) => [bucket, new BucketSample()]));
    for (const bucket of buckets) {
      const sample = samples.get(bucket)!;
      sample.capacity = Math.min(MAX_KEYS_PER_BUCKET, sample.capacity + 1);
    }
    const salt = seededRandom(seed, "sample of keys").int(2 ** 32);

    /** The digest that this key's rows go into, if they are kept. */
    const digestFor = (key: string): RowsDigest | undefined => {
      if (wantedForm !== undefined)
        return matchingForm(table, key) === wantedForm ? this.wantedRows : undefined;
      const prefix = prefixOf(key);
      const bucket = bucketOf(prefix, table.M);
      const sample = samples.get(bucket);
      // The multiplier is 2^32 over the golden ratio, which spreads neighbouring values well.
      const rank = Math.imul(prefix ^ salt, 0x9e3779b1) >>> 0;
      if (!sample || rank > sample.limit) return undefined;
      const form = matchingForm(table, key);
      if (!sample.keys.has(form) && rank < sample.limit)
        sample.admit(form, { key, bucket, rank, rows: new RowsDigest() });
      return sample.keys.get(form)?.rows;
    };
    let rows = 0;
    const columns = await source.forEachRow((cells) => {
      rows++;
      // A row of JSON Lines is its key and its line, and a lookup gives only the line.
      digestFor(cells[source.keyAt]!)?.add(table.rowFormat === "json" ? cells.slice(1) : cells);
    }, onProgress);

    this.input = { ...columns, rows };
    for (const [bucket, { keys }] of samples)
      if (keys.size > 0) this.present.set(bucket, [...keys.values()]);
    // Where most buckets are empty, every lookup that can be a hit is one.
    this.hitChance = lookups / 2 / sum(buckets.map((bucket) => Number(this.present.has(bucket))));
  }
}
