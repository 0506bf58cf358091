import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ReedSolomon } from "../../shared/code/reed-solomon.ts";
import { plainGf256 } from "../../shared/field/gf256.ts";
import { fieldOf } from "../../shared/field/index.ts";
import { pack, unpack } from "../../shared/field/packing.ts";
import { scratchBlocks, simdGf256 } from "../../shared/field/simd/gf256.ts";
import { range, times } from "../../shared/numbers.ts";
import { distinct, seededRandom } from "../../shared/random.ts";
import { noise } from "../support/files.ts";

const ORDERS = [256, 2, 7, 251, 257, 65_521];
const same = (a, b) => Buffer.compare(a, b) === 0;

function symbolsOf(field, block) {
  const bytes = Buffer.from(block);
  return times(block.length / field.symbolBytes, (at) =>
    bytes.readUIntLE(at * field.symbolBytes, field.symbolBytes),
  );
}

function randomBlock(field, symbols, random) {
  const block = Buffer.alloc(symbols * field.symbolBytes);
  for (const at of range(symbols))
    block.writeUIntLE(random.int(field.order), at * field.symbolBytes, field.symbolBytes);
  return block;
}

describe("GF(2^8)", () => {
  const carryless = (a, b) =>
    b === 0 ? 0 : (b & 1 ? a : 0) ^ carryless(a & 128 ? (a << 1) ^ 0x11d : a << 1, b >> 1);

  test("all 65,536 products match long multiplication, singly and in the kernel", () => {
    const all = Uint8Array.from(range(256));
    for (const a of all) {
      const expected = all.map((b) => carryless(a, b));
      const output = new Uint8Array(256);
      simdGf256.combine([[a]], [all], [output]);
      expect(
        same(output, expected) &&
          same(
            all.map((b) => plainGf256.mul(a, b)),
            expected,
          ),
      ).toBe(true);
    }
  });

  // Sums, rows that add up to one, rows with zeros and general rows each take their own path.
  const MATRIX = [
    [1, 1, 1],
    [0, 1, 0],
    [0, 0, 0],
    [15, 8, 6],
    [0, 3, 2],
    [200, 0, 77],
    [2, 3, 4],
  ];

  function expectTwinsAgree(length, make) {
    const blocks = make(3 + MATRIX.length);
    for (const [at, block] of blocks.entries()) block.set(noise(length, at));
    const [inputs, outputs] = [blocks.slice(0, 3), blocks.slice(3)];
    const expected = outputs.map(() => new Uint8Array(length));
    plainGf256.combine(MATRIX, inputs, expected);
    simdGf256.combine(MATRIX, inputs, outputs);
    expect(
      outputs.every((output, at) => same(output, expected[at])),
      `length ${length}`,
    ).toBe(true);
  }

  test("accumulate matches its plain twin on terms of any lengths, and stays in bounds", () => {
    const random = seededRandom(3);
    for (const turn of range(400)) {
      const [source, total] = scratchBlocks(2, 600);
      source.set(noise(600, turn));
      total.set(noise(600, -turn));
      let length = 0;
      const terms = range(turn === 0 ? 5000 : random.int(20)).flatMap(() => {
        if (random.int(3) === 0) length = random.int(300);
        return [random.int(300), length, turn % 2 ? 1 : random.int(256)];
      });
      const expected = Uint8Array.from(total);
      plainGf256.accumulate(source, terms, expected);
      simdGf256.accumulate(source, terms, total);
      expect(same(total, expected), `turn ${turn}`).toBe(true);
    }
  });

  test("the kernels match their plain twin at every length and alignment, and stay in bounds", () => {
    for (const length of range(132)) {
      for (const offset of range(16)) {
        const frames = scratchBlocks(3 + MATRIX.length, 160).map((frame) => frame.fill(0xaa));
        expectTwinsAgree(length, () =>
          frames.map((frame) => frame.subarray(offset, offset + length)),
        );
        const around = frames.flatMap((frame) => [
          frame[offset - 1] ?? 0xaa,
          frame[offset + length],
        ]);
        expect(around.every((byte) => byte === 0xaa)).toBe(true);
      }
    }
  });

  test.each([1, 63, 64, 65, 26_175, 26_176, 26_177, 300_001])(
    "and over %i bytes, in slices",
    (length) => {
      expectTwinsAgree(length, (count) =>
        times(count, (at) => Buffer.alloc(length + at).subarray(at)),
      );
      expectTwinsAgree(length, (count) => scratchBlocks(count, length));
    },
  );
});

