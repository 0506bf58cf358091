/**
 * Turns a file's bytes into blocks of whole lines. The bytes are cut at a line end before they are
 * decoded, so each block decodes by itself, and a bad byte can be traced to its line. LF, CRLF and a
 * lone CR all end a line, in any mixture.
 */
import { isUtf8 } from "node:buffer";
import { attempt, InputError } from "../../../shared/errors.ts";
import { KiB, LIMITS } from "../../../shared/limits.ts";
import { quote } from "../../../shared/text.ts";
import { lineFault, rowTooLong } from "./faults.ts";

export interface Block {
  /** Whole lines, with their ends as they were written. Only the file's last line may have none. */
  readonly text: string;
  /** The number of the first of them. */
  readonly line: number;
}

export const LINE_END = /\r\n?|\n/g;
const [LF, CR] = [10, 13];

/** No row within the limit is written in more characters, even if all of them are doubled quotes. */
export const LONGEST_WRITTEN_ROW: number = 2 * LIMITS.rowBytes + 64 * KiB;

export function countLineEnds(text: string): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) count++;
  for (let at = text.indexOf("\r"); at >= 0; at = text.indexOf("\r", at + 1))
    if (text.charCodeAt(at + 1) !== LF) count++;
  return count;
}

/** The block from the start of the given line on. */
export function fromLine(block: Block, line: number): Block {
  const ends = new RegExp(LINE_END);
  for (let at = block.line; at < line; at++) if (!ends.test(block.text)) return { text: "", line };
  return { text: block.text.slice(ends.lastIndex), line };
}

/** Visits the lines that are not blank, without their ends. */
export function forEachLine(block: Block, visit: (text: string, line: number) => void): void {
  let { line } = block;
  for (const text of block.text.split(block.text.includes("\r") ? LINE_END : "\n")) {
    if (text.trim() !== "") visit(text, line);
    line++;
  }
}

/** The standard name of an encoding: "cp1252" and "latin1" are both "windows-1252". */
export function encodingNamed(label: string): string {
  const spellings = [label, label.replace(/[-_ ]/g, ""), label.replace(/[_ ]/g, "-")];
  for (const spelling of spellings) {
    const name = attempt(() => new TextDecoder(spelling).encoding);
    if (name) return name;
  }
  throw new InputError(`--encoding ${quote(label)} is not known`, {
    advice: "give a name such as utf-8, utf-16le, windows-1252 or shift_jis",
  });
}

/**
 * A byte-order mark decides, and then `given`. UTF-16 without a mark shows in the zero byte that each
 * of its ASCII characters has, the line ends among them.
 */
function encodingOf(first: Buffer, given?: string): string {
  const mark = first.toString("hex", 0, 3);
  if (mark === "efbbbf") return "utf-8";
  if (mark.startsWith("fffe")) return "utf-16le";
  if (mark.startsWith("feff")) return "utf-16be";
  if (given) return given;
  const start = first.subarray(0, 4 * KiB);
  const zero = start.indexOf(0);
  const end = start.findIndex((byte) => byte === LF || byte === CR);
  if (zero < 0) return "utf-8";
  // A zero below a first line that has none is only an odd character, if the lines read as UTF-8.
  if (end >= 0 && zero > end && isUtf8(start.subarray(0, start.lastIndexOf(start[end]!))))
    return "utf-8";
  for (let at = 0; at + 1 < start.length; at += 2) {
    if ([LF, CR].includes(start.readUInt16LE(at))) return "utf-16le";
    if ([LF, CR].includes(start.readUInt16BE(at))) return "utf-16be";
  }
  // There is no line end to go by.
  if (4 * start.filter((byte) => byte === 0).length < start.length) return "utf-8";
  return zero % 2 === 1 ? "utf-16le" : "utf-16be";
}

class LineDecoder {
  readonly #path: string;
  readonly #encoding: string;
  /** The bytes in one unit of the encoding. */
  readonly #unit: number;
  #line = 1;

  constructor(path: string, encoding: string) {
    this.#path = path;
    this.#encoding = encoding;
    this.#unit = encoding.startsWith("utf-16") ? 2 : 1;
  }

  #unitAt(bytes: Buffer, at: number): number {
    if (this.#unit === 1) return bytes[at]!;
    return this.#encoding === "utf-16le" ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at);
  }

  /** Whether a line ends with the unit at `at`. A CR does only if no LF follows, or may yet arrive. */
  #endsLine(bytes: Buffer, at: number): boolean {
    const [unit, next] = [this.#unitAt(bytes, at), at + this.#unit];
    if (unit !== CR) return unit === LF;
    return next + this.#unit <= bytes.length && this.#unitAt(bytes, next) !== LF;
  }

  /** How many of the bytes are whole lines. It refuses a line that has already grown too long. */
  wholeLines(bytes: Buffer): number {
    const unit = this.#unit;
    for (let end = bytes.length - (bytes.length % unit); end > 0; end -= unit)
      if (this.#endsLine(bytes, end - unit)) return end;
    if (bytes.length > unit * LONGEST_WRITTEN_ROW) throw rowTooLong(this.#path, this.#line);
    return 0;
  }

  #textOf(bytes: Buffer): string | undefined {
    if (this.#encoding === "utf-8") return isUtf8(bytes) ? bytes.toString() : undefined;
    const decoder = new TextDecoder(this.#encoding, { fatal: true, ignoreBOM: true });
    // Without `stream`, some versions of Node read windows-1252 as Latin-1, and lose € and curly quotes.
    return attempt(() => decoder.decode(bytes, { stream: true }) + decoder.decode());
  }

  #refuse(bytes: Buffer): never {
    let line = this.#line;
    for (let start = 0, end = this.#unit; end <= bytes.length; end += this.#unit) {
      if (!this.#endsLine(bytes, end - this.#unit)) continue;
      if (this.#textOf(bytes.subarray(start, end)) === undefined) break;
      [start, line] = [end, line + 1];
    }
    const fault = `has bytes that are not ${this.#encoding.replace("utf", "UTF")}`;
    const advice = "name the file's encoding, as in --encoding windows-1252, or save it as UTF-8";
    throw lineFault(this.#path, line, fault, advice);
  }

  decode(bytes: Buffer): Block {
    const [text, line] = [this.#textOf(bytes) ?? this.#refuse(bytes), this.#line];
    this.#line += countLineEnds(text);
    return { text: line === 1 ? text.replace(/^\ufeff+/, "") : text, line };
  }
}

export async function* blocksOf(
  path: string,
  chunks: AsyncIterable<Buffer>,
  encoding?: string,
): AsyncGenerator<Block> {
  let decoder: LineDecoder | undefined;
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    decoder ??= new LineDecoder(path, encodingOf(chunk, encoding));
    const bytes = Buffer.concat([rest, chunk]);
    const end = decoder.wholeLines(bytes);
    rest = bytes.subarray(end);
    if (end > 0) yield decoder.decode(bytes.subarray(0, end));
  }
  if (decoder && rest.length > 0) yield decoder.decode(rest);
}
