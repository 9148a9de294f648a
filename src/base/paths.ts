import { lstatSync, readlinkSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { HoldfastError } from './errors.js';
import { shorten } from './text.js';

/** As many as Linux follows in one path. */
const MAX_LINKS = 40;

/**
 * The absolute path that the kernel would reach: a link is followed before the `..` after it. The path need not
 * exist. The gate and the file tools both use this, so that the file judged is the file touched.
 *
 * Throws `link_loop` when links never end, since a half-resolved path could lead anywhere.
 */
export function resolvePath(path: string, { cwd, home }: { cwd: string; home: string }): string {
  const expanded = path === '~' || path.startsWith('~/') ? home + path.slice(1) : path;
  const base = isAbsolute(cwd) ? cwd : `${process.cwd()}/${cwd}`;
  const ahead = (isAbsolute(expanded) ? expanded : `${base}/${expanded}`).split('/').reverse();
  const reached: string[] = [];
  // Nothing lies below a missing name, so the file system is not asked again until `..` climbs back out.
  let missingDepth = Infinity;
  let links = 0;

  for (let name = ahead.pop(); name !== undefined; name = ahead.pop()) {
    if (name === '' || name === '.') continue;
    if (name === '..') {
      reached.pop();
      if (reached.length < missingDepth) missingDepth = Infinity;
      continue;
    }
    reached.push(name);
    if (reached.length > missingDepth) continue;

    const entry = inspect(`/${reached.join('/')}`);
    if (entry.type === 'missing') missingDepth = reached.length;
    if (entry.type !== 'link') continue;
    if (++links > MAX_LINKS) {
      throw new HoldfastError(
        'link_loop',
        `${shorten(path, 200)} passes through more than ${MAX_LINKS} symbolic links. Check them for a loop.`,
      );
    }
    reached.length = isAbsolute(entry.target) ? 0 : reached.length - 1;
    ahead.push(...entry.target.split('/').reverse());
  }
  return `/${reached.join('/')}`;
}

/** Whether `path` is `folder` or lies below it. Resolve both first. */
export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== '..' && !way.startsWith('../');
}

function inspect(path: string): { type: 'link'; target: string } | { type: 'plain' | 'missing' } {
  try {
    // An exception costs ten times what the call does.
    const stats = lstatSync(path, { throwIfNoEntry: false });
    return stats?.isSymbolicLink()
      ? { type: 'link', target: readlinkSync(path) }
      : { type: stats ? 'plain' : 'missing' };
  } catch {
    return { type: 'missing' };
  }
}

/** Where a path is once the folder `from` has become `to`. */
export function rebase(path: string, from: string, to: string): string {
  return isInside(from, path) ? join(to, relative(from, path)) : path;
}
