/**
 * The first step in making a store of a table: reads it once, and decides how many buckets it gets and how
 * long they are. Bad input is found here, before anything is written to the store. encode.ts then writes
 * the shards, from the rows that this step has put aside.
 */

import { statSync } from "node:fs";
import { DEFAULTS } from "../../shared/defaults.ts";
import { attempt, InputError } from "../../shared/errors.ts";
import { PREFIX_BITS, prefixOf } from "../../shared/formats/bucket.ts";
import type { Layout } from "../../shared/formats/layout.ts";
import type { TableColumns } from "../../shared/formats/table-manifest.ts";
import { shapeFrom } from "../../shared/given.ts";
import { LIMITS } from "../../shared/limits.ts";
import type { OnProgress } from "../../shared/progress.ts";
import { showBytes } from "../../shared/text.ts";
import {
  bucketBytesFor,
  chooseBuckets,
  requireSizing,
  type Sizing,
  tableLayout,
} from "./bucket-count.ts";
import { Census } from "./census.ts";
import { heavyKeyWarning } from "./heavy-key.ts";
import { Partitions } from "./partitions.ts";
import { openTable, type TableOptions } from "./source.ts";

export interface PlanOptions extends TableOptions, Partial<Sizing> {
  readonly onProgress?: OnProgress;
}

/** A table's store, as it would be written. */
export interface TablePlan extends TableColumns {
  readonly isTable: true;
  readonly rows: number;
  readonly M: number;
  readonly N: number;
  readonly K: number;
  readonly field: number;
  readonly bucketBytes: number;
  /** Of all rows as the buckets hold them, with no padding and no paths. */
  readonly rowBytes: number;
  /** The size of the table's file. For a generated table or a pipe, `rowBytes` stands in. */
  readonly inputBytes: number;
  readonly layout: Layout;
  /** For `bucketBytesFor`, which gives the length of a bucket for any other M. */
  readonly fullest: readonly number[];
}

export interface ReadTable {
  readonly plan: TablePlan;
  readonly census: Census;
  readonly partitions: Partitions;
}

/** Checks the code and the choice of buckets, and fills in the defaults. */
export function sizingOf(options: PlanOptions): Sizing {
  const { field = DEFAULTS.field, buckets, leakageBits } = options;
  const { N, K } = shapeFrom({ N: options.N, K: options.K, field });
  requireSizing(options);
  return { N, K, field, buckets, leakageBits };
}

function requireBucketFits({ bucketBytes, fullest }: TablePlan): void {
  if (bucketBytes <= LIMITS.bucketBytes) return;
  throw new InputError(
    `a bucket would take ${showBytes(bucketBytes)}, and the limit is ${showBytes(LIMITS.bucketBytes)}`,
    {
      advice:
        fullest[PREFIX_BITS]! < LIMITS.bucketBytes
          ? "ask for more with --buckets"
          : "the rows of one key must fit in one bucket",
    },
  );
}

/** Reads the table, and runs `work` while its rows are at hand. `seed` varies a generated table. */
export async function withTable<Result>(
  options: PlanOptions,
  seed: number | undefined,
  work: (read: ReadTable) => Result | Promise<Result>,
): Promise<Result> {
  const sizing = sizingOf(options);
  const source = await openTable(options, seed);
  const [census, partitions] = [new Census(), new Partitions()];
  try {
    let rows = 0;
    const table = await source.forEachRow((cells, line) => {
      const prefix = prefixOf(cells[source.keyAt]!);
      census.add(prefix, partitions.add(prefix, cells, line));
      rows++;
    }, options.onProgress);

    const fullest = census.fullest();
    const M = chooseBuckets(fullest, sizing);
    const [bucketBytes, rowBytes] = [bucketBytesFor(fullest, M), fullest[0]!];
    const { N, K, field } = sizing;
    const plan: TablePlan = {
      ...table,
      ...{ isTable: true, rows, M, N, K, field, bucketBytes, rowBytes, fullest },
      inputBytes: attempt(() => statSync(options.table ?? "").size) || rowBytes,
      layout: tableLayout(sizing, M, bucketBytes),
    };
    const warning = heavyKeyWarning({ census, partitions }, { ...plan, ...sizing });
    if (warning) options.onWarning?.(warning);
    requireBucketFits(plan);
    return await work({ plan, census, partitions });
  } finally {
    partitions.close();
  }
}

/** What encoding the table would give. It writes no store. */
export const planTable = (options: PlanOptions, seed?: number): Promise<TablePlan> =>
  withTable(options, seed, ({ plan }) => plan);
