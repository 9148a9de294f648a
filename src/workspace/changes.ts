import type { Store } from '../store/store.js';
import { readFolder, type Entry, type Leaf } from './tree.js';

export interface FileChange {
  path: string;
  change: 'added' | 'modified' | 'deleted';
  before?: Leaf;
  after?: Leaf;
}

/** The files and links that differ, folder by folder in the order of names. Equal folders are not opened. */
export async function changesBetween(
  store: Store,
  before: string | null,
  after: string | null,
): Promise<FileChange[]> {
  const changes: FileChange[] = [];
  const byName = async (tree: string | null): Promise<Map<string, Entry>> =>
    new Map((tree === null ? [] : await readFolder(store, tree)).map((entry) => [entry.name, entry]));

  async function compare(prefix: string, oldTree: string | null, newTree: string | null): Promise<void> {
    if (oldTree === newTree) return;
    const [olds, news] = [await byName(oldTree), await byName(newTree)];
    for (const name of [...new Set([...olds.keys(), ...news.keys()])].sort()) {
      const [was, is] = [olds.get(name), news.get(name)];
      const sides = { before: leafOf(was), after: leafOf(is) };
      if (JSON.stringify(sides.before) !== JSON.stringify(sides.after)) {
        const change = !sides.before ? 'added' : !sides.after ? 'deleted' : 'modified';
        changes.push({ path: prefix + name, change, ...sides });
      }
      await compare(`${prefix}${name}/`, treeOf(was), treeOf(is));
    }
  }
  await compare('', before, after);
  return changes;
}

export async function filesOf(store: Store, tree: string): Promise<{ path: string; entry: Leaf }[]> {
  return (await changesBetween(store, null, tree)).flatMap(({ path, after }) =>
    after ? [{ path, entry: after }] : [],
  );
}

/** As git has it, a link's content is its target. */
export async function bytesOf(store: Store, leaf: Leaf): Promise<Buffer> {
  return leaf.type === 'link' ? Buffer.from(leaf.target) : store.getBlob(leaf.blob);
}

function leafOf(entry: Entry | undefined): Leaf | undefined {
  return entry?.type === 'folder' ? undefined : entry;
}

function treeOf(entry: Entry | undefined): string | null {
  return entry?.type === 'folder' ? entry.tree : null;
}
