/**
 * The bytes of a table's file, in chunks. What kind of file it is shows in its first bytes, whatever its
 * name: gzip is unpacked, and a workbook or another archive is refused with advice.
 */
import { createReadStream, statSync } from "node:fs";
import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { codeOf, InputError, messageOf } from "../../../shared/errors.ts";
import { KiB } from "../../../shared/limits.ts";
import type { OnProgress } from "../../../shared/progress.ts";
import { quote } from "../../../shared/text.ts";
import { fileError } from "../../../system/file-errors.ts";

const CHUNK_BYTES = 64 * KiB;
const GZIP = "1f8b";

/** How files that are not text begin, in hex, with what they are and what to do about it. */
const NOT_TEXT: readonly (readonly [RegExp, string, string])[] = [
  [/^504b0304/, "a workbook or a zip archive", "save the sheet as CSV, or unpack the archive"],
  [/^d0cf11e0/, "a workbook", "save the sheet as CSV"],
  [/^425a683.314159/, "compressed with bzip2", "unpack it, or use gzip"],
  [/^fd377a585a00/, "compressed with xz", "unpack it, or use gzip"],
  [/^28b52ffd/, "compressed with zstd", "unpack it, or use gzip"],
  [/^377abcaf271c/, "a 7z archive", "unpack it"],
  [/^5041523115/, "a Parquet file", "export it as CSV"],
  [/^53514c69746520666f726d6174203300/, "an SQLite database", "export the table as CSV"],
  [/^(fffe0000|0000feff)/, "in UTF-32", "save it as UTF-8"],
];

/** Joins the first chunks, since a pipe may deliver too few bytes at first to tell what they are. */
async function* withFullStart(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let start: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const joined: Buffer = start ? Buffer.concat([start, chunk]) : chunk;
    start = start && joined.length < 4 * KiB ? joined : undefined;
    if (!start) yield joined;
  }
  if (start?.length) yield start;
}

async function* storedChunks(path: string, onProgress?: OnProgress): AsyncGenerator<Buffer> {
  const stats = statSync(path);
  // A program that starts this one may give it a socket as its input, which cannot be opened by name.
  const stream: Readable =
    path === "/dev/stdin" && stats.isSocket()
      ? process.stdin
      : createReadStream(path, { highWaterMark: CHUNK_BYTES });
  let done = 0;
  for await (const chunk of withFullStart(stream)) {
    yield chunk;
    done += chunk.length;
    if (stats.isFile()) onProgress?.(Math.min(done, stats.size), stats.size);
  }
}

/** Yields `first`, which was taken from `rest` to be looked at, and then the others. */
export async function* rejoined<T>(
  first: readonly T[],
  rest: AsyncGenerator<T>,
): AsyncGenerator<T> {
  try {
    yield* first;
    yield* rest;
  } finally {
    await rest.return(undefined);
  }
}

async function* unpacked(stored: AsyncGenerator<Buffer>): AsyncGenerator<Buffer> {
  const first = await stored.next();
  if (first.done) return;
  const all = rejoined([first.value], stored);
  if (first.value.toString("hex", 0, 2) !== GZIP) return yield* all;
  // An error of the pipeline also destroys its last stream, and so is thrown by reading that.
  yield* withFullStart(pipeline(all, createGunzip({ chunkSize: CHUNK_BYTES }), () => {}));
}

/** The first chunk has at least 4 KiB, or is the whole file. Progress is in bytes as they are stored. */
export async function* chunksOf(path: string, onProgress?: OnProgress): AsyncGenerator<Buffer> {
  let isFirst = true;
  try {
    for await (const chunk of unpacked(storedChunks(path, onProgress))) {
      const kind = isFirst && NOT_TEXT.find(([start]) => start.test(chunk.toString("hex", 0, 16)));
      if (kind) throw new InputError(`${quote(path)} is ${kind[1]}`, { advice: kind[2] });
      isFirst = false;
      yield chunk;
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith("Z_")) throw fileError(`read ${quote(path)}`, error);
    throw new InputError(`${quote(path)} is a damaged gzip file: ${messageOf(error)}`);
  }
}
