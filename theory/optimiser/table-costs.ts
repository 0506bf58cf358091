/**
 * What one lookup in a table costs at each budget: the bytes up, the bytes down, and the bytes that one
 * server reads. Each bit that is revealed halves the crowd, and with it the upload and the reading. The
 * download stays near N / (N − K) buckets until the crowd is small. All of it is calculated, from the
 * number of buckets and their length, in a time that does not grow with either.
 */

import { Layout, TABLE } from "../../shared/formats/layout.ts";
import type { TableManifest } from "../../shared/formats/table-manifest.ts";
import { range } from "../../shared/numbers.ts";
import { readBytesOf } from "../strategy/costs.ts";
import { type Demands, settingFor } from "../strategy/setting.ts";
import { trafficOf } from "../strategy/time.ts";
import { realise } from "./recipe.ts";
import { revealedBits, tableRecipe } from "./table.ts";

/** All of a table that its costs depend on. A manifest is one, but the table need not be encoded. */
export type TableShape = Pick<TableManifest, "M" | "N" | "K" | "field" | "bucketBytes">;

/** The means for one lookup at one budget. The bytes are those of bodies, without HTTP's headers. */
export interface TableCost {
  /** The bits of the key's hash that are revealed: whole, and no more than log2 M. */
  readonly leakageBits: number;
  /** The number of buckets that these figures are for, and the length of each. */
  readonly M: number;
  readonly bucketBytes: number;
  /** To and from all N servers together. */
  readonly uploadBytes: number;
  readonly downloadBytes: number;
  /** By one server. */
  readonly readBytes: number;
}

const tableLayout = (table: TableShape): Layout => {
  const { M, N, K, field, bucketBytes } = table;
  return new Layout({ version: TABLE, M, N, K, field, fileSize: bucketBytes });
};

/** A line for each of `budgets`, in bits. The default is every whole number from 0 to log2 M. */
export function tableCosts(
  table: TableShape,
  demands: Partial<Demands> = {},
  budgets: readonly number[] = range(Math.log2(table.M) + 1),
): TableCost[] {
  const { M, N, K, field, bucketBytes } = table;
  const layout = tableLayout(table);
  const setting = settingFor({ M, N, K, field, isTable: true }, demands);
  return budgets.map((amount) => {
    const strategy = realise(tableRecipe("auto", setting, { kind: "leakageBits", amount }));
    const { up, down } = trafficOf(strategy, layout);
    return {
      leakageBits: revealedBits(M, amount),
      M,
      bucketBytes,
      uploadBytes: up,
      downloadBytes: down,
      readBytes: readBytesOf(strategy, layout),
    };
  });
}
