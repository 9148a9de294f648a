import { linkSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { temporaryPathIn, unless } from '../base/files.js';
import type { IsGarbage } from './store.js';

/** Ends the name of a file that a sweep has yet to make sure of. Readers look there too, so a crash loses nothing. */
export const ASIDE = '.aside';

const DISCARDED = '.discarded';

const STALE_DRAFT_MS = 24 * 3600_000;

/** Returns the bytes that it removed, or would. */
export async function sweepFolder(area: string, isGarbage: IsGarbage, dryRun: boolean): Promise<number> {
  let bytes = 0;
  for (const shelf of unless(['ENOENT'], () => readdirSync(area)) ?? []) {
    await setImmediate();
    for (const name of readdirSync(join(area, shelf))) {
      const rest = name.replace(ASIDE, '');
      const path = join(area, shelf, rest);
      const garbageIn = (file: string): number | undefined => {
        const stats = statSync(file, { throwIfNoEntry: false });
        return stats && isGarbage(shelf + rest, stats.mtimeMs) ? stats.size : undefined;
      };
      const size = garbageIn(join(area, shelf, name));
      if (dryRun) bytes += size ?? 0;
      if (dryRun || (size === undefined && name === rest)) continue;

      // Once it is aside nobody can touch it, so this second look is final.
      if (name === rest) unless(['ENOENT'], () => renameSync(path, path + ASIDE));
      const final = garbageIn(path + ASIDE);
      if (final === undefined) unless(['EEXIST', 'ENOENT'], () => linkSync(path + ASIDE, path));
      rmSync(path + ASIDE, { force: true });
      bytes += final ?? 0;
    }
  }
  return bytes;
}

/** A folder is moved out of sight first, so that nobody finds a part of it, even after a crash. */
export function removeAtOnce(path: string, drafts: string): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isDirectory()) return rmSync(path, { force: true });
  const discarded = temporaryPathIn(drafts) + DISCARDED;
  unless(['ENOENT'], () => renameSync(path, discarded));
  rmSync(discarded, { force: true, recursive: true });
}

/** What writers and removers left when they were killed. */
export function removeStaleDrafts(folder: string): void {
  for (const path of readdirSync(folder).map((name) => join(folder, name))) {
    const stats = statSync(path, { throwIfNoEntry: false });
    const isStale = stats && stats.mtimeMs < Date.now() - STALE_DRAFT_MS;
    if (isStale || path.endsWith(DISCARDED)) rmSync(path, { force: true, recursive: true });
  }
}
