// What a run's processes leave on this machine, outside the store.
import { lstatSync, readdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { unless } from '../base/files.js';
import type { Environment } from '../base/home.js';
import { callsFolder } from '../calls/call.js';
import { wrapperLives } from '../calls/start-files.js';
import type { StoredRun } from '../runs/stored-run.js';

/** A process outlives a workflow that was terminated, and a background child outlives its call. */
export function hasLiveProcess(run: StoredRun, env: Environment): boolean {
  return foldersOf(run, env).some(wrapperLives);
}

export function sizeOfCallFiles(run: StoredRun, env: Environment): number {
  return foldersOf(run, env)
    .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
    .reduce((bytes, path) => bytes + (lstatSync(path, { throwIfNoEntry: false })?.size ?? 0), 0);
}

export function removeCallFiles(run: StoredRun, env: Environment): Promise<void> {
  return rm(callsFolder(run, env), { recursive: true, force: true });
}

function foldersOf(run: StoredRun, env: Environment): string[] {
  const folder = callsFolder(run, env);
  const entries = unless(['ENOENT'], () => readdirSync(folder, { withFileTypes: true })) ?? [];
  return entries.filter((entry) => entry.isDirectory()).map(({ name }) => join(folder, name));
}
