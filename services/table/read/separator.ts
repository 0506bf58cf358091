/**
 * Finds a table's separator and its header, by reading the first rows with each separator in turn.
 * One fits if it gives those rows the same number of cells, at least two. Titles above the header do
 * not count. Nothing is guessed: unless exactly one fits, the file is refused.
 */
import { InputError } from "../../../shared/errors.ts";
import { plural, quote, quoteSome } from "../../../shared/text.ts";
import { CellReader, isFilled } from "./cells.ts";
import { lineFault } from "./faults.ts";
import type { Head } from "./format.ts";
import { isSameName } from "./names.ts";
import type { TableOptions } from "./row-source.ts";

const SEPARATORS: Readonly<Record<string, string>> = {
  ",": "comma",
  ";": "semicolon",
  "\t": "tab",
  ":": "colon",
  "|": "bar",
};
const FIRST_ROWS = 100;
const MOST_TITLES = 20;

/** The character that `--delimiter` means. A tab is hard to type, so names and \t are taken too. */
export function delimiterNamed(given: string): string {
  const name = given.toLowerCase().replace("\\t", "tab").replace("pipe", "bar");
  const named = Object.keys(SEPARATORS).find((separator) => SEPARATORS[separator] === name);
  const delimiter = named ?? (name === "space" ? " " : given);
  if (/^[^"\r\n\ufeff]$/u.test(delimiter)) return delimiter;
  throw new InputError(
    `--delimiter must be "tab" or one character, and not a quote or a line end, got ${quote(given)}`,
  );
}

export interface Row {
  readonly cells: readonly string[];
  readonly line: number;
}

/** The first rows, as one separator cuts them. */
export interface Reading {
  readonly delimiter: string;
  readonly titles: readonly Row[];
  /** Undefined with `--columns`, and if no row that could be the header has the key. */
  readonly header?: Row;
  readonly body: readonly Row[];
  /** What stopped the reading before it had all the first rows. */
  readonly fault?: InputError;
}

const filledIn = ({ cells }: Row): number => cells.filter(isFilled).length;

/** The first row that names the key, if all above it have fewer filled cells and so are titles. Or -1. */
function placeOfHeader(rows: readonly Row[], key: string): number {
  const places = rows.slice(0, MOST_TITLES + 1).flatMap((row, at) => {
    if (!row.cells.some((cell) => isSameName(cell, key))) return [];
    return rows.slice(0, at).every((title) => filledIn(title) < filledIn(row)) ? [at] : [];
  });
  const [first = -1, second = first] = places;
  // A spreadsheet saves a title that happens to be the key's name as "word,,".
  return rows[first]?.cells.slice(1).some(isFilled) ? first : second;
}

function readWith(delimiter: string, head: Head, { key, columns }: TableOptions): Reading {
  const rows: Row[] = [];
  let fault: InputError | undefined;
  const reader = new CellReader(head.path, delimiter, (cells, line) => {
    if (rows.length < FIRST_ROWS) rows.push({ cells, line });
  });
  try {
    for (const block of head.blocks) if (rows.length < FIRST_ROWS) reader.read(block);
    if (head.isWholeFile || rows.length === 0) reader.end();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (rows.length < FIRST_ROWS) fault = error;
  }
  const at = columns ? -1 : placeOfHeader(rows, key!);
  const titles = rows.slice(0, Math.max(0, at));
  return { delimiter, titles, header: rows[at], body: rows.slice(at + 1), fault };
}

const widthOf = ({ header, body }: Reading): number => (header ?? body[0])?.cells.length ?? 0;

/** The number of cells without the empty ones at the end, which trailing separators make. */
export const usedWidth = ({ cells }: Row): number => cells.findLastIndex(isFilled) + 1;

/** The first row whose number of cells is out of step. */
function oddRow(reading: Reading): Row | undefined {
  const { header, body } = reading;
  const odd = body.find(({ cells }) => cells.length !== widthOf(reading));
  if (!odd || !header) return odd;
  // Some programs end every row with a separator but not the header, or the other way round.
  const isTrailing = (row: Row): boolean =>
    row.cells.length === body[0]!.cells.length &&
    row.cells.length >= usedWidth(header) &&
    usedWidth(row) <= usedWidth(header);
  return body.every(isTrailing) ? undefined : odd;
}

const fits = (reading: Reading): boolean =>
  widthOf(reading) >= 2 && !reading.fault && !oddRow(reading);

export const wrongWidth = (path: string, row: Row, width: number): InputError =>
  lineFault(
    path,
    row.line,
    `has too ${row.cells.length > width ? "many" : "few"} cells: ${row.cells.length}, ` +
      `where the table has ${plural(width, "column")}`,
  );

/** Most often one row is at fault and not the separator, so the likeliest reading's fault is named. */
function noneFits(head: Head, readings: readonly Reading[], options: TableOptions): InputError {
  const { key, columns } = options;
  const advice = "no separator fits the first rows, so mend the file or give --delimiter";
  const likeliest = readings
    .filter((reading) => widthOf(reading) >= 2 && (columns || reading.header))
    .sort((a, b) => widthOf(b) - widthOf(a))[0];
  if (likeliest) {
    const width = columns?.length ?? widthOf(likeliest);
    const odd = likeliest.body.find(({ cells }) => cells.length !== width);
    const fault = odd ? wrongWidth(head.path, odd, width) : likeliest.fault!;
    const isTooWide = odd && odd.cells.length > width;
    return new InputError(fault.message, {
      advice: isTooWide ? `a cell that holds the separator needs quotes; ${advice}` : advice,
    });
  }
  if (readings.every(({ fault }) => fault))
    return new InputError(readings[0]!.fault!.message, { advice });
  const first = readings.toSorted((a, b) => widthOf(b) - widthOf(a))[0]!.body[0];
  const lacks = columns
    ? `does not have ${plural(columns.length, "cell")}`
    : `is not a header with the column ${quoteSome([key!])}: it has ${quoteSome(first?.cells ?? [""])}`;
  return lineFault(head.path, first?.line ?? head.blocks[0]!.line, lacks, advice);
}

/** Reads the first rows with `options.delimiter`, or else with the one separator that fits. */
export function readFirstRows(head: Head, options: TableOptions): Reading {
  if (options.delimiter !== undefined) return readWith(options.delimiter, head, options);
  const readings = Object.keys(SEPARATORS).map((separator) => readWith(separator, head, options));
  const fitting = readings.filter(fits);
  if (fitting.length === 1) return fitting[0]!;
  if (fitting.length === 0) throw noneFits(head, readings, options);
  const names = fitting.map(({ delimiter }) => SEPARATORS[delimiter]);
  throw new InputError(`the separator of ${quote(head.path)} could be ${names.join(" or ")}`, {
    advice: `say which, as in --delimiter ${names[0]}`,
  });
}
