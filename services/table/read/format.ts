/** What the readers of the formats have in common. file.ts chooses among them. */
import type { TableColumns } from "../../../shared/formats/table-manifest.ts";
import type { VisitRow } from "./row-source.ts";
import type { Block } from "./text.ts";

/** The start of a file, from which its format is worked out. It begins with a line that is not blank. */
export interface Head {
  readonly path: string;
  readonly blocks: readonly Block[];
  readonly isWholeFile: boolean;
  /** The separator that a `sep=` line above the blocks named. */
  readonly announced?: string;
}

/** One pass over a file. It is given every block in order, those of the head too. */
export interface RowReader {
  read(block: Block): void;
  end(): Omit<TableColumns, "ignoreCase">;
}

export interface Format {
  readonly keyAt: number;
  start(visit: VisitRow, warn: (message: string) => void): RowReader;
}