describe.each(ORDERS)("the field of order %i", (order) => {
  const field = fieldOf(order);

  test("obeys the field laws", () => {
    const element = fc.nat(order - 1);
    const laws = fc.property(element, element, element, (a, b, c) => {
      expect(field.mul(a, field.add(b, c))).toBe(field.add(field.mul(a, b), field.mul(a, c)));
      expect(field.add(field.sub(a, b), b)).toBe(a);
      if (a !== 0) expect(field.mul(a, field.inv(a))).toBe(1);
    });
    fc.assert(laws, { seed: 1, numRuns: 300 });
    expect(() => field.inv(0)).toThrow();
  });

  test("combines blocks as it combines single symbols", () => {
    const random = seededRandom(order);
    const inputs = times(4, () => randomBlock(field, 5000, random));
    const row = [order - 1, ...times(3, () => random.int(order))];
    const output = Buffer.alloc(inputs[0].length);
    field.combine([row], inputs, [output]);
    const columns = inputs.map((input) => symbolsOf(field, input));
    const dot = (at) =>
      row.reduce((total, c, j) => field.add(total, field.mul(c, columns[j][at])), 0);
    expect(symbolsOf(field, output).join()).toBe(times(5000, dot).join());
  });

  test("packs bytes into symbols and back", () => {
    const roundTrip = fc.property(fc.uint8Array({ maxLength: 70 }), (bytes) => {
      const block = Buffer.alloc(
        Math.ceil((8 * bytes.length) / field.symbolBits) * field.symbolBytes,
        255,
      );
      pack(field, bytes, block);
      const unpacked = unpack(field, block);
      expect(field.contains(block) && unpacked.valid).toBe(true);
      expect([...unpacked.bytes.subarray(0, bytes.length)]).toEqual([...bytes]);
    });
    fc.assert(roundTrip, { seed: 2 });
  });

  test("has a Reed-Solomon code that evaluates a polynomial, and decodes from any K positions", () => {
    const random = seededRandom(order, "code");
    for (const N of [2, Math.min(order, 7), Math.min(order, 256)]) {
      for (const K of new Set([1, Math.ceil(N / 2), N])) {
        const polynomial = times(K, () => random.int(order));
        const codeword = times(N, (x) => {
          const block = Buffer.alloc(field.symbolBytes);
          block.writeUIntLE(
            polynomial.reduce((y, c) => field.add(field.mul(y, x), c), 0),
            0,
            block.length,
          );
          return block;
        });
        for (const from of [range(K), ...times(N > 7 ? 1 : 20, () => distinct(random, K, N))]) {
          const outputs = times(N, () => Buffer.alloc(field.symbolBytes));
          new ReedSolomon(field, K).interpolate(
            from,
            from.map((at) => codeword[at]),
            range(N),
            outputs,
          );
          expect(Buffer.concat(outputs)).toEqual(Buffer.concat(codeword));
        }
      }
    }
  });
});

test("a symbol outside the field, or one that packing never makes, is noticed", () => {
  expect(fieldOf(7).contains(Uint8Array.of(6, 7))).toBe(false);
  expect(fieldOf(257).contains(Uint8Array.of(1, 1))).toBe(false);
  expect(unpack(fieldOf(7), Uint8Array.of(0, 4)).valid).toBe(false);
});

test.each([0, 1, 4, 255, 512, 65_537, 2.5])("there is no field of order %d", (order) => {
  expect(() => fieldOf(order)).toThrow(/256 or a prime/);
});
