/**
 * Cuts blocks of lines into rows of cells, with Papa Parse. A cell that starts with a quote runs to the
 * closing quote, and may span lines; a quote anywhere else is just a character.
 *
 * Papa Parse is given one block at a time. Its own streaming would keep an open quote's text without
 * limit, takes only one kind of line end in a file, and does not count lines.
 */
import Papa from "papaparse";
import type { InputError } from "../../../shared/errors.ts";
import { lineFault, ROW_LIMIT } from "./faults.ts";
import { type Block, fromLine, LINE_END, LONGEST_WRITTEN_ROW } from "./text.ts";

/** `lastLine` is after `line` if a cell spans lines. */
type VisitCells = (cells: string[], line: number, lastLine: number) => void;

export const isFilled = (cell: string): boolean => cell.trim() !== "";

const QUOTING = 'put a cell that holds quotes within quotes, and double its own: "5"" disk"';

export class CellReader {
  readonly #path: string;
  readonly #delimiter: string;
  readonly #visit: VisitCells;
  /** The lines of a row whose quote was still open at the end of the last block. */
  #open: Block | undefined;

  /** Blank rows, such as ",,", are not visited. */
  constructor(path: string, delimiter: string, visit: VisitCells) {
    this.#path = path;
    this.#delimiter = delimiter;
    this.#visit = visit;
  }

  #openQuote(line: number, how: string): InputError {
    return lineFault(this.#path, line, `has an open quote, ${how}`, QUOTING);
  }

  read(next: Block): void {
    const block = this.#open ? { ...this.#open, text: this.#open.text + next.text } : next;
    this.#open = undefined;
    const [hasReturns, hasQuotes] = [block.text.includes("\r"), block.text.includes('"')];
    let text = hasReturns ? block.text.replace(LINE_END, "\n") : block.text;
    // The colon of https:// separates nothing. It is hidden as a CR, of which the text now has none.
    const hasUrls = this.#delimiter === ":" && text.includes("://");
    if (hasUrls) text = text.replaceAll("://", "\r//");
    let writtenEnds: string[] | undefined;
    let line = block.line - 1;
    // Rows are taken one by one, so that the garbage collector never has to move a block's worth.
    const step = ({ data: cells, errors }: Papa.ParseStepResult<string[]>): void => {
      const firstLine = line;
      if (errors.length > 0) {
        this.#keepOpen(fromLine(block, line), errors[0]!);
        return;
      }
      for (let at = 0; (hasQuotes || hasUrls) && at < cells.length; at++) {
        if (hasUrls) cells[at] = cells[at]!.replaceAll("\r", ":");
        if (!cells[at]!.includes("\n")) continue;
        // A line end within a cell is part of its text, so it is put back as it was written.
        writtenEnds ??= block.text.match(LINE_END)!;
        cells[at] = cells[at]!.replaceAll("\n", () => writtenEnds![line++ - block.line]!);
      }
      if (cells.some(isFilled)) this.#visit(cells, firstLine, line);
      line++;
    };
    // The blank line in front keeps a cell's U+FEFF from being dropped as a byte-order mark.
    Papa.parse(`\n${text}\n`, { delimiter: this.#delimiter, newline: "\n", fastMode: false, step });
  }

  /** A quote that is open at the end of a block may close in the next. Any other fault is final. */
  #keepOpen(row: Block, { code }: Papa.ParseError): void {
    if (code !== "MissingQuotes") throw this.#openQuote(row.line, "or text after a closing quote");
    if (row.text.length > LONGEST_WRITTEN_ROW)
      throw this.#openQuote(row.line, `or starts a row of over ${ROW_LIMIT}, which is the limit`);
    this.#open = row;
  }

  end(): void {
    if (this.#open) throw this.#openQuote(this.#open.line, "which is never closed");
  }
}
