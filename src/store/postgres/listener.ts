import type pg from 'pg';
import type { Database } from './database.js';

export const CHANNEL = 'holdfast_events';

/** A connection can die without a word, and then only this brings a watcher to look again. */
const LOOK_AGAIN_MS = 10_000;
const RECONNECT_MS = 500;

/** One connection, held while anybody watches, on which the database says which logs have grown. */
export class Listener {
  readonly #database: Database;
  readonly #watchers = new Set<{ log: string; wake(): void }>();
  readonly #idle = setTimeout(() => this.#watchers.size > 0 || void this.close(), RECONNECT_MS).unref();
  #client: Promise<pg.Client> | undefined;

  constructor(database: Database) {
    this.#database = database;
  }

  /** `hasGrown` is asked once it listens, so that nothing falls between the two. */
  wait(log: string, signal: AbortSignal, hasGrown: () => Promise<boolean>): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => watcher.wake(), LOOK_AGAIN_MS);
      const watcher = {
        log,
        wake: (): void => {
          clearTimeout(timer);
          signal.removeEventListener('abort', watcher.wake);
          this.#watchers.delete(watcher);
          this.#idle.refresh();
          resolve();
        },
      };
      this.#watchers.add(watcher);
      signal.addEventListener('abort', watcher.wake);
      if (signal.aborted) return watcher.wake();
      (this.#client ??= this.#listen()).then(hasGrown).then(
        (grown) => grown && watcher.wake(),
        () => setTimeout(watcher.wake, RECONNECT_MS),
      );
    });
  }

  async close(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    await (await client?.catch(() => undefined))?.end();
  }

  async #listen(): Promise<pg.Client> {
    try {
      const client = await this.#database.connect();
      client.on('notification', ({ payload }) => this.#wake(({ log }) => log === payload));
      // Whatever was announced while it was down is found by looking.
      client.once('error', () => void this.close().then(() => this.#wake(() => true)));
      await client.query(`listen ${CHANNEL}`).catch(async (error: unknown) => {
        await client.end();
        throw error;
      });
      return client;
    } catch (error) {
      this.#client = undefined;
      throw error;
    }
  }

  #wake(test: (watcher: { log: string }) => boolean): void {
    for (const watcher of [...this.#watchers].filter(test)) watcher.wake();
  }
}
