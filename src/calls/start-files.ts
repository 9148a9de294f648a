// The two facts about a start that are settled on the machine where it runs, each by an exclusive create:
// who holds its lock, and how it ended. The wrapper script writes the same files.
import { existsSync, mkdirSync, readlinkSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { readIfPresent, unless } from '../base/files.js';
import { bootId, commandLine, groupMembers, isAlive } from '../base/processes.js';
import type { Start } from './call.js';

export const VOID = 'void';

/** Only a sandboxed start has these: what it runs, the paths that it could not read, and the connections that it was refused. */
export const SCRIPT = 'command';
export const HIDDEN = 'hidden';
export const BLOCKED = 'blocked';

/** How long a living owner gets to go from its claim to its lock. Only a stalled one needs more. */
const OWNER_PATIENCE_MS = 3000;

export type End = { type: 'exit'; status: number } | { type: 'timeout' } | { type: 'cancelled' };

export function makeFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
}

/** Returns the lock's holder, which is `holder` only if nobody came first. A link appears whole, target and all. */
export function takeLock(folder: string, holder: string): string {
  makeFolder(folder);
  unless(['EEXIST'], () => symlinkSync(holder, join(folder, 'lock')));
  return readlinkSync(join(folder, 'lock'));
}

export function lockHolder(folder: string): string | undefined {
  return unless(['ENOENT'], () => readlinkSync(join(folder, 'lock')));
}

/** For a start that another attempt claimed: returns who took its lock, after making sure that nobody else will. */
export async function closeLock({ claim, folder, cancelling, letGo }: Start): Promise<string> {
  const patience = Date.now() + OWNER_PATIENCE_MS;
  while (!cancelling && !lockHolder(folder) && isAlive(claim.owner) && Date.now() < patience) {
    await sleep(20, undefined, { signal: letGo });
  }
  return takeLock(folder, VOID);
}

/** The lock is not synced, so after a reboot its absence proves nothing. */
export function neverBegan({ claim }: Start, holder: string): boolean {
  return holder === VOID && claim.owner.boot === bootId();
}

export function markCancelled(folder: string): void {
  makeFolder(folder);
  unless(['EEXIST', 'ENOSPC'], () => writeFileSync(join(folder, 'end'), 'cancelled\n', { flag: 'wx' }));
}

export function readEnd(folder: string): End | undefined {
  const path = join(folder, 'end');
  const text = existsSync(path) ? readIfPresent(path)?.toString() : undefined;
  // The newline shows that the write is whole.
  if (text === 'timeout\n') return { type: 'timeout' };
  if (text === 'cancelled\n') return { type: 'cancelled' };
  const status = text?.match(/^exit (\d+)\n$/)?.[1];
  return status === undefined ? undefined : { type: 'exit', status: Number(status) };
}

/** A pid alone proves nothing. If the wrapper's leader alone was killed, its subshells still see the tool through. */
export function wrapperLives(folder: string): boolean {
  const leader = Number(lockHolder(folder));
  const isWrapper = (pid: number): boolean => commandLine(pid)?.includes(basename(folder)) ?? false;
  return leader > 1 && (isWrapper(leader) || groupMembers(leader).some(isWrapper));
}
