import { printable } from "../../shared/text.ts";

export type CsvValue = string | number | boolean | undefined;

/** A spreadsheet would run text that starts like a formula; an apostrophe keeps it text. */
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
