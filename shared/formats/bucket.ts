/**
 * Which bucket of a table a key is in, and how a bucket holds its rows. A lookup by key is then the
 * retrieval of one bucket (Chor, Gilboa and Naor, "Private Information Retrieval by Keywords").
 *
 * A bucket is its rows, then zeros up to the length of the fullest bucket, then its Merkle path. A row is
 * its cells, each as a number and then its UTF-8. The number is the length plus one, so that a zero
 * where a row would start ends the rows. The row ["a", ""] is the bytes 2, 97, 1. Numbers take seven bits
 * to a byte, lowest first, and the top bit says that another byte follows.
 */
import { sha256Hex, toUtf8 } from "#runtime";
import { joinChunks } from "../bytes.ts";
import { attempt } from "../errors.ts";
import { sum } from "../numbers.ts";
import type { TableColumns } from "./table-manifest.ts";

/** The bits of a key's hash that decide its bucket in the largest table. */
export const PREFIX_BITS = 24;

/** The form in which a key is hashed: " Café " and "café" are one, in either Unicode form. */
const folded = (key: string): string => key.trim().toLowerCase().normalize("NFC");

/**
 * The first 24 bits of a key's SHA-256. There is no salt, and case is folded in every table. So a key has
 * the same hash in all tables and editions, and lookups in two of them do not add up to more bits.
 */
export const prefixOf = (key: string): number =>
  Number.parseInt(sha256Hex(folded(key)).slice(0, PREFIX_BITS / 4), 16);

/** Among M = 2^d buckets, a key is in the one that the first d bits of its hash name. */
export const bucketOf = (prefix: number, M: number): number =>
  Math.floor((prefix * M) / 2 ** PREFIX_BITS);

/** Writes the number before a cell of `length` bytes, and returns the offset after it. */
export function writeCellLength(into: Uint8Array, offset: number, length: number): number {
  let [at, rest] = [offset, length + 1];
  for (; rest >= 128; rest >>>= 7) into[at++] = 128 | (rest & 127);
  into[at] = rest;
  return at + 1;
}

/** The most bytes that such a number takes. */
export const MAX_LENGTH_BYTES = 4;

export function encodeRow(cells: readonly string[]): Uint8Array {
  const parts = cells.map(toUtf8).flatMap((text) => {
    const length = new Uint8Array(MAX_LENGTH_BYTES);
    return [length.subarray(0, writeCellLength(length, 0, text.length)), text];
  });
  return joinChunks(parts, sum(parts.map(({ length }) => length)));
}

const malformed = (): Error => new Error("the table was published with a malformed bucket");

/** A cell may start with U+FEFF, which a decoder would otherwise drop as a byte-order mark. */
const DECODING = { fatal: true, ignoreBOM: true };

/**
 * The rows in a bucket without its path, each of `width` cells. The bucket has passed its check, so one
 * that is malformed was published that way.
 */
export function decodeRows(body: Uint8Array, width: number): string[][] {
  const decoder = new TextDecoder("utf-8", DECODING);
  let at = 0;
  function readCell(): string {
    let length = -1;
    for (let place = 0, isLast = false; !isLast; place++) {
      if (at === body.length || place === MAX_LENGTH_BYTES) throw malformed();
      length += (body[at]! & 127) * 128 ** place;
      isLast = body[at++]! < 128;
    }
    if (length < 0 || at + length > body.length) throw malformed();
    at += length;
    try {
      return decoder.decode(body.subarray(at - length, at));
    } catch {
      throw malformed();
    }
  }
  const rows: string[][] = [];
  while (at < body.length && body[at] !== 0) rows.push(Array.from({ length: width }, readCell));
  return rows;
}

/** How many cells a row has, and which of them is its key. */
export const cellsOf = ({
  rowFormat,
  columns,
  key,
}: TableColumns): { width: number; keyAt: number } =>
  rowFormat === "json"
    ? { width: 2, keyAt: 0 }
    : { width: columns.length, keyAt: columns.indexOf(key) };

/** The form in which two keys are compared: trimmed and in NFC, and in lower case if the table ignores case. */
export const matchingForm = ({ ignoreCase }: TableColumns, key: string): string =>
  ignoreCase ? folded(key) : key.trim().normalize("NFC");

/** A row as a line of JSON. It is built as text, so that the columns keep their order whatever their names. */
export function lineOf({ rowFormat, columns }: TableColumns, cells: readonly string[]): string {
  if (rowFormat === "json") {
    // Anything but one line of JSON could pass for other rows, or other keys' results, once it is printed.
    const line = cells[1]!;
    if (line.includes("\n") || attempt(() => JSON.parse(line)) === undefined) throw malformed();
    return line;
  }
  const members = columns.map((name, at) => `${JSON.stringify(name)}:${JSON.stringify(cells[at])}`);
  return `{${members.join(",")}}`;
}
