import type { ServerConfig } from './config.js';
import type { Connection } from './connection.js';

const IDLE_MS = 10 * 60_000;

interface Entry {
  connection: Connection;
  opened: Promise<void>;
  users: number;
  idle?: NodeJS.Timeout;
}

/** The same for entries that can share a connection. It holds secrets. */
export function connectionKey({ workspace, endpoint }: ServerConfig): string {
  return JSON.stringify([workspace, endpoint]);
}

/** One connection for each config and workspace, shared by all of a worker's runs. */
export class Pool {
  readonly #idleMs: number;
  /** Those that new calls get. */
  readonly #current = new Map<string, Entry>();
  /** Also those that are replaced, and have not closed yet. */
  readonly #all = new Set<Entry>();
  #closed = false;

  constructor(idleMs = IDLE_MS) {
    this.#idleMs = idleMs;
  }

  /** Throws if it cannot connect, or if `signal` aborts first. Then `work` has not begun. */
  async use<T>(
    config: ServerConfig,
    work: (connection: Connection) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const { Connection } = await import('./connection.js');
    if (this.#closed) throw new Error('the worker is shutting down');
    const key = connectionKey(config);
    let entry = this.#current.get(key);
    if (!entry?.connection.usable) {
      if (entry?.users === 0) void this.#end(key, entry);
      const connection = new Connection(config);
      entry = { connection, opened: connection.open(), users: 0 };
      this.#current.set(key, entry);
      this.#all.add(entry);
    }

    entry.users++;
    clearTimeout(entry.idle);
    try {
      await unlessAborted(entry.opened, signal);
      return await work(entry.connection);
    } finally {
      this.#release(key, entry);
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#all].map(({ connection }) => connection.close()));
  }

  #release(key: string, entry: Entry): void {
    if (--entry.users > 0) return;
    if (entry.connection.usable)
      entry.idle = setTimeout(() => void this.#end(key, entry), this.#idleMs).unref();
    else void this.#end(key, entry);
  }

  async #end(key: string, entry: Entry): Promise<void> {
    clearTimeout(entry.idle);
    if (this.#current.get(key) === entry) this.#current.delete(key);
    await entry.connection.close();
    this.#all.delete(entry);
  }
}

async function unlessAborted(opened: Promise<void>, signal?: AbortSignal): Promise<void> {
  await new Promise<void>((resolve, reject) => {
    opened.then(resolve, reject);
    if (signal?.aborted) resolve();
    signal?.addEventListener('abort', () => resolve(), { once: true });
  });
  signal?.throwIfAborted();
}
