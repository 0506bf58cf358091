/** A query's id is the start of the SHA-256 of its full matrix as JSON, at client and server alike. */

import { hash } from "node:crypto";
import { Cache } from "../cache.ts";
import { LIMITS } from "../limits.ts";
import { times } from "../numbers.ts";
import { isWholeShard, matrixOf, type Query, widthOf } from "./query.ts";

export interface Named {
  readonly id: string;
  /** The matrix, if it is short enough to list. */
  readonly json?: string;
}

const LISTED_LENGTH = 256;

/** Each entry below 1,000 with its comma, as the four bytes of a little-endian word. */
const WORDS = Uint32Array.from(times(1000, (entry) => Buffer.from(`${entry},   `).readUInt32LE()));

const recent = new Cache<Named>(LIMITS.histogram);
let text = Buffer.alloc(0);

const idOf = (json: string | Buffer): string => hash("sha256", json).slice(0, 16);

/** Writes the JSON without building the matrix. Undefined if an entry has no word. */
function jsonOf({ form, first, count, rows, picks }: Query, M: number): Buffer | undefined {
  const width = widthOf(form);
  const outside = `${form.outside},`;
  const room = rows.length * (M * width * Math.max(4, outside.length) + 2) + 8;
  if (text.length < room) text = Buffer.allocUnsafe(room);
  const view = new DataView(text.buffer, text.byteOffset);
  let end = text.write("[");
  function skip(files: number): void {
    const start = end;
    end += files * width * outside.length;
    text.fill(outside, start, end);
  }
  for (const row of rows) {
    end += text.write("[", end);
    skip(first);
    let to = end;
    for (let at = 0; at < count; at++) {
      for (let from = picks[at]! * width, left = width; left > 0; left--) {
        const entry = row[from++]!;
        const word = WORDS[entry];
        if (word === undefined) return undefined;
        view.setUint32(to, word, true);
        to += entry < 10 ? 2 : entry < 100 ? 3 : 4;
      }
    }
    end = to;
    skip(M - first - count);
    end += text.write("],", end - 1) - 1;
  }
  text.write("]", end - 1);
  return text.subarray(0, end);
}

export function nameOf(query: Query, M: number): Named {
  const entries = isWholeShard(query, M) ? 0 : query.rows.length * M * widthOf(query.form);
  const long = 2 * entries > LISTED_LENGTH && jsonOf(query, M);
  if (long) return { id: idOf(long) };
  const json = JSON.stringify(matrixOf(query, M));
  if (json.length > LISTED_LENGTH) return { id: idOf(json) };
  return recent.get(json, () => ({ id: idOf(json), json }));
}
