/** Results go to stdout and all else to stderr. No control character from a name gets through. */
import { largest } from "../shared/numbers.ts";
import { printable, shellLine } from "../shared/text.ts";
import { isInterrupted } from "./signals.ts";

/** Clears a progress bar's line. */
const CLEAR = process.stderr.isTTY ? "\r\x1b[K" : "";

export function complain(message: string): void {
  process.stderr.write(`${CLEAR}wpir: ${printable(message)}\n`);
}

export function warn(message: string): void {
  if (!isInterrupted()) complain(message);
}

export function print(lines: readonly string[], stream: NodeJS.WriteStream = process.stdout): void {
  stream.write(lines.map((line) => `${printable(line)}\n`).join(""));
}

/** JSON escapes some control characters; `printable` takes the rest, in a form that JSON reads. */
const showJson = (document: unknown): string[] => JSON.stringify(document, null, 2).split("\n");

/** Prints the document under `--json`, and else the lines. */
export function report(
  json: boolean | undefined,
  document: unknown,
  lines: () => string[],
  stream?: NodeJS.WriteStream,
): void {
  print(json ? showJson(document) : lines(), stream);
}

/** Aligns cells in columns. `align` has an "l" or an "r" for each. */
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

/** Indented, and broken between words. */
export const wrap = (text: string): string[] =>
  text.match(/\S.{0,74}(?= |$)|\S+/g)!.map((line, at) => (at === 0 ? "  " : "    ") + line);
