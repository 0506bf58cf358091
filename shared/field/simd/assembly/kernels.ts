/**
 * GF(2^8) kernels in AssemblyScript. Arguments are addresses in the memory that ../gf256.ts lays
 * out, and nothing is bounds-checked. `inputs` points at `count` addresses.
 *
 * Multiplication is linear over GF(2), so c·x = c·(low nibble of x) ^ c·(high nibble of x). Each
 * half is a look-up in a table of 16 bytes, which one swizzle does for 16 symbols. A coefficient
 * is passed as the address of its two tables, low then high.
 */

function nth(list: usize, index: usize): usize {
  return load<u32>(list + (index << 2));
}

function product(symbols: v128, lowTable: v128, highTable: v128, mask: v128): v128 {
  const low = i8x16.swizzle(lowTable, v128.and(symbols, mask));
  return v128.xor(low, i8x16.swizzle(highTable, v128.and(i16x8.shr_u(symbols, 4), mask)));
}

/** The XOR of the inputs, 64 bytes at a time. */
export function xor(inputs: usize, count: usize, output: usize, length: usize): void {
  let at: usize = 0;
  for (; at + 64 <= length; at += 64) {
    let a = i8x16.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let index: usize = 0; index < count; index++) {
      const input = nth(inputs, index) + at;
      a = v128.xor(a, v128.load(input));
      b = v128.xor(b, v128.load(input, 16));
      c = v128.xor(c, v128.load(input, 32));
      d = v128.xor(d, v128.load(input, 48));
    }
    v128.store(output + at, a);
    v128.store(output + at, b, 16);
    v128.store(output + at, c, 32);
    v128.store(output + at, d, 48);
  }
  for (; at < length; at++) {
    let total: u8 = 0;
    for (let index: usize = 0; index < count; index++) total ^= load<u8>(nth(inputs, index) + at);
    store<u8>(output + at, total);
  }
}

/**
 * base + Σ c · (input + base), 64 bytes at a time, with the coefficients listed at `tables`.
 *
 * With a base of zeros that is any linear combination. But a row of an interpolation sums to one,
 * so one of its inputs can be the base, and needs no multiplying.
 */
export function dot(
  tables: usize,
  inputs: usize,
  count: usize,
  base: usize,
  output: usize,
  length: usize,
): void {
  const mask = i8x16.splat(15);
  let at: usize = 0;
  for (; at + 64 <= length; at += 64) {
    const baseA = v128.load(base + at);
    const baseB = v128.load(base + at, 16);
    const baseC = v128.load(base + at, 32);
    const baseD = v128.load(base + at, 48);
    let a = baseA;
    let b = baseB;
    let c = baseC;
    let d = baseD;
    for (let index: usize = 0; index < count; index++) {
      const input = nth(inputs, index) + at;
      const table = nth(tables, index);
      const low = v128.load(table);
      const high = v128.load(table, 16);
      a = v128.xor(a, product(v128.xor(baseA, v128.load(input)), low, high, mask));
      b = v128.xor(b, product(v128.xor(baseB, v128.load(input, 16)), low, high, mask));
      c = v128.xor(c, product(v128.xor(baseC, v128.load(input, 32)), low, high, mask));
      d = v128.xor(d, product(v128.xor(baseD, v128.load(input, 48)), low, high, mask));
    }
    v128.store(output + at, a);
    v128.store(output + at, b, 16);
    v128.store(output + at, c, 32);
    v128.store(output + at, d, 48);
  }
  for (; at < length; at++) {
    let total = load<u8>(base + at);
    for (let index: usize = 0; index < count; index++) {
      const table = nth(tables, index);
      const symbol = <usize>(load<u8>(base + at) ^ load<u8>(nth(inputs, index) + at));
      total ^= load<u8>(table + (symbol & 15)) ^ load<u8>(table + (symbol >> 4), 16);
    }
    store<u8>(output + at, total);
  }
}

/** A term is three words: its offset in the source, its length, and its coefficient. */
const TERM: usize = 12;
/**
 * So many terms are read side by side. Over a shard that is not in the processor's cache, more of
 * them keep more reads from memory under way at once: 16 were a quarter faster than 8.
 */
const GROUP: usize = 16;

/** Adds to `output` the terms from `first` to `end`, which have one length. */
function addGroup(first: usize, end: usize, source: usize, output: usize, isSum: bool): void {
  const length = nth(first, 1);
  const mask = i8x16.splat(15);
  let at: usize = 0;
  for (; at + 64 <= length; at += 64) {
    let a = v128.load(output + at);
    let b = v128.load(output + at, 16);
    let c = v128.load(output + at, 32);
    let d = v128.load(output + at, 48);
    if (isSum) {
      for (let term = first; term < end; term += TERM) {
        const input = source + nth(term, 0) + at;
        a = v128.xor(a, v128.load(input));
        b = v128.xor(b, v128.load(input, 16));
        c = v128.xor(c, v128.load(input, 32));
        d = v128.xor(d, v128.load(input, 48));
      }
    } else {
      for (let term = first; term < end; term += TERM) {
        const input = source + nth(term, 0) + at;
        const low = v128.load(nth(term, 2) << 5);
        const high = v128.load(nth(term, 2) << 5, 16);
        a = v128.xor(a, product(v128.load(input), low, high, mask));
        b = v128.xor(b, product(v128.load(input, 16), low, high, mask));
        c = v128.xor(c, product(v128.load(input, 32), low, high, mask));
        d = v128.xor(d, product(v128.load(input, 48), low, high, mask));
      }
    }
    v128.store(output + at, a);
    v128.store(output + at, b, 16);
    v128.store(output + at, c, 32);
    v128.store(output + at, d, 48);
  }
  // The rest goes 16 bytes at a time. The last step reads past a term's end, and masks that out.
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  for (; at < length; at += 16) {
    let total = i8x16.splat(0);
    for (let term = first; term < end; term += TERM) {
      const table = nth(term, 2) << 5;
      const input = v128.load(source + nth(term, 0) + at);
      total = v128.xor(total, product(input, v128.load(table), v128.load(table, 16), mask));
    }
    const inside = i8x16.lt_s(lanes, i8x16.splat(<i8>(length - at)));
    v128.store(output + at, v128.xor(v128.load(output + at), v128.and(total, inside)));
  }
}

/** Adds `count` terms of any lengths to `output`. The tables of coefficient c are at 32 · c. */
export function accumulate(terms: usize, count: usize, source: usize, output: usize): void {
  const last = terms + count * TERM;
  for (let first = terms, end = terms; first < last; first = end) {
    let isSum = true;
    for (; end < last && end < first + GROUP * TERM && nth(end, 1) === nth(first, 1); end += TERM) {
      isSum = isSum && nth(end, 2) === 1;
    }
    addGroup(first, end, source, output, isSum);
  }
}
