import { closeSync, existsSync, openSync, renameSync, statSync, unlinkSync, writeFileSync } from 'node:fs';
import { lchown } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { ignoring, messageOf } from '../base/errors.js';
import {
  makeFolderSynced,
  readIfPresent,
  sizeOf,
  syncFolder,
  temporaryPathIn,
  unless,
  writeSynced,
} from '../base/files.js';
import { sha256 } from '../base/hash.js';
import type { Intent } from '../runs/schema.js';
import { requireOpenedAt } from '../sandbox/boundary.js';
import type { WriteEffect } from '../tools/tool.js';
import { readRegular } from '../workspace/read.js';
import type { Finding, Start } from './call.js';
import { errorResult, fromTool, unknownOutcome } from './results.js';
import { closeLock, neverBegan, takeLock, VOID } from './start-files.js';

const DISCARDED = 'discarded';
const CHANGED =
  'something else changed it during this edit. Read it, and make the edit again if it still applies.';

type WriteIntent = Extract<Intent, { type: 'write' }>;

export function intendWrite({ path, content, result }: WriteEffect): WriteIntent {
  const draft = temporaryPathIn(dirname(path));
  return { type: 'write', path, draft, hash: sha256(content), result };
}

/** Draft, lock, rename. The rename is the effect, and whoever voids the lock or removes the draft prevents it. */
export async function startWrite(
  { folder }: Start,
  intent: WriteIntent,
  { content, replaces, pinned }: WriteEffect,
): Promise<Finding> {
  let { path, draft } = intent;
  let parent: number | undefined;
  try {
    await makeFolderSynced(dirname(path));
    if (pinned) {
      parent = openSync(dirname(path), 'r');
      requireOpenedAt(parent, dirname(path));
      [path, draft] = [
        `/proc/self/fd/${parent}/${basename(path)}`,
        `/proc/self/fd/${parent}/${basename(draft)}`,
      ];
    }
    const old = statSync(path, { throwIfNoEntry: false });
    await writeSynced(draft, content, old && old.mode & 0o7777);
    if (old) await lchown(draft, old.uid, old.gid).catch(ignoring('EPERM', 'EINVAL', 'ENOENT'));
    // Nothing is awaited from here to the rename, so no other write of this worker comes between.
    if (replaces && !holds(path, replaces)) throw new Error(CHANGED);
    if (takeLock(folder, 'write') === VOID) return { type: 'void' };
    if (!unless(['ENOENT'], () => (renameSync(draft, path), true))) return { type: 'void' };
  } catch (error) {
    return {
      type: 'finished',
      result: errorResult('failed', `${intent.path} was not written: ${messageOf(error)}`),
    };
  } finally {
    discard(draft);
    if (parent !== undefined) closeSync(parent);
  }
  await syncFolder(dirname(intent.path));
  return { type: 'finished', result: fromTool(intent.result) };
}

export async function recoverWrite(
  start: Start,
  { path, draft, hash, result }: WriteIntent,
): Promise<Finding> {
  const holder = await closeLock(start);
  // The draft's absence would look like a rename to the next attempt, if this one died before its new claim.
  const discarded = join(start.folder, DISCARDED);
  if (discard(draft)) {
    unless(['ENOSPC'], () => writeFileSync(discarded, ''));
    return { type: 'void' };
  }
  if (existsSync(discarded) || neverBegan(start, holder)) return { type: 'void' };

  const found = unless(['EISDIR', 'EACCES'], () => readIfPresent(path));
  if (found && sha256(found) === hash) return { type: 'finished', result: fromTool(result) };
  const cause = `the worker died while writing ${path}, and the file does not hold what was written`;
  return { type: 'lost', result: unknownOutcome(cause) };
}

function holds(path: string, bytes: Uint8Array): boolean {
  return (
    sizeOf(path) === bytes.length &&
    readRegular(path, { maxBytes: bytes.length, follow: false }).equals(bytes)
  );
}

/** Returns whether the draft was there, and so was never renamed. */
function discard(draft: string): boolean {
  return (
    unless(['ENOENT', 'ENOTDIR', 'EACCES', 'EROFS', 'ENAMETOOLONG'], () => (unlinkSync(draft), true)) ?? false
  );
}
