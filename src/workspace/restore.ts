import { chmodSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pMap from 'p-map';
import { hasCode, HoldfastError, messageOf } from '../base/errors.js';
import type { Store } from '../store/store.js';
import { readFolder } from './tree.js';

const READS_AT_ONCE = 8;

/** Throws unless `target` is an empty folder, or not there. */
export function checkTarget(target: string): void {
  let cause = 'it is not empty';
  try {
    if (readdirSync(target).length === 0) return;
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return;
    cause = hasCode(error, 'ENOTDIR') ? 'it is not a folder' : messageOf(error);
  }
  throw new HoldfastError(
    'target_in_use',
    `The files cannot go into ${target}: ${cause}. Name a new or empty folder.`,
  );
}

/** Every name is created exclusively, so nothing is overwritten, and no write goes through a link. */
export async function restoreTree(store: Store, tree: string, target: string): Promise<void> {
  checkTarget(target);
  const made: string[] = [];
  const modes: [path: string, mode: number][] = [];

  async function fill(folder: string, hash: string): Promise<void> {
    const entries = await readFolder(store, hash);
    const create = async (entry: (typeof entries)[number]): Promise<void> => {
      const path = join(folder, entry.name);
      if (entry.type === 'link') symlinkSync(entry.target, path);
      else if (entry.type === 'folder') mkdirSync(path, { mode: 0o700 });
      else writeFileSync(path, await store.getBlob(entry.blob), { flag: 'wx', mode: 0o600 });
      if (entry.type !== 'link') modes.push([path, entry.mode]);
      if (folder === target) made.push(path);
    };
    await pMap(entries, create, { concurrency: READS_AT_ONCE, stopOnError: false });
    for (const entry of entries)
      if (entry.type === 'folder') await fill(join(folder, entry.name), entry.tree);
  }

  try {
    const first = mkdirSync(target, { recursive: true });
    await fill(target, tree).catch((error: unknown) => {
      for (const path of made) rmSync(path, { recursive: true, force: true });
      if (first && readdirSync(target).length === 0) rmSync(target, { recursive: true });
      throw error instanceof AggregateError ? error.errors[0] : error;
    });
  } catch (error) {
    throw new HoldfastError(
      'not_restored',
      `The files could not be restored into ${target}: ${messageOf(error)}`,
      { cause: error },
    );
  }
  // Last, and innermost first, since a folder may be one that its owner cannot write to.
  for (const [path, mode] of modes.reverse()) chmodSync(path, mode);
}
