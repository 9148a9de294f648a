import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { HoldfastError, messageOf } from '../../base/errors.js';
import type { Environment } from '../../base/home.js';

const STDERR_CHARACTERS = 2000;

/** Sorting makes the first results the same on every run, so a search can stop as soon as it has enough. */
const FLAGS = [
  '--no-config',
  '--no-follow',
  '--no-messages',
  '--sort=path',
  '--null',
  '--hidden',
  '--glob=!.git',
];

interface Ripgrep {
  cwd: string;
  env: Environment;
  signal: AbortSignal;
  /** Gets the output that it has not yet used. Returns what it cannot use yet, or nothing once it has enough. */
  consume(this: void, output: string): string | undefined;
}

/** Streams a search. `partial` says that some file or folder could not be read. */
export async function ripgrep(
  args: string[],
  { cwd, env, signal, consume }: Ripgrep,
): Promise<{ partial: boolean }> {
  // Inside a repository, that flag would let in the ignore files above its root.
  const flags = inRepository(cwd) ? FLAGS : [...FLAGS, '--no-require-git'];
  const child = spawn(await program(), [...flags, ...args], {
    cwd,
    env,
    signal,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const failure = once(child, 'close').then(() => undefined, messageOf);
  let stderr = '';
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    stderr += text.slice(0, STDERR_CHARACTERS - stderr.length);
  });

  try {
    let unused: string | undefined = '';
    const chunks: AsyncIterable<string> = child.stdout.setEncoding('utf8');
    for await (const chunk of chunks) {
      unused = consume(unused + chunk);
      if (unused === undefined) return { partial: false };
    }
    const cause = (await failure) ?? child.signalCode ?? (child.exitCode === 2 && stderr.trim());
    if (cause) throw new HoldfastError('search_failed', `The search failed: ${cause.replace(/^rg: /, '')}`);
    return { partial: child.exitCode === 2 };
  } finally {
    child.kill('SIGKILL');
  }
}

/** The package throws as it loads on a platform that it has no binary for, which must not stop the other tools. */
async function program(): Promise<string> {
  const { rgPath } = await import('@vscode/ripgrep').catch((error: unknown) => {
    throw new HoldfastError(
      'no_ripgrep',
      `ripgrep is missing, so search with Bash instead. ${messageOf(error)}`,
    );
  });
  return rgPath;
}

function inRepository(folder: string): boolean {
  return existsSync(join(folder, '.git')) || (folder !== '/' && inRepository(dirname(folder)));
}
