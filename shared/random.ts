/**
 * The randomness from which queries are drawn. It must stay secret: a server that could predict it
 * could work out the wanted file from its query. So real retrievals use `secureRandom`, and seeds
 * are for simulations.
 */

import { randomBytes, sha512, shake256 } from "#runtime";

/**
 * Every choice that a sampler makes. A sampler with no other source of chance can be seeded, and
 * can be walked through all its outcomes (theory/strategy/walk.ts).
 */
export interface Random {
  /** Uniform on 0 … bound − 1, for a bound of at most 2^32. */
  int(bound: number): number;
  /** An index, with probability proportional to its weight. */
  pick(weights: readonly number[]): number;
  /** Rejection sampling: the first result of `draw` that is not undefined. */
  until<T>(draw: () => T | undefined): T;
}

const WORD = 2 ** 32;

/** Makes choices from a stream of random bytes, which `nextBlock` supplies a block at a time. */
class BlockRandom implements Random {
  private block: Uint8Array = new Uint8Array(0);
  private offset = 0;

  constructor(private readonly nextBlock: () => Uint8Array) {}

  int(bound: number): number {
    if (!(bound >= 1 && bound <= WORD)) throw new RangeError(`cannot draw below ${bound}`);
    if (bound === 1) return 0;
    // A remainder would favour small values, so draw again. Small bounds take a byte, not a word.
    const mask = -1 >>> Math.clz32(bound - 1);
    for (;;) {
      const value = ((bound <= 256 ? this.byte() : this.word()) & mask) >>> 0;
      if (value < bound) return value;
    }
  }

  /** Exact for whole weights, and else to 53 bits. */
  pick(weights: readonly number[]): number {
    let [total, isWhole] = [0, true];
    for (const weight of weights) {
      total += weight;
      isWhole &&= Number.isInteger(weight);
    }
    let left =
      isWhole && total >= 1 && total <= WORD
        ? this.int(total)
        : (total * ((this.word() >>> 11) * WORD + this.word())) / 2 ** 53;
    for (let index = 0; index < weights.length; index++) {
      left -= weights[index]!;
      if (left < 0) return index;
    }
    return weights.findLastIndex((weight) => weight > 0);
  }

  until<T>(draw: () => T | undefined): T {
    for (;;) {
      const result = draw();
      if (result !== undefined) return result;
    }
  }

  private byte(): number {
    if (this.offset === this.block.length) {
      this.block = this.nextBlock();
      this.offset = 0;
    }
    return this.block[this.offset++]!;
  }

  private word(): number {
    return (this.byte() | (this.byte() << 8) | (this.byte() << 16) | (this.byte() << 24)) >>> 0;
  }
}

/** The operating system's randomness: the only kind that a real retrieval uses. */
export function secureRandom(): Random {
  return new BlockRandom(() => randomBytes(4096));
}

/** A repeatable stream for simulations. Different labels give independent streams. */
export function seededRandom(seed: number, label: string | number = ""): Random {
  let blocks = 0;
  return new BlockRandom(() => {
    const input = `${seed}/${label}/${blocks++}`;
    // Most streams serve one small retrieval, so the first blocks are short and cheap.
    return blocks <= 4 ? sha512(input) : shake256(input, 4096);
  });
}

/** Reused, since a query for many files draws once for each. */
const pool: number[] = [];

/**
 * `count` distinct numbers below `bound`, uniform in choice and in order. These are the first steps
 * of a Fisher-Yates shuffle: each number drawn is replaced in the pool by the last one left.
 */
export function distinct(random: Random, count: number, bound: number): number[] {
  for (let value = 0; value < bound; value++) pool[value] = value;
  const drawn = new Array<number>(count);
  for (let at = 0; at < count; at++) {
    const place = random.int(bound - at);
    drawn[at] = pool[place]!;
    pool[place] = pool[bound - at - 1]!;
  }
  return drawn;
}

/**
 * The items in a uniformly random order. Items with the same text are not told apart, so a walk
 * through all outcomes meets each order once: a, a, b has 3 outcomes rather than 6.
 */
export function shuffled<T>(items: readonly T[], random: Random): T[] {
  const alike = new Map<string, T[]>();
  for (const item of items) alike.set(`${item}`, [item, ...(alike.get(`${item}`) ?? [])]);
  const piles = [...alike.values()];
  return items.map(() => piles[random.pick(piles.map(({ length }) => length))]!.pop()!);
}
