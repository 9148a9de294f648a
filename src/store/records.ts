import pMap from 'p-map';
import type * as z from 'zod';
import { HoldfastError } from '../base/errors.js';
import { slug } from '../base/hash.js';
import { explainIssues } from '../protocol/json.js';
import type { Key, Store } from './store.js';

/** A database gives up on a read that waits long for a connection. */
const READS_AT_ONCE = 32;

/** The records of one kind below one key, checked against their schema as they are read. */
export class Records<T> {
  readonly #store: Store;
  readonly #key: Key;
  readonly #schema: z.ZodType<T>;

  constructor(store: Store, key: Key, schema: z.ZodType<T>) {
    this.#store = store;
    this.#key = key;
    this.#schema = schema;
  }

  async read(name: string | number): Promise<T | undefined> {
    return this.#readName(slug(String(name)));
  }

  /** Returns the first value written under this name, which need not be this one. */
  async write(name: string | number, value: T, after?: Promise<unknown>): Promise<T> {
    const winner = await this.#store.write([...this.#key, slug(String(name))], value, after);
    return winner === value ? value : this.#schema.parse(winner);
  }

  remove(name: string): Promise<void> {
    return this.#store.remove([...this.#key, slug(name)]);
  }

  async removeWhere(test: (record: T) => boolean): Promise<void> {
    for (const name of await this.names()) {
      const record = await this.#readName(name);
      if (record !== undefined && test(record)) await this.#store.remove([...this.#key, name]);
    }
  }

  clear(): Promise<void> {
    return this.#store.remove(this.#key);
  }

  names(): Promise<string[]> {
    return this.#store.names(this.#key);
  }

  /** The records whose names sort last, in that order. */
  async last(count: number): Promise<T[]> {
    const names = (await this.names()).sort().slice(-count);
    const records = await pMap(names, (name) => this.#readName(name), { concurrency: READS_AT_ONCE });
    return records.filter((record) => record !== undefined);
  }

  /** For records named by number: the one with the highest. */
  async latest(): Promise<T | undefined> {
    const highest = (await this.names()).reduce((most, name) => Math.max(most, Number(name)), -1);
    return highest < 0 ? undefined : this.read(highest);
  }

  async #readName(name: string): Promise<T | undefined> {
    const value = await this.#store.read([...this.#key, name]);
    if (value === undefined) return undefined;
    const parsed = this.#schema.safeParse(value);
    if (parsed.success) return parsed.data;
    throw new HoldfastError(
      'store_damaged',
      `The record ${[...this.#key, name].join('/')} in the store cannot be read (${explainIssues(parsed.error)}). Upgrade Holdfast if a newer one wrote it, or restore it from a backup.`,
    );
  }
}
