import { HoldfastError } from '../base/errors.js';

/** A path of names. Each name is a `slug`, so it is safe wherever a store puts it. */
export type Key = readonly string[];

export interface LogPage {
  entries: unknown[];
  /** Where the next read goes on. */
  cursor: number;
}

export type IsGarbage = (hash: string, touchedAt: number) => boolean;

/** Holds a run's content, as JSON, while Temporal holds its control. */
export interface Store {
  /** For messages. It has no secret. */
  readonly name: string;
  /** Whether other machines can use it. */
  readonly shared: boolean;

  /** Keeps a value durably under the SHA-256 of its JSON, and returns the hash. */
  put(value: unknown): Promise<string>;
  /** The JSON text that `put` kept. */
  get(hash: string): Promise<string>;
  /** As `put`, for many values at a lower cost each. */
  putAll(values: readonly unknown[]): Promise<void>;

  /** Keeps the bytes of workspace files durably, each under its SHA-256. Unlike content, a blob names nothing else. */
  putBlobs(blobs: readonly Uint8Array[]): Promise<void>;
  getBlob(hash: string): Promise<Buffer>;
  /**
   * Removes content and blobs, and returns their size. Putting one again touches it, and a touch that races with this
   * wins. Two sweeps must not overlap: see `exclusively`.
   */
  sweep(isGarbage: IsGarbage, options: { dryRun: boolean }): Promise<number>;
  /**
   * Runs `work` while no other caller of this does, in any process. One that dies lets go. Nothing else waits for it.
   * A store that can lose the lock aborts `lost` when it does.
   */
  exclusively<T>(work: (lost?: AbortSignal) => Promise<T>): Promise<T>;

  /**
   * The first write to a key wins, whole and durably. Every writer gets the winner's value back. The record appears
   * only once `after` has resolved: pass the `put` of content that it names, and the two overlap.
   */
  write(key: Key, value: unknown, after?: Promise<unknown>): Promise<unknown>;
  /** Undefined if nothing was written. */
  read(key: Key): Promise<unknown>;
  /** The names directly below a key, in no order. */
  names(key: Key): Promise<string[]>;
  /** Removes all that is below it too, in one step. */
  remove(key: Key): Promise<void>;
  /** The JSON of every record at any depth below a key. */
  recordsBelow(key: Key): AsyncIterable<string>;

  /** Adds to a log. Logs are for watching: a power cut may take their newest entries. */
  append(log: string, entries: unknown[]): Promise<void>;
  /** Some of the entries after `cursor`; none only if there are no more. A log starts at 0. */
  readLog(log: string, cursor: number): Promise<LogPage>;
  endOfLog(log: string): Promise<number>;
  /** A cursor with about the last thousand entries after it. */
  recentInLog(log: string): Promise<number>;
  removeLog(log: string): Promise<void>;
  /** Resolves when the log may have grown past `cursor`, or when `signal` aborts. */
  awaitLog(log: string, cursor: number, signal: AbortSignal): Promise<void>;

  close(): Promise<void>;
}

export const SAME_STORE =
  'Give every client and worker of a run the same HOLDFAST_STORE, or else the same HOLDFAST_HOME.';

export function missingContent(store: string, hash: string): HoldfastError {
  return new HoldfastError('content_missing', `The store at ${store} has no content ${hash}. ${SAME_STORE}`);
}
