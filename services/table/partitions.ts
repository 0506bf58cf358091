/**
 * Sorts a table's rows by their prefixes (the first 24 bits of their keys' hashes) in bounded memory.
 * That order is the order of the buckets, whatever their number turns out to be.
 *
 * As rows arrive, they are dealt into 256 partitions by the first byte of the prefix. Each partition has
 * a small buffer, which is moved to a temporary file whenever it is full. Afterwards the partitions are
 * sorted one at a time. One that is too large for that is dealt out again by the next byte, and after the
 * third byte all its rows have one prefix and need no sorting. Rows of one prefix keep the file's order.
 *
 * A partition holds records: the prefix in 3 bytes, the row's length in 3, its line in 6, and then the
 * row as a bucket holds it.
 */

import {
  encodeRow,
  MAX_LENGTH_BYTES,
  PREFIX_BITS,
  writeCellLength,
} from "../../shared/formats/bucket.ts";
import { KiB, MiB } from "../../shared/limits.ts";
import { times } from "../../shared/numbers.ts";
import { type Extent, ScratchFile } from "./scratch-file.ts";

const [LENGTH_AT, LINE_AT, ROW_AT] = [3, 6, 12];
const BUFFER_BYTES = 64 * KiB;
/** The largest partition that is sorted in memory, which takes over twice as much. */
const SORT_BYTES = 16 * MiB;

// These run several times for each row, and Buffer's own methods spend longer on checking their arguments.
const read24 = (bytes: Buffer, at: number): number =>
  bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16);

function write24(into: Buffer, at: number, value: number): void {
  into[at] = value;
  into[at + 1] = value >> 8;
  into[at + 2] = value >> 16;
}

const prefixAt = read24;

const endOf = (records: Buffer, at: number): number =>
  at + ROW_AT + read24(records, at + LENGTH_AT);

function writeHead(into: Buffer, at: number, prefix: number, length: number, line: number): void {
  write24(into, at, prefix);
  write24(into, at + LENGTH_AT, length);
  write24(into, at + LINE_AT, line);
  write24(into, at + LINE_AT + 3, line / 2 ** 24);
}

/** Writes a cell as `encodeRow` does, but allocates nothing. Returns the offset after it. */
function writeCell(into: Buffer, offset: number, cell: string): number {
  // Most cells are short and in ASCII, where each character is its own byte.
  if (cell.length <= 64) {
    let to = writeCellLength(into, offset, cell.length);
    let allBits = 0;
    for (let at = 0; at < cell.length; at++) {
      const code = cell.charCodeAt(at);
      allBits |= code;
      into[to++] = code;
    }
    if (allBits < 128) return to;
  }
  const start = writeCellLength(into, offset, Buffer.byteLength(cell));
  return start + into.write(cell, start);
}

/** Whole records in the order of their arrival: first those in the file, then those in the buffer. */
class Partition {
  readonly buffer: Buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  buffered = 0;
  private readonly extents: Extent[] = [];
  private written = 0;

  constructor(private readonly file: ScratchFile) {}

  get bytes(): number {
    return this.written + this.buffered;
  }

  /** Makes room in the buffer for `length` bytes. Returns false if they would never fit. */
  reserve(length: number): boolean {
    if (this.buffered > 0 && this.buffered + length > BUFFER_BYTES) {
      this.write(this.buffer.subarray(0, this.buffered));
      this.buffered = 0;
    }
    return length <= BUFFER_BYTES;
  }

  add(records: Buffer, start: number, end: number): void {
    if (this.reserve(end - start))
      this.buffered += records.copy(this.buffer, this.buffered, start, end);
    else this.write(records.subarray(start, end));
  }

  /** Each piece holds whole records, and lasts until the next is asked for. */
  *pieces(): Generator<Buffer> {
    const room = Buffer.allocUnsafe(this.written > 0 ? BUFFER_BYTES : 0);
    for (const extent of this.extents)
      yield this.file.read(extent, extent.length <= room.length ? room : undefined);
    yield this.buffer.subarray(0, this.buffered);
  }

  private write(records: Buffer): void {
    this.extents.push(this.file.append(records));
    this.written += records.length;
  }
}

/** For `sortRows`: a place for each value of a prefix's last two bytes. */
const places = new Uint32Array(2 ** 16);

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset);

/**
 * The rows of one partition's records, sorted by prefix, end to end in `into`. It is a counting sort: the
 * bytes of each prefix are added up, which says where its rows start, and then each row is copied there.
 */
