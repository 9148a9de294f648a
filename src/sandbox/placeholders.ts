// A name can be made read-only only if it exists. So while a command runs, an empty folder stands in for each
// protected name that does not. Git ignores those, and would stumble over the device files that the library puts.
import {
  chmodSync,
  existsSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as z from 'zod';
import { PLACEHOLDER_MODE, readJsonFile, unless } from '../base/files.js';
import { slug } from '../base/hash.js';
import { withLock } from '../base/lock.js';
import { isInside } from '../base/paths.js';
import { isAlive, ProcessId, thisProcess } from '../base/processes.js';
import { wrapperLives } from '../calls/start-files.js';
import type { Boundary } from './boundary.js';

const Hold = z.object({ warden: ProcessId, folder: z.string(), placeholders: z.array(z.string()) });

/** Removing a placeholder would lift it in every sandbox, so the runs that share a workspace note their holds here. */
export class Placeholders {
  readonly #holds: string;

  constructor(sandboxes: string, workspace: string) {
    this.#holds = join(sandboxes, 'holds', slug(workspace));
    mkdirSync(this.#holds, { recursive: true, mode: 0o700 });
  }

  /** For the command whose files are in `folder`. Returns what to make read-only, all of which now exists. */
  hold(folder: string, { workspace, readOnly }: Boundary): Promise<string[]> {
    return withLock({ path: `${this.#holds}.lock` }, async () => {
      const places = [...new Set(readOnly.filter((path) => isInside(workspace, path)).map(firstMissing))];
      const placeholders = places.filter((path) => !existsSync(path) || isPlaceholder(path));
      writeFileSync(
        join(this.#holds, basename(folder)),
        JSON.stringify({ warden: thisProcess(), folder, placeholders }),
      );
      // What we cannot create, a command cannot either.
      for (const path of placeholders)
        unless(
          ['EEXIST', 'EACCES', 'EROFS', 'ENOTDIR'],
          () => (mkdirSync(path), chmodSync(path, PLACEHOLDER_MODE)),
        );
      return places.filter((path) => existsSync(path));
    });
  }

  /** It also clears up after wardens that were killed. */
  release(folder: string): Promise<void> {
    return withLock({ path: `${this.#holds}.lock` }, async () => {
      const holds = readdirSync(this.#holds).map((name) => ({
        file: join(this.#holds, name),
        hold: readJsonFile(join(this.#holds, name), Hold),
      }));
      const live = holds.filter(
        ({ hold }) => hold && hold.folder !== folder && (isAlive(hold.warden) || wrapperLives(hold.folder)),
      );
      const needed = new Set(live.flatMap(({ hold }) => hold?.placeholders ?? []));
      for (const { file, hold } of holds.filter((each) => !live.includes(each))) {
        for (const path of hold?.placeholders ?? [])
          if (!needed.has(path) && isPlaceholder(path))
            unless(['ENOTEMPTY', 'ENOENT', 'EACCES'], () => rmdirSync(path));
        rmSync(file);
      }
    });
  }
}

function firstMissing(path: string): string {
  return existsSync(dirname(path)) && !isPlaceholder(dirname(path)) ? path : firstMissing(dirname(path));
}

function isPlaceholder(path: string): boolean {
  const stats = unless(['ENOENT', 'ENOTDIR', 'EACCES'], () => lstatSync(path));
  return stats !== undefined && stats.isDirectory() && (stats.mode & 0o7777) === PLACEHOLDER_MODE;
}
