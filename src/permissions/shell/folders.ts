import { resolve } from 'node:path';
import type { Command } from 'unbash';
import type { Surroundings } from '../surroundings.js';
import { fixedValue, pathValue } from './words.js';

/** Every folder that the shell may be in, since a `cd` may fail or be skipped. Undefined if it may be anywhere. */
export type Folders = readonly string[] | undefined;

export type Terrain = Pick<Surroundings, 'resolve' | 'hasCdPath'> & { home: string | undefined };

const MAX_FOLDERS = 16;
const MAY_MOVE = new Set('pushd popd eval source . builtin command trap alias shopt'.split(' '));

export function either(first: Folders, second: Folders): Folders {
  if (first === second) return first;
  const all = first && second && [...new Set([...first, ...second])];
  return all && all.length <= MAX_FOLDERS ? all : undefined;
}

/** Where the shell is once a command has succeeded. The same array, if the command does not move it. */
export function foldersAfter({ name, args }: Command, from: Folders, terrain: Terrain): Folders {
  const program = name ? fixedValue(name) : '';
  if (program === undefined || MAY_MOVE.has(program)) return undefined;
  if (program !== 'cd') return from;

  const target = args.length === 1 && args[0] ? pathValue(args[0], terrain.home) : undefined;
  if (!target || target.startsWith('-')) return undefined;
  if (terrain.hasCdPath && !/^\.{0,2}\//.test(target)) return undefined;
  // `cd` takes `..` by the letter, and only if that fails by the links.
  const byLetter = pathsFrom(from, target)?.map((path) => resolve(path));
  if (!target.split('/').includes('..')) return byLetter;
  const byLinks = pathsFrom(from, target)?.map(terrain.resolve);
  return byLinks?.every((path) => path !== undefined) ? either(byLetter, byLinks) : undefined;
}

/** The absolute paths that `path` may mean, with links and `..` still in them. */
export function pathsFrom(folders: Folders, path: string | undefined): string[] | undefined {
  if (path === undefined) return undefined;
  return path.startsWith('/') ? [path] : folders?.map((folder) => `${folder}/${path}`);
}
