import { constants, type Stats } from 'node:fs';
import { access, open, stat, type FileHandle } from 'node:fs/promises';
import * as z from 'zod';
import { hasCode, HoldfastError, ignoring } from '../../base/errors.js';
import { userHome } from '../../base/home.js';
import { resolvePath } from '../../base/paths.js';
import { requireOpenedAt, requireReadable, requireWritable } from '../../sandbox/boundary.js';
import type { CallContext } from '../tool.js';

export const MAX_WRITE_MEGABYTES = 10;
const MAX_WRITE_BYTES = MAX_WRITE_MEGABYTES * 1024 * 1024;

/** Text that the operating system will take as a path or an argument. */
export const SystemText = z
  .string()
  .min(1, 'must not be empty')
  .refine((text) => !text.includes('\0'), 'must not contain a NUL character');

export const Path = SystemText.max(4096).describe('Absolute, or relative to the workspace.');

/** The real path, which the sandbox must let the tool read. */
export function locate(path: string, { workspace, env, boundary }: CallContext): string {
  const real = resolvePath(path, { cwd: workspace, home: userHome(env) });
  requireReadable(boundary, real);
  return real;
}

export function locateToWrite(path: string, context: CallContext): string {
  const real = locate(path, { ...context, boundary: undefined });
  requireWritable(context.boundary, real);
  return real;
}

/** Gives `use` a file or folder that `locate` has found. It does not block, in case a pipe has taken its place since. */
export async function opened<T>(
  real: string,
  { boundary }: CallContext,
  use: (handle: FileHandle) => Promise<T>,
): Promise<T> {
  const handle = await open(real, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    if (boundary) requireOpenedAt(handle.fd, real);
    return await use(handle);
  } finally {
    await handle.close();
  }
}

export function notFound(path: string): HoldfastError {
  return new HoldfastError('not_found', `${path} does not exist. Read its folder to see what is there.`);
}

/** Opening a pipe or a device can block for ever, so this comes before any open. */
export function requireRegular(stats: Stats, path: string): void {
  if (stats.isFile()) return;
  const kind = stats.isDirectory() ? 'a folder' : 'a pipe, socket or device';
  throw new HoldfastError('not_a_file', `${path} is ${kind}, not a regular file.`);
}

/** What a write to `file` would replace, if anything. Errors use `path`, the model's name for it. */
export async function inspectTarget(file: string, path: string): Promise<Stats | undefined> {
  try {
    const stats = await stat(file).catch(ignoring('ENOENT'));
    if (!stats) return undefined;
    requireRegular(stats, path);
    // A write replaces the file by renaming, which would not notice that it is read-only.
    await access(file, constants.W_OK);
    return stats;
  } catch (error) {
    if (hasCode(error, 'ENOTDIR')) {
      throw new HoldfastError('not_a_folder', `Part of ${path} is a file, where a folder is needed.`);
    }
    if (hasCode(error, 'EACCES', 'EROFS')) {
      throw new HoldfastError('not_writable', `${path} is not writable. Check its permissions.`);
    }
    throw error;
  }
}

export function requireWritableSize(size: number, path: string): void {
  if (size <= MAX_WRITE_BYTES) return;
  throw new HoldfastError(
    'too_large',
    `${path} would be over the limit of ${MAX_WRITE_MEGABYTES} MB for this tool. Use Bash instead.`,
  );
}

/** Git's rule: a NUL near the start. */
export function looksBinary(text: string): boolean {
  return text.slice(0, 8000).includes('\0');
}

/** A lone carriage return ends a line only in a file that has no line feed, as on classic Mac OS. */
export function lineEndingPattern(text: string): RegExp {
  return text.includes('\r') && !text.includes('\n') ? /\r/g : /\r?\n/g;
}
