// Seeded random numbers.

/** Scrambles two 32-bit values into one, so that nearby inputs give unrelated outputs. */
export function mix(a: number, b: number): number {
  let x = (Math.imul(a, 0x9e3779b1) + Math.imul(b ^ (b >>> 15), 0x7feb352d) + 0x632be5ab) | 0;
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return (x ^ (x >>> 16)) >>> 0;
}

/**
 * Seeded random numbers from a counter. Derive a generator from what identifies its use, such as
 * `new Random(seed, step, rowHash)`: then no generator's state has to be stored or shared between threads.
 */
export class Random {
  private readonly key: number;
  private counter = 0;

  constructor(...seeds: number[]) {
    this.key = seeds.reduce(mix, 0);
  }

  uint32(): number {
    return mix(mix(this.key, this.counter++), this.key);
  }

  /** In (0, 1). */
  uniform(): number {
    return (this.uint32() + 0.5) / 2 ** 32;
  }

  /** In 0 … limit − 1. */
  below(limit: number): number {
    return Math.floor(this.uniform() * limit);
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  /** An index, with probability proportional to its weight. */
  choose(weights: ArrayLike<number>): number {
    let total = 0;
    for (let i = 0; i < weights.length; i++) total += weights[i];
    let left = this.uniform() * total;
    for (let i = 0; i < weights.length; i++) {
      left -= weights[i];
      if (left < 0) return i;
    }
    return weights.length - 1;
  }

  shuffle<List extends { length: number; [index: number]: unknown }>(list: List): List {
    for (let i = list.length - 1; i > 0; i--) {
      const j = this.below(i + 1);
      [list[i], list[j]] = [list[j], list[i]];
    }
    return list;
  }
}
