// Whatever looks like a hash counts as one, so no kind of record or content needs to be known here.
import { ignoring } from '../base/errors.js';
import type { Key, Store } from '../store/store.js';

const HASH = /("blob":")?(?<![0-9a-f])([0-9a-f]{64})(?![0-9a-f])/g;

/** The content and blobs that some records lead to. Each is read once, however many name it. */
export class Marks {
  readonly #store: Store;
  // A file may have the very bytes of a message, so being marked as a blob must not pass for being read.
  readonly #content = new Set<string>();
  readonly #blobs = new Set<string>();

  constructor(store: Store) {
    this.#store = store;
  }

  has(hash: string): boolean {
    return this.#content.has(hash) || this.#blobs.has(hash);
  }

  /** Returns the size of the run's records and events. */
  async addRun(slug: string): Promise<number> {
    let bytes = await this.addRecords(['runs', slug]);
    for await (const entries of pagesOf(this.#store, slug)) bytes += await this.#add(JSON.stringify(entries));
    return bytes;
  }

  /** Returns their size. */
  async addRecords(key: Key): Promise<number> {
    let bytes = 0;
    for await (const json of this.#store.recordsBelow(key)) bytes += await this.#add(json);
    return bytes;
  }

  async #add(json: string): Promise<number> {
    const unread: string[] = [];
    this.#note(json, unread);
    for (let hash = unread.pop(); hash !== undefined; hash = unread.pop()) {
      this.#note((await this.#store.get(hash).catch(ignoring('content_missing'))) ?? '', unread);
    }
    return Buffer.byteLength(json);
  }

  #note(json: string, unread: string[]): void {
    for (const [, isBlob, hash = ''] of json.matchAll(HASH)) {
      const marked = isBlob ? this.#blobs : this.#content;
      if (marked.has(hash)) continue;
      // A copy, because a slice keeps all the text that it was cut from in memory.
      marked.add(Buffer.from(hash).toString());
      if (!isBlob) unread.push(hash);
    }
  }
}

export async function* pagesOf(store: Store, log: string): AsyncIterable<unknown[]> {
  let page = await store.readLog(log, 0);
  for (; page.entries.length > 0; page = await store.readLog(log, page.cursor)) yield page.entries;
}
