/** What a caller says about a table, and the stream of rows that it gets back. */
import type { TableColumns } from "../../../shared/formats/table-manifest.ts";
import type { OnProgress } from "../../../shared/progress.ts";

export interface TableOptions {
  /** The path of a file of CSV, TSV or JSON Lines, or of a plain list. It may be gzipped. */
  readonly table?: string;
  /** Instead of a file, generate this many rows of 32 bytes. */
  readonly rows?: number;
  /** The name of the key's column. Without `columns`, it says that the file has a header. */
  readonly key?: string;
  /** The names of the columns of a file that has no header. */
  readonly columns?: readonly string[];
  /** The character between cells. By default it is found from the first rows. */
  readonly delimiter?: string;
  /** Such as "windows-1252". UTF-8 and UTF-16 are recognised without it. */
  readonly encoding?: string;
  readonly ignoreCase?: boolean;
  onWarning?(message: string): void;
}

/** Takes a row, and the line of the file on which it starts, counted from 1. */
export type VisitRow = (cells: readonly string[], line: number) => void;

export interface RowSource {
  /** Which cell of a row is its key. It is 0 for JSON Lines, whose rows are [key, line]. */
  readonly keyAt: number;
  /**
   * Streams every row once, in the file's order, and resolves to the table's description. Each call
   * reads afresh, and only the first gives warnings. A pipe allows one call, and reports no progress.
   */
  forEachRow(visit: VisitRow, onProgress?: OnProgress): Promise<TableColumns>;
}
