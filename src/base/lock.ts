import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, ignoring } from './errors.js';
import { isAlive, ProcessId, thisProcess } from './processes.js';
import { readJsonFile } from './files.js';

interface LockOptions {
  path: string;
  /** Called once, if somebody else has the lock. */
  onWait?: (holder: ProcessId) => void;
}

/**
 * Runs `work` while no other process of this machine does. The lock is a folder with one file, which names its holder.
 * A rename replaces a folder only when that is empty, and each holder's file has a name of its own, so clearing away
 * a dead holder can never remove a living one.
 */
export async function withLock<T>({ path, onWait }: LockOptions, work: () => Promise<T>): Promise<T> {
  const name = randomUUID();
  let announced = false;
  for (;;) {
    const holder = await livingHolder(path);
    if (!holder && (await take(path, name))) break;
    if (holder && !announced) onWait?.(holder);
    announced ||= holder !== undefined;
    await sleep(25);
  }
  try {
    return await work();
  } finally {
    await rm(join(path, name), { force: true });
    // It fails if the next holder has come.
    await rmdir(path).catch(() => {});
  }
}

async function take(path: string, name: string): Promise<boolean> {
  const draft = `${path}.${name}`;
  try {
    await mkdir(draft);
    await writeFile(join(draft, name), JSON.stringify(thisProcess()));
    await rename(draft, path);
    return true;
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (hasCode(error, 'ENOTEMPTY', 'EEXIST')) return false;
    throw error;
  }
}

/** Clears away the holders that are dead. */
async function livingHolder(path: string): Promise<ProcessId | undefined> {
  for (const name of (await readdir(path).catch(ignoring('ENOENT'))) ?? []) {
    const holder = readJsonFile(join(path, name), ProcessId);
    if (holder && isAlive(holder)) return holder;
    await rm(join(path, name), { recursive: true, force: true });
  }
  return undefined;
}
