// Set-up runs before anything is installed, so this folder imports only Node at its top level.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '../..');
export const DIST = join(ROOT, 'dist');

export class SetupError extends Error {}

export function progress(message) {
  console.error(message);
}

/** Runs a program in the clone. What it prints goes to stderr, since stdout is kept for the agent's answer. */
export function succeeds(program, args) {
  const { error, status } = spawnSync(program, args, { cwd: ROOT, stdio: ['ignore', 2, 2] });
  if (error) throw new SetupError(`Cannot run ${program}: ${error.message}.`);
  return status === 0;
}

export function readJson(path) {
  try {
    return JSON.parse(readFileSync(join(ROOT, path), 'utf8'));
  } catch (error) {
    throw new SetupError(`Cannot read ${path}: ${error.message}. Correct it, or restore it from git.`);
  }
}

/** Ends the script with the message of a failure that a person can mend. A bug keeps its stack. */
export function exitWith(error) {
  if (!(error instanceof SetupError || error.name === 'HoldfastError' || error.syscall)) throw error;
  console.error(error.message);
  process.exit(1);
}
