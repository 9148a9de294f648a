import { chmodSync, existsSync, linkSync, readdirSync, rmSync, unlinkSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import pMap from 'p-map';
import { HoldfastError, ignoring, messageOf } from '../base/errors.js';
import {
  makeFolderSynced,
  readIfPresent,
  sizeOf,
  syncFolder,
  temporaryPathIn,
  unless,
  writeSynced,
} from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { withLock } from '../base/lock.js';
import { appendLines, awaitGrowth, readLines } from './log-file.js';
import { missingContent, type IsGarbage, type Key, type LogPage, type Store } from './store.js';
import { ASIDE, removeAtOnce, removeStaleDrafts, sweepFolder } from './sweep-files.js';

const RECENT_BYTES = 200_000;
const FORMAT_VERSION = 1;
const PRIVATE_FOLDER = 0o700;
const PRIVATE_FILE = 0o600;
const WRITES_AT_ONCE = 16;

type Area = 'content' | 'blobs';

/** The store on one machine's disk. docs/architecture.md describes its layout. */
export class FileStore implements Store {
  readonly shared = false;
  readonly #root: string;

  private constructor(root: string) {
    this.#root = root;
  }

  static async open(root: string): Promise<FileStore> {
    const store = new FileStore(root);
    const versionFile = join(root, 'version');
    try {
      if (!existsSync(versionFile)) await store.#create(versionFile);
    } catch (cause) {
      throw new HoldfastError(
        'store_unavailable',
        `Cannot create the store in ${root}: ${messageOf(cause)}. Set HOLDFAST_HOME to a folder that you can write to.`,
        { cause },
      );
    }
    const version = store.#parse(versionFile);
    if (version !== FORMAT_VERSION) {
      throw new HoldfastError(
        'store_version',
        `The store in ${root} has format ${JSON.stringify(version)}, and this Holdfast reads format ${FORMAT_VERSION}. Upgrade Holdfast, or set HOLDFAST_HOME to another folder.`,
      );
    }
    return store;
  }

  get name(): string {
    return this.#root;
  }

  async put(value: unknown): Promise<string> {
    const json = JSON.stringify(value);
    await this.#keep('content', [json]);
    return sha256(json);
  }

  async get(hash: string): Promise<string> {
    return this.#fetch('content', hash).toString();
  }

  putAll(values: readonly unknown[]): Promise<void> {
    return this.#keep(
      'content',
      values.map((value) => JSON.stringify(value)),
    );
  }

  putBlobs(blobs: readonly Uint8Array[]): Promise<void> {
    return this.#keep('blobs', blobs);
  }

  async getBlob(hash: string): Promise<Buffer> {
    return this.#fetch('blobs', hash);
  }

  async sweep(isGarbage: IsGarbage, { dryRun }: { dryRun: boolean }): Promise<number> {
    if (!dryRun) removeStaleDrafts(join(this.#root, 'incoming'));
    const sweep = (area: Area): Promise<number> => sweepFolder(join(this.#root, area), isGarbage, dryRun);
    return (await sweep('content')) + (await sweep('blobs'));
  }

  exclusively<T>(work: () => Promise<T>): Promise<T> {
    return withLock({ path: join(this.#root, 'lock') }, work);
  }

  async write(key: Key, value: unknown, after?: Promise<unknown>): Promise<unknown> {
    const path = this.#recordPath(key);
    const attempt = async (): Promise<unknown> =>
      (await this.#publish(path, JSON.stringify(value), after)) ? value : this.#parse(path);
    // A removal may take the folder, or the winner, from under the first attempt.
    return (await attempt().catch(ignoring('ENOENT'))) ?? attempt();
  }

  async read(key: Key): Promise<unknown> {
    return this.#parse(this.#recordPath(key));
  }

  async names(key: Key): Promise<string[]> {
    return unless(['ENOENT'], () => readdirSync(this.#recordPath(key))) ?? [];
  }

  async remove(key: Key): Promise<void> {
    removeAtOnce(this.#recordPath(key), join(this.#root, 'incoming'));
  }

  async *recordsBelow(key: Key): AsyncIterable<string> {
    for (const name of await this.names(key)) {
      const json = unless(['EISDIR'], () => readIfPresent(this.#recordPath([...key, name])) ?? '');
      if (json === undefined) yield* this.recordsBelow([...key, name]);
      else yield json.toString();
    }
  }

  async append(log: string, entries: unknown[]): Promise<void> {
    appendLines(this.#logPath(log), entries);
  }

  async readLog(log: string, cursor: number): Promise<LogPage> {
    return readLines(this.#logPath(log), cursor);
  }

  async endOfLog(log: string): Promise<number> {
    return sizeOf(this.#logPath(log));
  }

  /** It may fall inside a line, which then reads as a torn one. */
  async recentInLog(log: string): Promise<number> {
    return Math.max(0, (await this.endOfLog(log)) - RECENT_BYTES);
  }

  async removeLog(log: string): Promise<void> {
    rmSync(this.#logPath(log), { force: true });
  }

  awaitLog(log: string, cursor: number, signal: AbortSignal): Promise<void> {
    return awaitGrowth(this.#logPath(log), cursor, signal);
  }

  async close(): Promise<void> {}

  async #create(versionFile: string): Promise<void> {
    await makeFolderSynced(join(this.#root, 'incoming'), PRIVATE_FOLDER);
    await makeFolderSynced(join(this.#root, 'logs'), PRIVATE_FOLDER);
    chmodSync(this.#root, PRIVATE_FOLDER);
    await this.#publish(versionFile, `${FORMAT_VERSION}\n`);
  }

  /** What is there already is marked as new, which keeps `gc` from it. */
  async #keep(area: Area, items: readonly (string | Uint8Array)[]): Promise<void> {
    const folders = new Set<string>();
    const keep = async (item: string | Uint8Array): Promise<void> => {
      const path = this.#hashedPath(area, sha256(item));
      folders.add(dirname(path));
      if (!touch(path)) await this.#link(path, item);
    };
    await pMap(items, keep, { concurrency: WRITES_AT_ONCE });
    await pMap(folders, syncFolder, { concurrency: WRITES_AT_ONCE });
  }

  #fetch(area: Area, hash: string): Buffer {
    const path = this.#hashedPath(area, hash);
    const bytes = readIfPresent(path) ?? readIfPresent(path + ASIDE) ?? readIfPresent(path);
    if (bytes === undefined) throw missingContent(this.#root, hash);
    if (sha256(bytes) !== hash) throw damaged(path);
    return bytes;
  }

  /** Returns whether this write was the first. */
  async #publish(path: string, content: string, after?: Promise<unknown>): Promise<boolean> {
    const first = await this.#link(path, content, after);
    // A loser syncs too: it is about to rely on a name whose writer may have died before syncing.
    await syncFolder(dirname(path));
    return first;
  }

  /** The file gets its name only once it is whole and on the disk, and `link`, unlike `rename`, refuses a name that is taken. */
  async #link(path: string, content: string | Uint8Array, after?: Promise<unknown>): Promise<boolean> {
    const draft = temporaryPathIn(join(this.#root, 'incoming'));
    try {
      await Promise.all([writeSynced(draft, content, PRIVATE_FILE), after]);
      if (!existsSync(dirname(path))) await makeFolderSynced(dirname(path), PRIVATE_FOLDER);
      return unless(['EEXIST'], () => (linkSync(draft, path), true)) ?? false;
    } finally {
      unless(['ENOENT'], () => unlinkSync(draft));
    }
  }

  #parse(path: string): unknown {
    if (!existsSync(path)) return undefined;
    const bytes = readIfPresent(path);
    try {
      return bytes && JSON.parse(bytes.toString());
    } catch {
      throw damaged(path);
    }
  }

  #hashedPath(area: Area, hash: string): string {
    return join(this.#root, area, hash.slice(0, 2), hash.slice(2));
  }

  #recordPath(key: Key): string {
    return join(this.#root, 'records', ...key);
  }

  #logPath(log: string): string {
    return join(this.#root, 'logs', `${log}.jsonl`);
  }
}

/** Returns whether the file is there. It looks again, since a sweep may have taken it just before the time was set. */
function touch(path: string): boolean {
  const now = new Date();
  return (
    existsSync(path) && (unless(['ENOENT'], () => (utimesSync(path, now, now), existsSync(path))) ?? false)
  );
}

function damaged(path: string): HoldfastError {
  return new HoldfastError('store_damaged', `${path} is damaged. Restore it from a backup.`);
}
