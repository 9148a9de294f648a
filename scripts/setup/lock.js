import { mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DIST, progress } from './step.js';

const LOCK = join(DIST, '.lock');

/**
 * Runs `work` while no other process sets up this clone. The lock is a folder with one file, named for its holder.
 * A rename replaces a folder only when that is empty, so clearing away a dead holder never removes a living one.
 */
export async function exclusively(work) {
  let announced = false;
  while (!take()) {
    const holder = livingHolder();
    if (holder && !announced) progress(`Waiting for process ${holder}, which holds ${LOCK}`);
    announced ||= holder !== undefined;
    await sleep(100);
  }
  try {
    return await work();
  } finally {
    rmSync(join(LOCK, String(process.pid)), { force: true });
  }
}

function take() {
  const draft = `${LOCK}.${process.pid}`;
  mkdirSync(draft, { recursive: true });
  writeFileSync(join(draft, String(process.pid)), '');
  try {
    renameSync(draft, LOCK);
    return true;
  } catch (error) {
    rmSync(draft, { recursive: true });
    if (error.code === 'ENOTEMPTY' || error.code === 'EEXIST') return false;
    throw error;
  }
}

function livingHolder() {
  for (const name of readdirSync(LOCK)) {
    const file = join(LOCK, name);
    const sinceBoot = statSync(file, { throwIfNoEntry: false })?.mtimeMs > Date.now() - uptime() * 1000;
    if (sinceBoot && Number(name) !== process.pid && exists(Number(name))) return name;
    rmSync(file, { force: true });
  }
  return undefined;
}

function exists(pid) {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return error.code === 'EPERM';
  }
}
