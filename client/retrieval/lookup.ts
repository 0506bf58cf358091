/**
 * Looks keys up in a table, by retrieving the bucket of each. A server must not learn whether a key was
 * found, whether two keys share a bucket, or which keys are padding. So every key gets a fetch of its
 * own, padding is made and hashed as real keys are, and no row is read until the round is over.
 */

import { randomBytes } from "#runtime";
import { toHex } from "../../shared/bytes.ts";
import { DEFAULTS } from "../../shared/defaults.ts";
import { InputError, requireInteger } from "../../shared/errors.ts";
import {
  bucketOf,
  cellsOf,
  decodeRows,
  lineOf,
  matchingForm,
  prefixOf,
} from "../../shared/formats/bucket.ts";
import { requireTable } from "../../shared/formats/manifest.ts";
import { pathBytes } from "../../shared/formats/merkle.ts";
import type { TableManifest } from "../../shared/formats/table-manifest.ts";
import { LIMITS } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { plural } from "../../shared/text.ts";
import type { Cluster } from "./cluster.ts";
import {
  type DeliveryOptions,
  type Figures,
  fetchAndDeliver,
  inMemory,
  type Job,
  type Output,
  type RetrievalSummary,
} from "./deliver.ts";
import type { Policy } from "./planner.ts";

/** Keys and their padding, hashed. Make it before any server is contacted, where that is possible. */
export class KeyList {
  /** The start of the hash of each different key, and then of each random key that pads the list. */
  readonly prefixes: readonly number[];

  constructor(
    readonly keys: readonly string[],
    padTo?: number,
  ) {
    const different = [...new Set(keys)];
    const length = padTo ?? different.length;
    if (keys.length === 0) throw new InputError("there is no key to look up");
    // No table has an empty key. It is more likely an unset variable, which "not found" would hide.
    if (keys.some((key) => key.trim() === "")) throw new InputError("a key is empty");
    if (length < different.length)
      throw new InputError(
        `--pad-to ${length} is below the ${plural(different.length, "key")} of the list`,
      );
    requireInteger(padTo === undefined ? "the number of keys" : "--pad-to", length, 1, LIMITS.keys);
    // A random key is made for the real places too, so that the time taken does not show their number.
    this.prefixes = times(length, (place) => {
      const decoy = toHex(randomBytes(8));
      return prefixOf(different[place] ?? decoy);
    });
  }
}

/** The rows of one key, each as a line of JSON, in the order of the table's file. */
export interface FoundLines {
  readonly key: string;
  readonly lines: readonly string[];
}

export interface LookupReceipt extends RetrievalSummary {
  /** How many keys the servers saw looked up, with any padding. */
  readonly asked: number;
  /** The limit for the whole list: `asked` times the figure for each key. */
  readonly leakageBits: number;
  /** For each key. Its `leakageBits` is how many bits of the key's hash are revealed. */
  readonly each: Figures;
}

/** The rows of each key, from verified buckets. Each bucket is read once, however many keys it has. */
export function findLines(
  table: TableManifest,
  keys: readonly string[],
  bucketAt: (bucket: number) => Uint8Array,
): FoundLines[] {
  const { width, keyAt } = cellsOf(table);
  const bodyBytes = table.bucketBytes - pathBytes(table.M);
  const byKey = new Map(keys.map((key): [string, string[]] => [matchingForm(table, key), []]));
  for (const bucket of new Set(keys.map((key) => bucketOf(prefixOf(key), table.M))))
    for (const cells of decodeRows(bucketAt(bucket).subarray(0, bodyBytes), width))
      byKey.get(matchingForm(table, cells[keyAt]!))?.push(lineOf(table, cells));
  return keys.map((key) => ({ key, lines: byKey.get(matchingForm(table, key))! }));
}

function jobFor({ manifest }: Cluster, list: KeyList): Job<FoundLines[]> {
  const table = requireTable(manifest);
  return {
    wanted: list.prefixes.map((prefix) => bucketOf(prefix, table.M)),
    open: (): Output<FoundLines[]> => inMemory((bucketAt) => findLines(table, list.keys, bucketAt)),
    movedTo: (cluster: Cluster): Job<FoundLines[]> => jobFor(cluster, list),
  };
}

/** It closes the cluster, unless it throws. A failure is always thrown, and never taken for a miss. */
export async function lookUp(
  cluster: Cluster,
  list: KeyList,
  policy: Policy,
  options: DeliveryOptions = {},
): Promise<{ found: FoundLines[]; receipt: LookupReceipt }> {
  const limited = { ...options, maxDownload: options.maxDownload ?? DEFAULTS.maxDownload };
  const [summary, figures, found] = await fetchAndDeliver(
    cluster,
    jobFor(cluster, list),
    policy,
    limited,
  );
  // A direct download asks only K servers, so its maximal leakage is a little below the bits that it shows.
  const each = { ...figures, leakageBits: summary.repeatLeakageBits };
  const asked = list.prefixes.length;
  return { found, receipt: { asked, leakageBits: asked * each.leakageBits, each, ...summary } };
}
