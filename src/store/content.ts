import { LRUCache } from 'lru-cache';
import type * as z from 'zod';
import type { Store } from './store.js';

/** Immutable values of one kind, by hash. Every cycle reads its whole transcript, so the recent ones stay parsed. */
export class Content<T extends NonNullable<unknown>> {
  readonly #store: Store;
  readonly #schema: z.ZodType<T>;
  readonly #cache: LRUCache<string, T>;

  constructor(store: Store, schema: z.ZodType<T>, cacheCharacters: number) {
    this.#store = store;
    this.#schema = schema;
    this.#cache = new LRUCache({ maxSize: cacheCharacters });
  }

  put(value: T): Promise<string> {
    return this.#store.put(value);
  }

  /** Drops a value from memory, and returns it if it was there. */
  evict(hash: string): T | undefined {
    const value = this.#cache.peek(hash);
    this.#cache.delete(hash);
    return value;
  }

  async get(hash: string): Promise<T> {
    const cached = this.#cache.get(hash);
    if (cached !== undefined) return cached;
    const json = await this.#store.get(hash);
    const value = this.#schema.parse(JSON.parse(json));
    this.#cache.set(hash, value, { size: json.length });
    return value;
  }
}
