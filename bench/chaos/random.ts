import { sha256 } from '../../src/base/hash.js';

/** The same seed gives the same choices, on any machine. */
export class Random {
  readonly #seed: string;
  #draws = 0;

  constructor(seed: string) {
    this.#seed = seed;
  }

  /** From 0 to `limit - 1`. */
  below(limit: number): number {
    return Number.parseInt(sha256(`${this.#seed} ${this.#draws++}`).slice(0, 12), 16) % limit;
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<T>(items: readonly [T, ...T[]]): T {
    return items[this.below(items.length)] ?? items[0];
  }

  shuffled<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.flatMap(() => left.splice(this.below(left.length), 1));
  }
}
