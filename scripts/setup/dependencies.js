import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { progress, readJson, ROOT, SetupError, succeeds } from './step.js';

/** npm writes this last, after `ci` and `install` alike, so an interrupted install has none. */
const RECORD = 'node_modules/.package-lock.json';

/** Whether every package of the lock is there, in its version. An optional one may be for another platform. */
export function isInstalled() {
  if (!existsSync(join(ROOT, RECORD))) return false;
  const installed = readJson(RECORD).packages;
  return Object.entries(readJson('package-lock.json').packages).every(([path, { version, optional }]) => {
    if (path === '') return true;
    if (!installed[path]) return optional;
    return installed[path].version === version && existsSync(join(ROOT, path, 'package.json'));
  });
}

export function ensureInstalled() {
  if (isInstalled()) return;
  progress('Installing dependencies (npm ci)');
  const options = [
    // NODE_ENV=production would leave out the compiler.
    '--include=dev',
    '--include=optional',
    // Our own `prepare` would wait for the lock that this process holds. No dependency needs its script.
    '--ignore-scripts',
    // The npm that started this script hands down its own options.
    '--global=false',
    '--dry-run=false',
    '--loglevel=error',
  ];
  if (!succeeds('npm', ['ci', ...options])) {
    throw new SetupError('The dependencies were not installed. Mend what npm reports above, and try again.');
  }
}
