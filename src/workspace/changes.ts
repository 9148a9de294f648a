import type { Store } from '../store/store.js';
import { Pace } from './pace.js';
import { entriesIn, readTree, type Entry, type Leaf, type Tree } from './tree.js';

export interface FileChange {
  path: string;
  change: 'added' | 'modified' | 'deleted';
  before?: Leaf;
  after?: Leaf;
}

/** The files and links that differ, sorted by path. Equal folders, and equal parts of large ones, are not opened. */
export async function changesBetween(
  store: Store,
  before: string | null,
  after: string | null,
): Promise<FileChange[]> {
  const changes: FileChange[] = [];
  const pace = new Pace();
  const read = async (tree: string | null): Promise<Tree> => (tree === null ? [] : readTree(store, tree));

  async function byName(tree: Tree, other: Tree): Promise<Map<string, Entry>> {
    const shared = new Set(other.map((item) => item.type === 'part' && item.tree));
    const own = tree.filter((item) => item.type !== 'part' || !shared.has(item.tree));
    return new Map((await entriesIn(store, own)).map((entry) => [entry.name, entry]));
  }

  async function compare(prefix: string, oldTree: string | null, newTree: string | null): Promise<void> {
    if (oldTree === newTree) return;
    const [oldItems, newItems] = [await read(oldTree), await read(newTree)];
    const [olds, news] = [await byName(oldItems, newItems), await byName(newItems, oldItems)];
    for (const name of new Set([...olds.keys(), ...news.keys()])) {
      if (pace.due) await pace.rest();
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
  return changes.sort((a, b) => (a.path < b.path ? -1 : 1));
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
