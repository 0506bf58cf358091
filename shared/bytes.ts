/** Small operations on bytes, which Node's Buffer would otherwise provide. */
import { allocate, compareBytes } from "#runtime";
import { KiB } from "./limits.ts";

/** Nobody writes to it. */
export const ZEROS: Uint8Array = new Uint8Array(64 * KiB);

export function isZero(bytes: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at += ZEROS.length) {
    const piece = bytes.subarray(at, at + ZEROS.length);
    if (compareBytes(piece, ZEROS.subarray(0, piece.length)) !== 0) return false;
  }
  return true;
}

/** A little-endian number of up to six bytes: [0x01, 0x02] is 513. */
export function readNumber(bytes: Uint8Array, offset: number, length: number): number {
  let value = 0;
  for (let at = length - 1; at >= 0; at--) value = 256 * value + bytes[offset + at]!;
  return value;
}

/** The inverse of `readNumber`, for a value below 2^32. */
export function writeNumber(
  bytes: Uint8Array,
  offset: number,
  length: number,
  value: number,
): void {
  for (let at = 0; at < length; at++) bytes[offset + at] = value >>> (8 * at);
}

export function toHex(bytes: Uint8Array): string {
  let hex = "";
  for (const byte of bytes) hex += byte.toString(16).padStart(2, "0");
  return hex;
}

/** Joins chunks of `length` bytes in all. Each is copied as it comes, so they may share their memory. */
export function joinChunks(chunks: Iterable<Uint8Array>, length: number): Uint8Array {
  const all = allocate(length);
  let filled = 0;
  for (const chunk of chunks) {
    all.set(chunk, filled);
    filled += chunk.length;
  }
  return all;
}

/** Fills `into` with the next bytes. */
export type Reader = (into: Uint8Array) => void;

/** Reads through chunks in steps of any length. It asks for a chunk only when the last is used up. */
export function readerOf(chunks: Iterable<Uint8Array>): Reader {
  const source = chunks[Symbol.iterator]();
  let [chunk, used] = [ZEROS, ZEROS.length];
  return (into: Uint8Array): void => {
    for (let filled = 0; filled < into.length; ) {
      if (used === chunk.length) {
        const next = source.next();
        if (next.done) throw new RangeError("the bytes ended before all that was needed was read");
        [chunk, used] = [next.value, 0];
      }
      const count = Math.min(chunk.length - used, into.length - filled);
      into.set(count === chunk.length ? chunk : chunk.subarray(used, used + count), filled);
      used += count;
      filled += count;
    }
  };
}
