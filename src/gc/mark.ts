// Whatever looks like a hash counts as one, so no kind of record or content needs to be known here.
import { ignoring } from '../base/errors.js';
import type { Store } from '../store/store.js';

const HASH = /("blob":)?"([0-9a-f]{64})"/g;

/** Adds to `marked` all that these runs' records lead to. */
export async function mark(store: Store, slugs: Iterable<string>, marked: Set<string>): Promise<void> {
  const unread: string[] = [];
  const note = (json: string): void => {
    for (const [, isBlob, hash = ''] of json.matchAll(HASH)) {
      // A file may have the very bytes of a message, so being marked as a blob must not pass for being read.
      const key = isBlob ? `blob ${hash}` : hash;
      if (!isBlob && !marked.has(key)) unread.push(hash);
      marked.add(key);
    }
  };
  for (const slug of slugs) for await (const json of store.recordsBelow(['runs', slug])) note(json);
  for (let hash = unread.pop(); hash !== undefined; hash = unread.pop()) {
    note((await store.get(hash).catch(ignoring('content_missing'))) ?? '');
  }
}

export function isMarked(marked: Set<string>, hash: string): boolean {
  return marked.has(hash) || marked.has(`blob ${hash}`);
}
