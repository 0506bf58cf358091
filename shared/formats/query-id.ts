/**
 * Gives a query the id under which histograms count it: the first 16 hex digits of the SHA-256 of
 * its full matrix as JSON, such as [[0,2],[1,0]]. Client and server get the same id, whichever
 * route carried the query. A matrix can have millions of entries, so long JSON is written straight
 * into a reused buffer.
 */

import { sha256Hex } from "#runtime";
import { Cache } from "../cache.ts";
import { LIMITS } from "../limits.ts";
import { entriesOver, isWholeShard, matrixOf, type Query, widthOf } from "./query.ts";

export interface Named {
  readonly id: string;
  /** The matrix, if it is short enough to list. */
  readonly json?: string;
}

/** The longest JSON, in characters, that is kept beside the id for people to read. */
const LISTED_LENGTH = 256;

const [OPEN, CLOSE, COMMA] = [0x5b, 0x5d, 0x2c];
/** The two characters "0," as a little-endian number. Adding a digit d gives "d,". */
const DIGIT_AND_COMMA = 0x2c30;
/** The most characters in an entry: the 16 digits of a safe integer, and a comma. */
const LONGEST_NUMBER = 17;

const recent = new Cache<Named>(LIMITS.histogram);
let text = new Uint8Array(0);
let view = new DataView(text.buffer);
let cells = new Uint16Array(0);

const idOf = (json: string | Uint8Array): string => sha256Hex(json).slice(0, 16);

const encoder = new TextEncoder();

/** Writes `piece` into the buffer at `start`, and returns the offset after it. */
const writeText = (piece: string, start: number): number =>
  start + encoder.encodeInto(piece, text.subarray(start)).written;

/** Writes each file's entry with a comma after it, if those are one digit each. Returns the end. */
function writeDigits(
  row: ArrayLike<number>,
  picks: Uint32Array,
  start: number,
): number | undefined {
  if (cells.length < row.length) cells = new Uint16Array(2 * row.length);
  const [out, cell, { length }] = [view, cells, picks];
  for (let at = 0; at < row.length; at++) {
    if (!(row[at]! < 10 && row[at]! >= 0)) return undefined;
    cell[at] = DIGIT_AND_COMMA + row[at]!;
  }
  let at = 0;
  for (let to = start; at + 3 < length; at += 4, to += 8) {
    out.setInt32(to, cell[picks[at]!]! | (cell[picks[at + 1]!]! << 16), true);
    out.setInt32(to + 4, cell[picks[at + 2]!]! | (cell[picks[at + 3]!]! << 16), true);
  }
  for (; at < length; at++) out.setUint16(start + 2 * at, cell[picks[at]!]!, true);
  return start + 2 * picks.length;
}

/** The JSON of a long query, without building its matrix. It lasts until the next call. */
function jsonOf(query: Query, M: number): Uint8Array {
  const { form, first, count, rows, picks } = query;
  const width = widthOf(form);
  const outside = `${form.outside},`;
  let end = 1;
  function skip(files: number): void {
    if (files === 0) return;
    const start = end;
    end += files * width * outside.length;
    // The entry is written once, and then doubled until it fills the stretch.
    for (let done = writeText(outside, start) - start; start + done < end; done *= 2)
      text.copyWithin(start + done, start, Math.min(start + done, end - done));
  }
  for (const row of rows) {
    const room = 2 + M * width * outside.length + count * width * LONGEST_NUMBER;
    if (text.length < end + room) {
      const longer = new Uint8Array(2 * end + room);
      longer.set(text);
      [text, view] = [longer, new DataView(longer.buffer)];
    }
    text[end++] = OPEN;
    skip(first);
    const digits = width === 1 || count === 0 ? writeDigits(row, picks, end) : undefined;
    end = digits ?? writeText(`${entriesOver({ ...query, rows: [row] }, query)},`, end);
    skip(M - first - count);
    text[end - 1] = CLOSE;
    text[end++] = COMMA;
  }
  [text[0], text[end - 1]] = [OPEN, CLOSE];
  return text.subarray(0, end);
}

/** The id of a query, with its JSON if that is short. An entry takes at least two characters. */
export function nameOf(query: Query, M: number): Named {
  const entries = isWholeShard(query, M) ? 0 : query.rows.length * M * widthOf(query.form);
  if (M > LIMITS.filesInStore || entries > LIMITS.queryEntries) {
    // The full matrix is too large to write out, as in a big table. The range's own columns stand for it.
    const own = entries > 0 ? idOf(jsonOf({ ...query, first: 0 }, query.count)) : "";
    return { id: idOf(`${query.first} ${own}`) };
  }
  if (2 * entries > LISTED_LENGTH) return { id: idOf(jsonOf(query, M)) };
  const json = JSON.stringify(matrixOf(query, M));
  if (json.length > LISTED_LENGTH) return { id: idOf(json) };
  return recent.get(json, () => ({ id: idOf(json), json }));
}
