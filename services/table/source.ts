/**
 * Where the rows of a table come from: a file, which read/ takes apart, or a generator. Either way they
 * are streamed, so a table of any size is read in bounded memory.
 */
import { nextTurn } from "#runtime";
import { InputError, requireInteger } from "../../shared/errors.ts";
import type { TableColumns } from "../../shared/formats/table-manifest.ts";
import type { OnProgress } from "../../shared/progress.ts";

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

const MOST_GENERATED_ROWS = 1_000_000_000;
const GENERATED_ROW_BYTES = 32;
const ROWS_PER_TURN = 2 ** 16;

/** Eight hex digits that look random. Different 32-bit numbers give different digits. */
function scrambled(value: number): string {
  const mixed = Math.imul(value ^ (value >>> 16), 0x9e3779b1);
  const bits = mixed ^ (mixed >>> 15);
  // In two halves, since small integers are turned into text several times faster.
  const digits = (half: number): string => (0x10000 | half).toString(16).slice(1);
  return digits(bits >>> 16) + digits(bits & 0xffff);
}

/** The keys are key1, key2 and so on. Each has a value in hex, which depends on the seed. */
function generatedTable(options: TableOptions, rows: number, seed: number): RowSource {
  requireInteger("--rows", rows, 1, MOST_GENERATED_ROWS);
  for (const name of ["key", "columns", "delimiter", "encoding"] as const)
    if (options[name] !== undefined)
      throw new InputError(`--${name} describes a file, and --rows generates a table without one`);
  const { ignoreCase = false } = options;
  const offset = Math.imul(seed, 0x85ebca6b);
  return {
    keyAt: 0,
    async forEachRow(visit: VisitRow, onProgress?: OnProgress): Promise<TableColumns> {
      for (let row = 1; row <= rows; row++) {
        const key = `key${row}`;
        const digits = scrambled(offset + row).repeat(4);
        visit([key, digits.slice(0, GENERATED_ROW_BYTES - key.length)], row);
        if (row % ROWS_PER_TURN !== 0 && row < rows) continue;
        onProgress?.(row * GENERATED_ROW_BYTES, rows * GENERATED_ROW_BYTES);
        await nextTurn();
      }
      return { rowFormat: "cells", columns: ["key", "value"], key: "key", ignoreCase };
    },
  };
}

/** Reads a file's first rows, and refuses it if they do not say how the rest is to be read. */
export async function openTable(options: TableOptions, seed: number = 0): Promise<RowSource> {
  const { table, rows } = options;
  if (table !== undefined && rows !== undefined)
    throw new InputError("give a table's file or --rows, but not both");
  if (rows !== undefined) return generatedTable(options, rows, seed);
  if (table === undefined) throw new InputError("give a table's file, or --rows to generate one");
  // Loaded here, so that commands which read no table do not wait for the CSV parser to load.
  const { openFile } = await import("./read/file.ts");
  return openFile(table, options);
}
