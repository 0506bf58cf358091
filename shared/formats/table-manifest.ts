/**
 * The manifest of a table, which is stored format 3. A table is a padded store whose M files are
 * buckets of rows (bucket.ts). Its manifest lists no files, so it has the same few hundred bytes for
 * any number of rows. It holds the root of a Merkle tree instead, against which each bucket is checked.
 */

import * as z from "zod/mini";
import { sha256Hex } from "#runtime";
import { InputError } from "../errors.ts";
import { LIMITS } from "../limits.ts";
import { quote } from "../text.ts";
import { TABLE } from "./layout.ts";
import { pathBytes } from "./merkle.ts";
import { parseWith, sha256Schema } from "./parse.ts";

/** What a table's rows hold, and how they are matched with a key. */
export interface TableColumns {
  /**
   * With "cells", a row has one text for each column. With "json", it has two: its key, and a line of
   * JSON as it was written. `columns` then only tells the reader which members the lines have.
   */
  readonly rowFormat: "cells" | "json";
  readonly columns: readonly string[];
  /** The name of the key's column. */
  readonly key: string;
  /** Whether "Apple" finds the rows of "apple". The two are in the same bucket either way. */
  readonly ignoreCase: boolean;
}

export interface TableManifest extends TableColumns {
  readonly version: typeof TABLE;
  readonly storeId: string;
  /** The order of the field. */
  readonly field: number;
  /** The number of buckets, a power of two. */
  readonly M: number;
  readonly N: number;
  readonly K: number;
  /** The length of every bucket: its rows, the zeros after them, and its Merkle path. */
  readonly bucketBytes: number;
  /** Of the Merkle tree over all buckets, in hex. */
  readonly root: string;
  /** How many there are. */
  readonly rows: number;
}

export const tableManifestSchema = z.object({
  version: z.literal(TABLE),
  storeId: sha256Schema,
  field: z.int(),
  M: z.int().check(z.gte(1), z.lte(LIMITS.buckets)),
  N: z.int(),
  K: z.int(),
  bucketBytes: z.int().check(z.gte(1), z.lte(LIMITS.bucketBytes)),
  root: sha256Schema,
  rowFormat: z.enum(["cells", "json"]),
  columns: z.array(z.string()),
  key: z.string(),
  ignoreCase: z.boolean(),
  rows: z.int().check(z.gte(0)),
});

/** Adds the version, and the store's id, which is the hash of all the rest. */
export function createTableManifest(
  given: Omit<TableManifest, "version" | "storeId">,
): TableManifest {
  const { field, M, N, K, bucketBytes, root, rowFormat, columns, key, ignoreCase, rows } = given;
  const rest = { field, M, N, K, bucketBytes, root, rowFormat, columns, key, ignoreCase, rows };
  const storeId = sha256Hex(JSON.stringify([TABLE, ...Object.values(rest)]));
  return { version: TABLE, storeId, ...rest };
}

/** For `parseManifest`, which has read the version and checks the code. */
export function parseTableManifest(document: unknown): TableManifest {
  function refuse(fault: string): never {
    throw new InputError(`the manifest ${fault}`);
  }
  // Counted first, since zod would describe every fault of a huge list before it returned.
  const listed = (document as { columns?: { length?: number } }).columns?.length ?? 0;
  if (listed > LIMITS.columns) refuse(`lists ${listed} columns; the limit is ${LIMITS.columns}`);
  const claimed = parseWith(tableManifestSchema, document, "the manifest");
  const manifest = createTableManifest(claimed);
  const { M, bucketBytes, columns, key } = manifest;
  if (manifest.storeId !== claimed.storeId) refuse("does not hash to its store id");
  if (!Number.isInteger(Math.log2(M))) refuse(`has ${M} buckets, which is not a power of two`);
  if (bucketBytes < pathBytes(M)) refuse("has buckets that are too short for their Merkle paths");
  if (new Set(columns).size < columns.length) refuse("lists a column twice");
  if (!columns.includes(key)) refuse(`has the key ${quote(key)}, which is none of its columns`);
  return manifest;
}
