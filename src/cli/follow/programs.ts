// The person's own editor and pager.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeText } from '../../base/encoding.js';
import { HoldfastError } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';

export function editJson(text: string, env: Environment): Promise<string> {
  return openWith(env.VISUAL || env.EDITOR || 'vi', { name: 'arguments.json', text }, env);
}

export async function page(text: string, env: Environment): Promise<void> {
  await openWith(env.PAGER || '"$(command -v less || echo more)"', { name: 'request.txt', text }, env);
}

/** Returns what the file holds afterwards. It never blocks, because this process may be the run's worker. */
async function openWith(
  program: string,
  { name, text }: { name: string; text: string },
  env: Environment,
): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'holdfast-'));
  const file = join(folder, name);
  writeFileSync(file, text);
  // Through a shell, as git does, since the variable may hold flags. Stdin may have carried the prompt.
  const line = `exec ${program} "$1"${process.stdin.isTTY ? '' : ' </dev/tty'}`;
  const child = spawn('/bin/sh', ['-c', line, 'sh', file], { stdio: 'inherit', env });
  const tidy = (): void => {
    child.kill();
    rmSync(folder, { recursive: true, force: true });
  };
  process.once('exit', tidy);
  try {
    await once(child, 'exit');
    if (child.exitCode !== 0)
      throw new HoldfastError(
        'program_failed',
        `${program} ended with ${child.signalCode ?? child.exitCode}.`,
      );
    const saved = decodeText(readFileSync(file));
    if (!saved) throw new HoldfastError('program_failed', 'The file was not saved as UTF-8 or UTF-16.');
    return saved.text;
  } finally {
    process.off('exit', tidy);
    tidy();
  }
}