function sortRows(records: Buffer, into: Buffer): Buffer {
  places.fill(0);
  for (let at = 0; at < records.length; at = endOf(records, at))
    places[prefixAt(records, at) & 0xffff]! += read24(records, at + LENGTH_AT);
  let total = 0;
  for (let low = 0; low < places.length; low++) {
    const bytes = places[low]!;
    places[low] = total;
    total += bytes;
  }
  const [source, target] = [viewOf(records), viewOf(into)];
  for (let at = 0; at < records.length; ) {
    const low = prefixAt(records, at) & 0xffff;
    const end = endOf(records, at);
    let to = places[low]!;
    // For a short row, a loop is faster than a call to `copy`.
    for (at += ROW_AT; at + 4 <= end; at += 4, to += 4)
      target.setInt32(to, source.getInt32(at, true), true);
    while (at < end) into[to++] = records[at++]!;
    places[low] = to;
  }
  return into.subarray(0, total);
}

export class Partitions {
  private readonly file: ScratchFile = new ScratchFile();
  private readonly parts: readonly Partition[] = times(256, () => new Partition(this.file));

  /** The byte that chooses a row's partition is that of its prefix which has `shift` bits after it. */
  constructor(
    private readonly sortBytes: number = SORT_BYTES,
    private readonly shift: number = PREFIX_BITS - 8,
  ) {}

  /** Adds a row, and returns its length in a bucket. */
  add(prefix: number, cells: readonly string[], line: number): number {
    const part = this.partOf(prefix);
    // A UTF-16 code unit takes at most three bytes of UTF-8.
    let most = ROW_AT;
    for (const cell of cells) most += MAX_LENGTH_BYTES + 3 * cell.length;
    if (!part.reserve(most)) {
      const record = Buffer.concat([Buffer.alloc(ROW_AT), encodeRow(cells)]);
      writeHead(record, 0, prefix, record.length - ROW_AT, line);
      part.add(record, 0, record.length);
      return record.length - ROW_AT;
    }
    const { buffer, buffered: start } = part;
    let end = start + ROW_AT;
    for (const cell of cells) end = writeCell(buffer, end, cell);
    writeHead(buffer, start, prefix, end - start - ROW_AT, line);
    part.buffered = end;
    return end - start - ROW_AT;
  }

  /** The rows that have one prefix, in the file's order. Each lasts until the next is asked for. */
  *rowsWith(prefix: number): Generator<{ row: Uint8Array; line: number }> {
    for (const records of this.partOf(prefix).pieces()) {
      for (let at = 0; at < records.length; at = endOf(records, at)) {
        if (prefixAt(records, at) !== prefix) continue;
        const row = records.subarray(at + ROW_AT, endOf(records, at));
        yield { row, line: records.readUIntLE(at + LINE_AT, 6) };
      }
    }
  }

  /** All rows in order, end to end, in pieces that each last until the next is asked for. */
  *sorted(): Generator<Uint8Array> {
    let [records, rows] = [Buffer.alloc(0), Buffer.alloc(0)];
    function roomFor(length: number): void {
      if (rows.length >= length) return;
      // A little extra, since the next partition is probably about as large.
      const extended = Math.ceil(1.25 * length);
      [records, rows] = [Buffer.allocUnsafe(extended), Buffer.allocUnsafe(extended)];
    }
    for (const part of this.parts) {
      if (part.bytes === 0) continue;
      if (part.bytes <= this.sortBytes) {
        roomFor(part.bytes);
        let length = 0;
        for (const piece of part.pieces()) length += piece.copy(records, length);
        yield sortRows(records.subarray(0, length), rows);
      } else if (this.shift > 0) {
        yield* this.sortLarge(part);
      } else {
        for (const piece of part.pieces()) {
          roomFor(piece.length);
          yield sortRows(piece, rows);
        }
      }
    }
  }

  close(): void {
    this.file.close();
  }

  private partOf(prefix: number): Partition {
    return this.parts[(prefix >> this.shift) & 255]!;
  }

  private *sortLarge(part: Partition): Generator<Uint8Array> {
    const finer = new Partitions(this.sortBytes, this.shift - 8);
    try {
      for (const records of part.pieces()) {
        for (let at = 0; at < records.length; at = endOf(records, at))
          finer.partOf(prefixAt(records, at)).add(records, at, endOf(records, at));
      }
      yield* finer.sorted();
    } finally {
      finer.close();
    }
  }
}
