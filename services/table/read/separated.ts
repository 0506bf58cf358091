/** Tables with a separator between their cells, such as CSV and TSV. */
import { plural, quote, quoteSome } from "../../../shared/text.ts";
import { CellReader, isFilled } from "./cells.ts";
import { lineFault } from "./faults.ts";
import type { Format, Head, RowReader } from "./format.ts";
import { faultOfNames, placeOfKey } from "./names.ts";
import type { TableOptions, VisitRow } from "./row-source.ts";
import { type Reading, readFirstRows, usedWidth, wrongWidth } from "./separator.ts";

/** The header's names. Columns at the end with neither a name nor cells are only trailing separators. */
function namesIn(path: string, { header, body, fault }: Reading, key: string): string[] {
  if (!header) {
    const [first] = body;
    if (!first && fault) throw fault;
    throw lineFault(
      path,
      first?.line ?? 1,
      `has no column ${quoteSome([key])}, only ${quoteSome(first?.cells ?? [""])}`,
      "give one of them as --key, or name the columns of a file without a header with --columns",
    );
  }
  const width = Math.max(...[header, ...body].map(usedWidth));
  const names = header.cells.slice(0, width).map((name) => name.trim());
  const wrong = faultOfNames(names);
  if (wrong) throw lineFault(path, header.line, wrong);
  return names;
}

export function separatedFormat(head: Head, options: TableOptions): Format {
  const { path } = head;
  const reading = readFirstRows(head, options);
  const { delimiter, titles, header, body } = reading;
  const columns = options.columns ?? namesIn(path, reading, options.key!);
  const keyAt = placeOfKey(columns, options.key ?? columns[0]!);
  const width = columns.length;
  // Empty cells beyond the columns pass only if the header or all the first rows have them. In a single
  // row they may mean that a separator within a cell has shifted the others.
  const shortest = body.length > 0 ? Math.min(...body.map(({ cells }) => cells.length)) : 0;
  const widest = Math.max(header?.cells.length ?? 0, body.length > 1 ? shortest : 0);
  const headerLine = header?.line ?? 0;
  // Spreadsheets write cells of several lines into CSV. Elsewhere, two stray quotes are the likelier cause.
  const expectsLongCells = delimiter === "," || delimiter === ";";

  function start(visit: VisitRow, warn: (message: string) => void): RowReader {
    let spanning = 0;
    let firstSpan = "";
    const reader = new CellReader(path, delimiter, (cells, line, lastLine) => {
      if (line <= headerLine) return;
      if (cells.length !== width) {
        if (cells.length < width || cells.length > widest || cells.slice(width).some(isFilled))
          throw wrongWidth(path, { cells, line }, width);
        cells.length = width;
      }
      if (lastLine > line && spanning++ === 0) firstSpan = `from line ${line} to line ${lastLine}`;
      visit(cells, line);
    });
    if (titles.length > 0) {
      const texts = titles.map(({ cells }) => cells.filter(isFilled).join(delimiter));
      warn(
        `skipped ${plural(titles.length, "title row")} above the header on line ${headerLine} ` +
          `of ${quote(path)}: ${quoteSome(texts)}`,
      );
    }
    return {
      read: (block) => reader.read(block),
      end() {
        reader.end();
        if (spanning > 0 && !expectsLongCells)
          warn(
            `${quote(path)} has ${plural(spanning, "row")} with a cell that spans lines, the first ` +
              `${firstSpan}; check that two stray quotes have not joined rows`,
          );
        return { rowFormat: "cells", columns, key: columns[keyAt]! };
      },
    };
  }
  return { keyAt, start };
}
