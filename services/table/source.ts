/**
 * Where the rows of a table come from: a file, which read/ takes apart, or a generator. Either way they
 * are streamed, so a table of any size is read in bounded memory.
 */
import { nextTurn } from "#runtime";
import { InputError, requireInteger } from "../../shared/errors.ts";
import type { TableColumns } from "../../shared/formats/table-manifest.ts";
import type { OnProgress } from "../../shared/progress.ts";
import type { RowSource, TableOptions, VisitRow } from "./read/row-source.ts";

export type { RowSource, TableOptions };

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
