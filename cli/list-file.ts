/** Reads the file given to `get --from`, which lists the wanted files, one on each line. */

import { readInput } from "../services/store/read-input.ts";
import { InputError } from "../shared/errors.ts";
import { LIMITS } from "../shared/limits.ts";
import { decodeText, quote, showBytes } from "../shared/text.ts";
import { fileError } from "../system/file-errors.ts";

/**
 * Reads stdin as a stream. It may be a socket or a terminal, whose data `readInput` cannot wait
 * for.
 */
async function readStdin(): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let total = 0;
  try {
    for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      total += chunk.length;
      if (total > LIMITS.inputFileBytes)
        throw new InputError(`--from stdin is over ${showBytes(LIMITS.inputFileBytes)}, the limit`);
    }
  } catch (error) {
    throw fileError("read --from stdin", error);
  }
  return Buffer.concat(chunks);
}

/**
 * Returns the lines that are not blank. They are not trimmed, since a name may start or end with a
 * space. The path `-` means stdin.
 */
export async function readList(path: string): Promise<string[]> {
  const source = `--from ${path === "-" ? "stdin" : quote(path)}`;
  const bytes = path === "-" ? await readStdin() : readInput(path, "--from");
  // A list made by joining several files can have a byte-order mark at the start of any line.
  const lines = decodeText(bytes)
    .split(/\r\n|\r|\n/)
    .map((line) => line.replace(/^\ufeff+/, ""));
  // U+FFFD is what decoding leaves in place of bytes that are not valid text.
  const bad = lines.findIndex((line) => line.includes("\0") || line.includes("\ufffd"));
  if (bad >= 0)
    throw new InputError(
      `line ${bad + 1} of ${source} is not text in UTF-8 or UTF-16; save the list as UTF-8, with one entry on each line`,
    );
  const entries = lines.filter((line) => line.trim() !== "");
  if (entries.length === 0) throw new InputError(`${source} lists nothing`);
  return entries;
}
