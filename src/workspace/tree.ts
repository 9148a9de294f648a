// A workspace in the store: one value for each folder, and one blob for each file. What has not changed is shared.
import * as z from 'zod';
import { Hash } from '../protocol/checkpoint.js';
import type { Store } from '../store/store.js';

/** One step of a path, so that no tree can lead out of the folder that it is restored into. */
const Name = z
  .string()
  .regex(/^(?!\.\.?$)[^/\0]+$/, 'expected the name of a file')
  .refine((name) => !isRepository(name), 'a tree holds no repository');
const Mode = z.int().min(0).max(0o777);

export const Entry = z.discriminatedUnion('type', [
  z.object({ type: z.literal('file'), name: Name, mode: Mode, size: z.int().nonnegative(), blob: Hash }),
  z.object({ type: z.literal('link'), name: Name, target: z.string() }),
  z.object({ type: z.literal('folder'), name: Name, mode: Mode, tree: Hash }),
]);
export type Entry = z.infer<typeof Entry>;
export type Leaf = Exclude<Entry, { type: 'folder' }>;

const Part = z.array(Entry);

/** Sorted by name. A large folder is a list of parts instead, so that one change stores one part. */
export const Tree = z.array(z.union([Entry, z.object({ type: z.literal('part'), tree: Hash })]));
export type Tree = z.infer<typeof Tree>;

/** Some disks ignore case, and HFS+ also ignores these invisible characters. */
export function isRepository(name: string): boolean {
  return name.replace(/[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g, '').toLowerCase() === '.git';
}

export async function readTree(store: Store, hash: string): Promise<Tree> {
  return Tree.parse(JSON.parse(await store.get(hash)));
}

/** With each part opened. A part holds entries alone. */
export async function entriesIn(store: Store, tree: Tree): Promise<Entry[]> {
  const entries: Entry[] = [];
  for (const item of tree) {
    for (const entry of item.type === 'part' ? Part.parse(JSON.parse(await store.get(item.tree))) : [item])
      entries.push(entry);
  }
  return entries;
}

export async function readFolder(store: Store, hash: string): Promise<Entry[]> {
  return entriesIn(store, await readTree(store, hash));
}
