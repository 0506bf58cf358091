/**
 * Printing for all commands. Results go to stdout, and warnings and errors to stderr. Control
 * characters are escaped in all of it, because a file name or a server's message could otherwise
 * send commands to the user's terminal.
 */
import { largest } from "../shared/numbers.ts";
import { printable, shellLine } from "../shared/text.ts";
import { isInterrupted } from "./signals.ts";

/** Erases the current line of a terminal, where a progress bar may be. */
const CLEAR = process.stderr.isTTY ? "\r\x1b[K" : "";

/** Prints an error on stderr. */
export function complain(message: string): void {
  process.stderr.write(`${CLEAR}wpir: ${printable(message)}\n`);
}

/**
 * Prints a warning on stderr, except after Ctrl-C, when it would only be about the interruption.
 */
export function warn(message: string): void {
  if (!isInterrupted()) complain(message);
}

export function print(lines: readonly string[], stream: NodeJS.WriteStream = process.stdout): void {
  stream.write(lines.map((line) => `${printable(line)}\n`).join(""));
}

/**
 * JSON.stringify escapes only some control characters. `print` escapes the rest, in a form that is
 * still valid JSON.
 */
const showJson = (document: unknown): string[] => JSON.stringify(document, null, 2).split("\n");

/**
 * Prints a command's result: `document` as JSON if `--json` was given, and otherwise `lines` for
 * people.
 */
export function report(
  json: boolean | undefined,
  document: unknown,
  lines: () => string[],
  stream?: NodeJS.WriteStream,
): void {
  print(json ? showJson(document) : lines(), stream);
}

/** Lays out a table. `align` has a letter for each column: "l" aligns it left, and "r" right. */
export function columns(align: string, rows: readonly (readonly (string | number)[])[]): string[] {
  const widths = [...align].map((_, at) =>
    largest(rows.map((row) => String(row[at] ?? "").length)),
  );
  const pad = (cell: string | number, at: number): string =>
    align[at] === "r"
      ? String(cell).padStart(widths[at]!)
      : String(cell).padEnd(at === align.length - 1 ? 0 : widths[at]!);
  return rows.map((row) => row.map(pad).join("  "));
}

/** This command as it could be typed again. */
export const commandLine = (): string => shellLine(["wpir", ...process.argv.slice(2)]);

/** Breaks a paragraph between words into indented lines that fit a terminal of 80 columns. */
export const wrap = (text: string): string[] =>
  text.match(/\S.{0,74}(?= |$)|\S+/g)!.map((line, at) => (at === 0 ? "  " : "    ") + line);
