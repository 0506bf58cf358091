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

function lowNibbles(symbols: v128, mask: v128): v128 {
  return v128.and(symbols, mask);
}

function highNibbles(symbols: v128, mask: v128): v128 {
  return v128.and(i16x8.shr_u(symbols, 4), mask);
}

function addProduct(total: v128, lowTable: v128, highTable: v128, low: v128, high: v128): v128 {
  return v128.xor(total, v128.xor(i8x16.swizzle(lowTable, low), i8x16.swizzle(highTable, high)));
}

/** One symbol of a linear combination, for the tail that fills no vector. */
function dotAt(tables: usize, inputs: usize, count: usize, at: usize): u8 {
  let total: u8 = 0;
  for (let index: usize = 0; index < count; index++) {
    const table = nth(tables, index);
    const symbol = <usize>load<u8>(nth(inputs, index) + at);
    total ^= load<u8>(table + (symbol & 15)) ^ load<u8>(table + (symbol >> 4), 16);
  }
  return total;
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

/** One linear combination of the inputs, 64 bytes at a time. */
export function dot(
  tables: usize,
  inputs: usize,
  count: usize,
  output: usize,
  length: usize,
): void {
  const mask = i8x16.splat(15);
  let at: usize = 0;
  for (; at + 64 <= length; at += 64) {
    let a = i8x16.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let index: usize = 0; index < count; index++) {
      const input = nth(inputs, index) + at;
      const table = nth(tables, index);
      const lowTable = v128.load(table);
      const highTable = v128.load(table, 16);
      let x = v128.load(input);
      a = addProduct(a, lowTable, highTable, lowNibbles(x, mask), highNibbles(x, mask));
      x = v128.load(input, 16);
      b = addProduct(b, lowTable, highTable, lowNibbles(x, mask), highNibbles(x, mask));
      x = v128.load(input, 32);
      c = addProduct(c, lowTable, highTable, lowNibbles(x, mask), highNibbles(x, mask));
      x = v128.load(input, 48);
      d = addProduct(d, lowTable, highTable, lowNibbles(x, mask), highNibbles(x, mask));
    }
    v128.store(output + at, a);
    v128.store(output + at, b, 16);
    v128.store(output + at, c, 32);
    v128.store(output + at, d, 48);
  }
  for (; at < length; at++) store<u8>(output + at, dotAt(tables, inputs, count, at));
}

/** Two combinations in one pass, which share the loads and the splitting into nibbles. */
export function dotPair(
  tables: usize,
  inputs: usize,
  count: usize,
  first: usize,
  second: usize,
  length: usize,
): void {
  const secondTables = tables + (count << 2);
  const mask = i8x16.splat(15);
  let at: usize = 0;
  for (; at + 32 <= length; at += 32) {
    let a = i8x16.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let index: usize = 0; index < count; index++) {
      const input = nth(inputs, index) + at;
      const x = v128.load(input);
      const y = v128.load(input, 16);
      const xLow = lowNibbles(x, mask);
      const xHigh = highNibbles(x, mask);
      const yLow = lowNibbles(y, mask);
      const yHigh = highNibbles(y, mask);
      let lowTable = v128.load(nth(tables, index));
      let highTable = v128.load(nth(tables, index), 16);
      a = addProduct(a, lowTable, highTable, xLow, xHigh);
      b = addProduct(b, lowTable, highTable, yLow, yHigh);
      lowTable = v128.load(nth(secondTables, index));
      highTable = v128.load(nth(secondTables, index), 16);
      c = addProduct(c, lowTable, highTable, xLow, xHigh);
      d = addProduct(d, lowTable, highTable, yLow, yHigh);
    }
    v128.store(first + at, a);
    v128.store(first + at, b, 16);
    v128.store(second + at, c);
    v128.store(second + at, d, 16);
  }
  for (; at < length; at++) {
    store<u8>(first + at, dotAt(tables, inputs, count, at));
    store<u8>(second + at, dotAt(secondTables, inputs, count, at));
  }
}
