/** Writes tables as CSV, for a simulation's results (tables.ts) and for `wpir curve`. */

import { printable } from "../../shared/text.ts";

export type CsvValue = string | number | boolean | undefined;

/**
 * One cell. File names come from users and servers, and a spreadsheet would run a name such as
 * `=1+1` as a formula, so such text gets an apostrophe in front. A semicolon is quoted like a
 * comma, since spreadsheets in some countries split on it.
 */
function field(value: CsvValue): string {
  if (typeof value !== "string") return value === undefined ? "" : String(value);
  const text = printable(value).replace(/^(?=\s*[=+\-@])/, "'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The first row's keys name the columns. */
export function toCsv(rows: readonly Readonly<Record<string, CsvValue>>[]): string {
  const columns = Object.keys(rows[0] ?? {});
  const lines = rows.map((row) => columns.map((column) => field(row[column])).join());
  return `${[columns.join(), ...lines].join("\n")}\n`;
}
