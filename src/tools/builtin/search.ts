// What Grep and glob share: where they look, which files count, and how they report.
import { stat } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import picomatch from 'picomatch';
import { ignoring } from '../../base/errors.js';
import { isInside } from '../../base/paths.js';
import { visibleLine } from '../../base/text.js';
import { isHidden } from '../../sandbox/boundary.js';
import { whoIgnores } from '../../workspace/ignores.js';
import { matchInTime } from '../patterns.js';
import type { CallContext, FunctionEffect } from '../tool.js';
import { locate, notFound, requireRegular, SystemText } from './files.js';

const MAX_CHARACTERS = 30_000;

/** A folder that is asked for by name is searched, with as many of the rules as leave anything of it. */
const UNIGNORE = { parent: '--no-ignore-parent', itself: '--no-ignore-vcs' };

export const WHAT_IS_SEARCHED =
  'It leaves out .git, symbolic links and what ignore files such as .gitignore name; to look in an ignored folder, give it as `path`.';

export const FilePattern = SystemText.max(1000).refine(
  (pattern) => !/^(~?\/|\.\.\/)/.test(pattern),
  'must be relative: give the folder as path',
);

export interface Scope {
  /** Where ripgrep runs. */
  cwd: string;
  /** What it searches, from there. */
  target: string;
  flags: string[];
  isFile: boolean;
  /** The model's name for a path that ripgrep printed. */
  show(this: void, found: string): string;
  /** Keeps those of ripgrep's paths that match, and that the sandbox does not hide. */
  filterBy(this: void, pattern: string | undefined): (paths: string[]) => string[];
}

export async function scopeOf(path: string, context: CallContext): Promise<Scope> {
  const place = locate(path, context);
  const stats = await stat(place).catch(ignoring('ENOENT', 'ENOTDIR'));
  if (!stats) throw notFound(path);
  const isFile = !stats.isDirectory();
  if (isFile) requireRegular(stats, path);

  const cwd = isFile ? dirname(place) : place;
  const workspace = locate('.', context);
  const start = isInside(workspace, cwd) ? relative(workspace, cwd) : cwd;
  const target = isFile ? `./${basename(place)}` : './';
  const ignorer =
    cwd !== workspace && isInside(workspace, cwd) && whoIgnores(cwd, { workspace, env: context.env });
  const flags = ignorer ? [UNIGNORE[ignorer]] : [];
  const { boundary } = context;
  const hides = boundary && [...boundary.hidden, '/proc'].some((hidden) => isInside(cwd, hidden));
  const filterBy: Scope['filterBy'] = (pattern) => {
    const filter = fileFilter(pattern);
    return hides ? (paths) => filter(paths).filter((found) => !isHidden(boundary, join(cwd, found))) : filter;
  };
  return { cwd, target, flags, isFile, filterBy, show: (found) => visibleLine(join(start, found)) };
}

/** ripgrep's own --glob would bring back files that are ignored. */
function fileFilter(pattern = '**'): (paths: string[]) => string[] {
  const negated = /^!(?!\()/.test(pattern);
  const glob = negated ? pattern.slice(1).replace(/\/$/, '') : pattern;
  const placed = glob.includes('/') ? glob : `**/${glob}`;
  const unbraced = placed.replace(/(?<!\\)\{(\w+)\}/g, '$1');
  // Brackets are also the plain names of folders, such as `(auth)`, `[...slug]` and `{{name}}`.
  const plainly = (text: string, brackets: RegExp): string => text.replace(brackets, '\\$&');
  const readings = [
    unbraced,
    plainly(unbraced, /[()]/g),
    plainly(unbraced, /[()[\]]/g),
    plainly(placed, /[()[\]{}]/g),
  ];
  const globs = negated ? readings.flatMap((each) => [each, `${each}/**`]) : readings;
  const matches = picomatch([...new Set(globs)], { dot: true, posix: true, flags: 's' });
  return (paths) => matchInTime(pattern, paths, (path) => matches(path.slice(2)) !== negated);
}

/** A search's rows, up to a number and a size. */
export class Rows {
  readonly #limit: number;
  readonly #rows: string[] = [];
  #characters = 0;
  #overflowed = false;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get count(): number {
    return this.#rows.length;
  }

  /** Returns whether there was room for all of them. */
  add(rows: string[]): boolean {
    for (const row of rows) {
      this.#characters += row.length + 1;
      this.#overflowed = this.count === this.#limit || this.#characters > MAX_CHARACTERS;
      if (this.#overflowed) break;
      this.#rows.push(row);
    }
    return !this.#overflowed;
  }

  report({ none, more, partial }: { none: string; more: string; partial: boolean }): string {
    return [
      ...(this.count > 0 ? this.#rows : [none]),
      ...(this.#overflowed ? [`[${more}]`] : []),
      ...(partial ? ['[Some files or folders could not be read.]'] : []),
    ].join('\n');
  }
}

export function searchEffect(search: (signal: AbortSignal) => Promise<string>): FunctionEffect {
  return {
    type: 'function',
    timeoutMs: 60_000,
    run: async (signal) => ({ content: await search(signal), isError: false }),
  };
}
