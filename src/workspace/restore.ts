import {
  chmodSync,
  closeSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmdirSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { hasCode, HoldfastError, messageOf } from '../base/errors.js';
import type { Store } from '../store/store.js';
import { Pace } from './pace.js';
import { readFolder, type Entry } from './tree.js';

/** Throws unless `target` is an empty folder, or not there. */
export function checkTarget(target: string): void {
  let cause = 'it is not empty';
  try {
    if (readdirSync(target).length === 0) return;
  } catch (error) {
    if (hasCode(error, 'ENOENT') && isAbsent(target)) return;
    cause = hasCode(error, 'ENOTDIR', 'ENOENT') ? 'it is not a folder' : messageOf(error);
  }
  throw new HoldfastError(
    'target_in_use',
    `The files cannot go into ${target}: ${cause}. Name a new or empty folder.`,
  );
}

/** Every name is created exclusively, so nothing is overwritten, and no write goes through a link. */
export async function restoreTree(store: Store, tree: string, target: string): Promise<void> {
  checkTarget(resolve(target));
  const pace = new Pace();
  /** Outermost first. The target and its parents have no entry. */
  const made: { path: string; entry?: Entry }[] = [];

  function makeParents(path: string): void {
    if (!isAbsent(path)) return;
    makeParents(dirname(path));
    // Another restore may be making the same parent.
    if (mkdirSync(path, { recursive: true })) made.push({ path });
  }

  async function create(path: string, entry: Entry): Promise<void> {
    if (entry.type === 'file') {
      const bytes = await store.getBlob(entry.blob);
      const file = openSync(path, 'wx', 0o600);
      made.push({ path, entry });
      try {
        return writeFileSync(file, bytes);
      } finally {
        closeSync(file);
      }
    }
    if (entry.type === 'link') symlinkSync(entry.target, path);
    else mkdirSync(path, { mode: 0o700 });
    made.push({ path, entry });
    if (entry.type === 'folder') await fill(path, entry.tree);
  }

  async function fill(folder: string, hash: string): Promise<void> {
    for (const entry of await readFolder(store, hash)) {
      await create(join(folder, entry.name), entry);
      if (pace.due) await pace.rest();
    }
  }

  try {
    makeParents(resolve(target));
    await fill(resolve(target), tree);
    // Last, and innermost first, since a folder may be one that its owner cannot write to.
    for (const { path, entry } of made.toReversed()) {
      if (entry && entry.type !== 'link') chmodSync(path, entry.mode);
      if (pace.due) await pace.rest();
    }
  } catch (error) {
    for (const { path, entry } of made) if (entry?.type === 'folder') attempt(() => chmodSync(path, 0o700));
    for (const { path, entry } of made.toReversed())
      attempt(() => (entry && entry.type !== 'folder' ? unlinkSync(path) : rmdirSync(path)));
    throw new HoldfastError(
      'not_restored',
      `The files could not be restored into ${target}: ${messageOf(error)}`,
      { cause: error },
    );
  }
}

/** A link that leads nowhere is still there. */
function isAbsent(path: string): boolean {
  return !lstatSync(path, { throwIfNoEntry: false });
}

/** Clearing up must not hide the failure that it follows. A folder that somebody else has written to stays. */
function attempt(action: () => void): void {
  try {
    action();
  } catch {}
}
