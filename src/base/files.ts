import { randomUUID } from 'node:crypto';
import {
  closeSync,
  fchmodSync,
  fsync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type * as z from 'zod';
import { ignoring } from './errors.js';

// Calls that the page cache answers are synchronous here: a trip through the thread pool costs more than they
// do. Only fsync waits for the disk.
const flush = promisify(fsync);

/** Marks an empty folder as one that a sandbox has put in a workspace for the length of a command. */
export const PLACEHOLDER_MODE = 0o1555;

/** The value of `action`, or undefined if it fails with one of these system errors. */
export function unless<T>(codes: string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    return ignoring(...codes)(error);
  }
}

export function readIfPresent(path: string): Buffer | undefined {
  return unless(['ENOENT', 'ENOTDIR'], () => readFileSync(path));
}

export function sizeOf(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.size ?? 0;
}

export function readRange(path: string, start: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, sizeOf(path) - start)));
  if (bytes.length === 0) return bytes;
  const file = openSync(path, 'r');
  try {
    return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, start));
  } finally {
    closeSync(file);
  }
}

export function temporaryPathIn(folder: string): string {
  return join(folder, `.holdfast-${randomUUID()}.tmp`);
}

/** Creates a new file whose bytes are on the disk, or leaves nothing. Without `mode`, the umask decides. */
export async function writeSynced(path: string, content: string | Uint8Array, mode?: number): Promise<void> {
  const file = openSync(path, 'wx', mode);
  try {
    if (mode !== undefined) fchmodSync(file, mode);
    writeFileSync(file, content);
    await flush(file);
  } catch (error) {
    rmSync(path, { force: true });
    throw error;
  } finally {
    closeSync(file);
  }
}

/** A new name survives a power cut only once its folder is synced. */
export async function syncFolder(path: string): Promise<void> {
  const folder = openSync(path, 'r');
  try {
    await flush(folder);
  } finally {
    closeSync(folder);
  }
}

export async function makeFolderSynced(path: string, mode?: number): Promise<void> {
  const firstMade = mkdirSync(path, { recursive: true, mode });
  if (firstMade === undefined) return;
  for (let made = path; made !== dirname(firstMade); made = dirname(made)) await syncFolder(dirname(made));
}

/** A file that is missing, or that a power cut left damaged, reads as nothing. */
export function readJsonFile<T>(path: string, schema: z.ZodType<T>): T | undefined {
  const text = readIfPresent(path)?.toString();
  try {
    return schema.parse(JSON.parse(text ?? ''));
  } catch {
    return undefined;
  }
}

/** Afterwards, and after a power cut at any moment, the file is whole: the old one or the new. */
export async function replaceSynced(
  path: string,
  content: string | Uint8Array,
  mode?: number,
): Promise<void> {
  const draft = temporaryPathIn(dirname(path));
  await writeSynced(draft, content, mode);
  try {
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
  await syncFolder(dirname(path));
}
