import { type Dirent, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { HoldfastError } from '../base/errors.js';
import { unless } from '../base/files.js';
import { finishesWithin } from '../base/deadline.js';

const MAX_ENTRIES = 10_000;
const TIME_LIMIT_MS = 1000;
const NEVER_SEARCHED = ['.git', 'node_modules'];

/** The folder before the first wildcard, and the rest. Nothing, for a plain path. */
export function splitGlob(path: string): { base: string; glob: string } | undefined {
  const wildcard = path.search(/[*?{]/);
  if (wildcard === -1) return undefined;
  const cut = path.lastIndexOf('/', wildcard) + 1;
  return { base: path.slice(0, cut), glob: path.slice(cut) };
}

/** Matches globs within one budget, since anyone may have written them. */
export class Globber {
  #entries = 0;
  #tooSlow = false;

  /** The files below `folder` that match, in order. Links to folders are not entered. */
  async expand(folder: string, glob: string): Promise<string[]> {
    const names = this.#list(folder, '', glob.includes('**') ? Infinity : glob.split('/').length);
    return (await this.filter(names.sort(), glob)).map((name) => join(folder, name));
  }

  async filter(names: string[], glob: string): Promise<string[]> {
    const { default: picomatch } = await import('picomatch');
    let matching: string[] | undefined;
    if (!this.#tooSlow) {
      finishesWithin(TIME_LIMIT_MS, () => {
        const matches = picomatch(glob, { dot: true });
        matching = names.filter((name) => matches(name));
      });
    }
    if (matching) return matching;
    this.#tooSlow = true;
    throw new HoldfastError('costly_glob', 'The globs take too long to match. Simplify them.');
  }

  #list(folder: string, below: string, depth: number): string[] {
    const read = (): Dirent[] => readdirSync(join(folder, below), { withFileTypes: true });
    const entries = unless(['ENOENT', 'ENOTDIR', 'EACCES', 'ENAMETOOLONG'], read) ?? [];
    if ((this.#entries += entries.length) > MAX_ENTRIES)
      throw new HoldfastError('costly_glob', `The globs search over ${MAX_ENTRIES} files. Narrow them.`);
    return entries.flatMap((entry) => {
      const name = join(below, entry.name);
      if (!entry.isDirectory()) return name;
      return depth > 1 && !NEVER_SEARCHED.includes(entry.name) ? this.#list(folder, name, depth - 1) : [];
    });
  }
}
