import { createHash, hash, randomBytes } from "node:crypto";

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

class BlockRandom implements Random {
  private block: Buffer = Buffer.alloc(0);
  private offset = 0;

  constructor(private readonly nextBlock: () => Buffer) {}

  int(bound: number): number {
    if (!(bound >= 1 && bound <= WORD)) throw new RangeError(`cannot draw below ${bound}`);
    if (bound === 1) return 0;
    // Words past the last whole multiple of the bound would favour small results.
    const limit = WORD - (WORD % bound);
    let word = this.word();
    while (word >= limit) word = this.word();
    return word % bound;
  }

  pick(weights: readonly number[]): number {
    const fraction = ((this.word() >>> 11) * WORD + this.word()) / 2 ** 53;
    let left = fraction * weights.reduce((total, weight) => total + weight, 0);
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

  private word(): number {
    if (this.offset === this.block.length) {
      this.block = this.nextBlock();
      this.offset = 0;
    }
    this.offset += 4;
    return this.block.readUInt32LE(this.offset - 4);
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
    if (blocks <= 4) return hash("sha512", input, "buffer");
    return createHash("shake256", { outputLength: 4096 }).update(input).digest();
  });
}

/** Reused, since a query for many files draws once for each. */
const pool: number[] = [];

/** `count` distinct numbers below `bound`, uniform in choice and in order. */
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
