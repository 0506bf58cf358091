/**
 * A table's file as a source of rows. The file passes through these steps, a chunk at a time:
 *
 *     bytes.ts    opens it, and unpacks gzip
 *     text.ts     decodes it into blocks of whole lines
 *     choose.ts   picks the format, whose reader makes rows of the blocks
 *
 * What holds for every format is done here: the limit on a row, and leaving out rows without a key.
 */
import { statSync } from "node:fs";
import { InputError } from "../../../shared/errors.ts";
import { encodeRow, MAX_LENGTH_BYTES } from "../../../shared/formats/bucket.ts";
import type { TableColumns } from "../../../shared/formats/table-manifest.ts";
import { LIMITS } from "../../../shared/limits.ts";
import type { OnProgress } from "../../../shared/progress.ts";
import { plural, quote, quoteSome } from "../../../shared/text.ts";
import { onFile } from "../../../system/file-errors.ts";
import { chunksOf, rejoined } from "./bytes.ts";
import { isFilled } from "./cells.ts";
import { chooseFormat } from "./choose.ts";
import { rowTooLong } from "./faults.ts";
import type { Format } from "./format.ts";
import { faultOfNames, isSameName, placeOfKey } from "./names.ts";
import type { RowSource, TableOptions, VisitRow } from "./row-source.ts";
import { delimiterNamed } from "./separator.ts";
import {
  type Block,
  blocksOf,
  countLineEnds,
  encodingNamed,
  fromLine,
  LONGEST_WRITTEN_ROW,
} from "./text.ts";

/** The format is worked out from this many lines, or from fewer if they are very long. */
const HEAD_LINES = 1000;

/** The line with which Excel is told the separator: sep=; */
const SEPARATOR_LINE = /^"?sep=([^"\r\n])"?[,;\t ]*(?:[\r\n]|$)/i;

/** Refuses options that are wrong whatever the file holds, and gives each its standard spelling. */
function checked(options: TableOptions): TableOptions {
  const { key, delimiter, encoding } = options;
  const columns = options.columns?.map((name) => name.trim());
  if (key !== undefined && !isFilled(key)) throw new InputError("--key needs a column's name");
  if (columns) {
    const isNamed = columns.length > 0 && columns.every(isFilled);
    const fault = isNamed ? faultOfNames(columns) : "needs a name for each column";
    if (fault) throw new InputError(`--columns ${fault}`);
    if (key !== undefined && placeOfKey(columns, key) < 0)
      throw new InputError(`--key ${quote(key)} is not among --columns: ${quoteSome(columns)}`);
  }
  return {
    key,
    columns,
    delimiter: delimiter === undefined ? undefined : delimiterNamed(delimiter),
    encoding: encoding === undefined ? undefined : encodingNamed(encoding),
  };
}

function withoutBlankStart(block: Block): Block {
  const start = block.text.search(/\S/);
  if (start < 0) return { ...block, text: "" };
  return fromLine(block, block.line + countLineEnds(block.text.slice(0, start)));
}

/** A file that is open, and whose format is known. */
interface Opened {
  readonly format: Format;
  readonly blocks: AsyncGenerator<Block>;
  close(): Promise<unknown>;
}

async function open(path: string, options: TableOptions, onProgress?: OnProgress): Promise<Opened> {
  const rest = blocksOf(path, chunksOf(path, onProgress), options.encoding);
  const close = (): Promise<unknown> => rest.return(undefined);
  const blocks: Block[] = [];
  let [length, isWholeFile] = [0, false];
  let announced: string | undefined;
  const isList = options.columns?.length === 1 && options.delimiter === undefined;
  const lines = (): number => (blocks.at(-1)?.line ?? 0) - (blocks[0]?.line ?? 0);
  try {
    while (lines() < HEAD_LINES && length <= LONGEST_WRITTEN_ROW) {
      const next = await rest.next();
      isWholeFile = next.done === true;
      if (next.done) break;
      let block = length === 0 ? withoutBlankStart(next.value) : next.value;
      if (length === 0 && announced === undefined && !isList) {
        announced = SEPARATOR_LINE.exec(block.text)?.[1];
        if (announced) block = withoutBlankStart(fromLine(block, block.line + 1));
      }
      if (block.text !== "") blocks.push(block);
      length += block.text.length;
    }
    if (length === 0) throw new InputError(`${quote(path)} is empty`);
    const format = chooseFormat({ path, blocks, isWholeFile, announced }, options);
    return { format, blocks: rejoined(blocks, rest), close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** A row is measured as it is stored. A character takes at most 3 bytes, so few rows need encoding. */
function isTooLong(cells: readonly string[]): boolean {
  let most = 0;
  for (const cell of cells) most += 3 * cell.length + MAX_LENGTH_BYTES;
  return most > LIMITS.rowBytes && encodeRow(cells).length > LIMITS.rowBytes;
}

export async function openFile(path: string, given: TableOptions): Promise<RowSource> {
  const options = checked(given);
  const isPipe = !onFile(`read ${quote(path)}`, () => statSync(path)).isFile();
  // A pipe cannot be opened again, so it stays open for the one pass that it allows.
  const first = await open(path, options);
  if (!isPipe) await first.close();
  const { keyAt } = first.format;
  let passes = 0;

  async function forEachRow(visit: VisitRow, onProgress?: OnProgress): Promise<TableColumns> {
    const isFirstPass = passes++ === 0;
    if (isPipe && !isFirstPass)
      throw new InputError(`${quote(path)} is a pipe, but the table must be read twice`, {
        advice: "save it as a file first",
      });
    const warn = (message: string): void => (isFirstPass ? given.onWarning?.(message) : undefined);
    const { format, blocks, close } = isPipe ? first : await open(path, options, onProgress);
    let [rows, keyless, firstKeyless] = [0, 0, 0];
    try {
      if (format.keyAt !== keyAt) throw new InputError(`${quote(path)} changed while it was read`);
      const reader = format.start((cells, line) => {
        if (isTooLong(cells)) throw rowTooLong(path, line);
        if (
          rows + keyless === 0 &&
          options.columns?.every((name, at) => isSameName(name, cells[at]!))
        )
          warn(
            `line ${line} of ${quote(path)} repeats --columns, and is stored as a row; ` +
              "if it is a header, give --key alone",
          );
        if (isFilled(cells[keyAt]!)) {
          rows++;
          visit(cells, line);
        } else if (keyless++ === 0) firstKeyless = line;
      }, warn);
      for await (const block of blocks) reader.read(block);
      const table = reader.end();
      if (keyless > 0)
        warn(
          `left out ${plural(keyless, "row")} of ${quote(path)} with an empty key, ` +
            `the first on line ${firstKeyless}`,
        );
      if (rows === 0) warn(`${quote(path)} has no rows, so no key will be found`);
      return { ...table, ignoreCase: given.ignoreCase ?? false };
    } finally {
      await close();
    }
  }
  return { keyAt, forEachRow };
}
