/**
 * Finds the key to blame when a table's buckets are needlessly long. All rows of a key are in one bucket,
 * and every bucket is padded to the fullest. So one long row, or a placeholder such as "unknown" that is
 * the key of many rows, makes every lookup dearer.
 */

import { cellsOf, matchingForm, PREFIX_BITS } from "../../shared/formats/bucket.ts";
import type { TableColumns } from "../../shared/formats/table-manifest.ts";
import { KiB } from "../../shared/limits.ts";
import { plural, quoteSome, showBytes } from "../../shared/text.ts";
import { bucketBytesFor, chooseBuckets, type Sizing } from "./bucket-count.ts";
import type { Census } from "./census.ts";
import type { Partitions } from "./partitions.ts";

/** Buckets must be so many times longer than they would be, for a warning. */
const SEVERAL = 3;
/** Buckets under this length cost less than a request's headers, so they get no warning. */
const SHORT_BYTES = KiB;
/** Heavy keys can hide each other: without the first, buckets are still as long. So many are tried. */
const MOST_KEYS = 5;

interface HeavyKey {
  readonly key: string;
  /** Of its first row. */
  readonly line: number;
  rows: number;
  bytes: number;
}

/** The bytes of one cell of a row that we encoded ourselves, and so need not check. */
function cellIn(row: Uint8Array, index: number): Uint8Array {
  let [start, end] = [0, 0];
  for (let cell = 0; cell <= index; cell++) {
    let length = -1;
    start = end;
    for (let weight = 1, byte = 128; byte >= 128; weight *= 128) {
      byte = row[start++]!;
      length += (byte & 127) * weight;
    }
    end = start + length;
  }
  return row.subarray(start, end);
}

/** Of the few keys that share a prefix, the one whose rows take the most bytes. */
function heaviestKey(partitions: Partitions, prefix: number, table: TableColumns): HeavyKey {
  const { keyAt } = cellsOf(table);
  const anyCase = { ...table, ignoreCase: true };
  const keys = new Map<string, HeavyKey>();
  let last: { cell: Buffer; found: HeavyKey } | undefined;
  for (const { row, line } of partitions.rowsWith(prefix)) {
    const bytes = cellIn(row, keyAt);
    // A heavy key may have millions of rows, so it is decoded only when it differs from the last.
    if (!last?.cell.equals(bytes)) {
      const cell = Buffer.from(bytes);
      const key = cell.toString();
      const form = matchingForm(anyCase, key);
      last = { cell, found: keys.get(form) ?? { key, line, rows: 0, bytes: 0 } };
      keys.set(form, last.found);
    }
    last.found.rows++;
    last.found.bytes += row.length;
  }
  return [...keys.values()].reduce((a, b) => (b.bytes > a.bytes ? b : a));
}

const showKey = ({ key, line, rows, bytes }: HeavyKey): string =>
  `the key ${quoteSome([key])} has ` +
  (rows === 1
    ? `a row of ${showBytes(bytes)} on line ${line}`
    : `${plural(rows, "row")} of ${showBytes(bytes)} in all, the first on line ${line}`);

/** Takes the heaviest keys out of the census one by one, to see how long buckets would be without them. */
export function heavyKeyWarning(
  { census, partitions }: { census: Census; partitions: Partitions },
  plan: TableColumns & Sizing & { fullest: readonly number[]; bucketBytes: number; rows: number },
): string | undefined {
  const removed: { prefix: number; bytes: number }[] = [];
  let { fullest, bucketBytes: without } = plan;
  const isBlamed = (): boolean => plan.bucketBytes >= SEVERAL * without;
  while (!isBlamed() && removed.length < MOST_KEYS && plan.bucketBytes >= SHORT_BYTES) {
    const bytes = fullest[PREFIX_BITS]!;
    // A key that fills little of its bucket is not the cause, and nor is the only key of a table.
    if (8 * bytes < plan.bucketBytes || bytes === fullest[0]) break;
    const prefix = census.heaviest();
    removed.push({ prefix, bytes });
    census.add(prefix, -bytes);
    fullest = census.fullest();
    without = bucketBytesFor(fullest, chooseBuckets(fullest, plan));
  }
  for (const { prefix, bytes } of removed) census.add(prefix, bytes);
  // If the keys that were taken out are most of the table's keys, they are not the exception.
  if (!isBlamed() || plan.rows < 2 * removed.length) return undefined;
  const keys = removed.map(({ prefix }) => showKey(heaviestKey(partitions, prefix, plan)));
  return (
    `${keys.join("; ")}. Every bucket is padded to the fullest, so each takes ` +
    `${showBytes(plan.bucketBytes)}, and would take ${showBytes(without)} without ` +
    (keys.length === 1 ? "that key" : "those keys")
  );
}
